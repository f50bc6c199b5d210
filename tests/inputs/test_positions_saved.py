"""The positions that `estimate` saves, in the array's frame and in the file's."""

import numpy as np
import pytest
from captures import LINE, A, noise, waves

USER = np.array([3.0, 1.2, -1.5])
PILOTS = A @ waves(sources=np.array([USER, [6.0, -5, -1.5]])) + noise(20, 16, deviation=0.02)
# The array faces -y, from (40, -7, 3).
TURN, ORIGIN = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([40, -7, 3])
WORLD = {"Y": PILOTS, "ant_pos": LINE.positions_m @ TURN + ORIGIN}


def test_the_height_settles_a_lines_circle(run):
    out = run.estimate("--set", "array.height_m=1.5", Y=PILOTS)
    assert np.linalg.norm(out["position"] - USER) < 4 * out["position_uncertainty_m"] < 0.2
    assert not out["position_ambiguous"]
    assert "The user is at (3.0" in run.out


def test_with_no_height_the_default_is_not_assumed(run):
    out = run.estimate(Y=PILOTS)
    assert out["position_ambiguous"]
    assert out["position_uncertainty_m"] > 1
    x, y, z = out["position_candidates"].T
    np.testing.assert_allclose(np.hypot(x, z), np.hypot(*USER[::2]), atol=0.1)
    np.testing.assert_allclose(y, USER[1], atol=0.1)
    assert "array.height_m" in run.out


def test_the_files_users_lend_their_side_and_height_but_not_their_place(run):
    out = run.estimate(**WORLD, ue_pos=np.array([9, -4, -1.5]) @ TURN + ORIGIN)
    assert out["world_position"] == pytest.approx(USER @ TURN + ORIGIN, abs=0.05)
    assert not out["position_ambiguous"]


def test_an_array_that_may_face_either_way_gives_both_images(run):
    out = run.estimate("--set", "array.height_m=1.5", **WORLD)
    images = np.array([USER, USER * [-1, 1, 1]]) @ TURN + ORIGIN
    assert np.sort(out["world_candidates"], axis=0) == pytest.approx(
        np.sort(images, axis=0), abs=0.05
    )
    assert out["position_ambiguous"]
    assert out["position_probabilities"] == pytest.approx([0.5, 0.5], abs=0.01)
