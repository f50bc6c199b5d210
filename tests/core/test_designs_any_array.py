"""Scores and designs on arrays that are no line, and for users who are not on the ground."""

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.designs.registry import DESIGNS
from polardict.quality.responses import Responses

FLOORS = pol.Sector(2, 20, 60, user_height_max_m=3)
TURN = np.linspace(0, 2 * np.pi, 40, endpoint=False)
LINE = pol.LinearArray(24, 2, 28, 6)
MODULE = pol.PlanarArray(4, 3, 0.5, 28).positions_m
POSITIONS = {
    "planar": pol.PlanarArray(12, 4, 0.5, 28).positions_m,
    "aliasing": pol.PlanarArray(7, 5, 5, 28).positions_m,
    "upright circle": 0.04 * np.c_[0 * TURN, np.cos(TURN), np.sin(TURN)],
    "level circle": 0.04 * np.c_[np.cos(TURN), np.sin(TURN), 0 * TURN],
    "modules": np.concatenate([MODULE + np.array([0, y, 0]) for y in (-0.3, 0.07, 0.23)]),
    "cloud": np.random.default_rng(1).uniform(-0.03, 0.03, (30, 3)),
    "along z": LINE.positions_m[:, [0, 2, 1]],
    "slanted": LINE.positions_m[:, [1]] * [0.6, 0.8, 0],
    "among the users": np.random.default_rng(2).uniform(-6, 6, (20, 3)),
    "pair": np.array([[0, 0, 0.003], [0, 0, -0.003]]),
}


def scene_of(name, region=FLOORS):
    return pol.Scenario(pol.ListedArray(POSITIONS[name], 28, 6), region)


def unit_responses(scene, points, tapered):
    r = np.linalg.norm(scene.array.positions_m[:, None] - points, axis=2)
    columns = np.exp(-2j * np.pi * r / scene.array.wavelength_m) / (r if tapered else 1)
    return columns / np.linalg.norm(columns, axis=0)


def all_fits(scene, grid, positions):
    products = unit_responses(scene, positions, True).conj().T @ unit_responses(scene, grid, False)
    return np.abs(products) ** 2


def judged_db(scene, grid, users=10_000):
    return obvious.db(pol.nmse_opt(scene, grid, scene.sample_positions(users, 99)))


@pytest.mark.parametrize("name", POSITIONS)
@pytest.mark.parametrize("size", [1, 12, 600])
def test_scores_equal_the_dense_ones(name, size):
    scene = scene_of(name)
    grid, positions = scene.sample_positions(size, 1), scene.sample_positions(2000, 2)
    fits, chosen = pol.UserSample(scene, positions).best_atoms(grid)
    expected = all_fits(scene, grid, positions)
    np.testing.assert_allclose(fits, expected.max(axis=1), atol=1e-5)
    np.testing.assert_allclose(fits, expected[np.arange(2000), chosen], atol=1e-5)
    W = unit_responses(scene, grid, False)
    coherence = np.abs(W.conj().T @ W - np.eye(size)).max()
    assert pol.coherence(scene, grid) == pytest.approx(coherence, abs=1e-5)


def test_pivots_settle_nearly_all_users_without_a_dense_product(monkeypatch):
    scene, left, dense = scene_of("planar"), [], Responses.dense_search
    monkeypatch.setattr(Responses, "dense_search", lambda *a: left.append(len(a[1])) or dense(*a))
    pol.nmse_opt(scene, scene.sample_positions(500, 1), scene.sample_positions(5000, 2))
    assert sum(left) < 250


@pytest.mark.parametrize("name", POSITIONS)
def test_optimised_beats_both_lattices_and_they_keep_their_form(name):
    scene = scene_of(name)
    ours, lattice = (pol.design(scene, n, 48, design_users=2000) for n in ("optimised", "lattice"))
    far = pol.design(scene, "far_field", 48)
    assert max(ours.q, lattice.q, far.q) <= 48
    assert judged_db(scene, ours.grid) < min(judged_db(scene, d.grid) for d in (lattice, far))
    np.testing.assert_allclose(lattice.grid[:, 2], lattice.grid[0, 2])
    directions = far.grid / np.linalg.norm(far.grid, axis=1, keepdims=True)
    plane = np.exp(2j * np.pi * scene.array.positions_m @ directions.T / scene.array.wavelength_m)
    overlaps = np.abs(np.vecdot(plane, far.matrix(scene), axis=0)) / np.sqrt(len(plane))
    np.testing.assert_allclose(overlaps, 1, atol=1e-6)


@pytest.mark.parametrize(
    ("scene", "size", "target_db"),
    [
        (pol.Scenario(pol.PlanarArray(33, 9)), 594, -6.2),
        (pol.Scenario(pol.PlanarArray(64, 8, 0.5, 28, 6), FLOORS), 512, -9.4),
    ],
)
def test_optimised_reaches_its_targets_on_fresh_users(scene, size, target_db):
    assert judged_db(scene, pol.design(scene, "optimised", size).grid, 50_000) <= target_db


@pytest.mark.parametrize("name", DESIGNS)
def test_a_line_given_as_a_list_gives_the_lines_numbers(name):
    listed = pol.ListedArray(LINE.positions_m, 28, 6, speed_of_light_m_per_s=3e8)
    settings = {"design_users": 1000} if DESIGNS[name].searches else {}
    scenes = [pol.Scenario(array, FLOORS) for array in (LINE, listed)]
    scores = [judged_db(s, pol.design(s, name, np.uint8(250), **settings).grid) for s in scenes]
    assert scores[0] == pytest.approx(scores[1], abs=1e-3)


def test_a_line_in_another_order_is_served_about_as_well():
    shuffled = np.random.default_rng(3).permutation(LINE.positions_m)
    arrays = LINE, pol.ListedArray(shuffled, 28, 6, speed_of_light_m_per_s=3e8)
    scenes = [pol.Scenario(array, FLOORS) for array in arrays]
    scores = [judged_db(s, pol.design(s, "optimised", 96, design_users=8000).grid) for s in scenes]
    assert scores[1] < scores[0] + 0.2


@pytest.mark.parametrize("name", ["cui_dai", "level_curve", "far_field"])
def test_raised_users_under_a_line_get_the_grid_of_a_lower_mast(name):
    raised = pol.Scenario(LINE, pol.Sector(2, 20, user_height_min_m=4, user_height_max_m=4))
    lower = pol.Scenario(pol.LinearArray(24, 2, 28, 2), pol.Sector(2, 20))
    np.testing.assert_allclose(*(pol.design(s, name, 60).grid for s in (raised, lower)))


@pytest.mark.parametrize("name", ["optimised", "lattice", "far_field"])
@pytest.mark.parametrize("array", ["cloud", "level circle"])
def test_a_site_on_floors_all_round_the_array_serves_unseen_users(name, array, rng):
    def crowd(count):
        x_m = rng.choice([-9, 12], count) + rng.normal(0, 1, count)
        return np.c_[x_m, rng.normal(3, 1.5, count), rng.choice([-4.5, -1.5, 1.5], count)]

    scene, unseen = scene_of(array, pol.Site(crowd(400))), crowd(3000)
    own, sectors = (pol.design(s, name, 64).grid for s in (scene, scene_of(array)))
    # One plane cannot serve users both above and below the array.
    share = 0.9 if name == "lattice" else 0.6
    assert pol.nmse_opt(scene, own, unseen) < share * pol.nmse_opt(scene, sectors, unseen)


@pytest.mark.parametrize("name", ["optimised", "lattice", "far_field"])
@pytest.mark.parametrize("size", [1, 2, 30])
def test_a_site_of_one_spot_gets_an_atom_on_it(name, size):
    scene = scene_of("planar", pol.Site([[15, 2, -4]]))
    assert judged_db(scene, pol.design(scene, name, size).grid, 10) < -30


def test_what_needs_a_line_says_so():
    scene = scene_of("planar")
    for name in ("cui_dai", "level_curve", "polar_domain"):
        with pytest.raises(pol.InputError, match=f"{name} needs a uniform line.*optimised"):
            pol.design(scene, name, 100)
    with pytest.raises(pol.InputError, match="quantisation_estimate needs a uniform line"):
        pol.quantisation_estimate(scene, [100], scene.sample_positions(100, 1))


def test_level_curves_reach_a_sites_upper_floors(rng):
    upstairs = np.c_[rng.uniform([1, -1], [3, 1], (2000, 2)), rng.choice([-1, -3], 2000)]
    scene = pol.Scenario(pol.LinearArray(64, 1, 28, 20), pol.Site(upstairs))
    grid = pol.design(scene, "level_curve", 400, design_users=500).grid
    theirs_m, ours_m = (np.linalg.norm(points, axis=1) for points in (upstairs, grid))
    assert ours_m.max() == pytest.approx(theirs_m.max())
    assert ours_m.min() < np.quantile(theirs_m, 0.1)
