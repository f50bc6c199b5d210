"""From Python, a file of pilots gives what the commands give."""

from pathlib import Path

import numpy as np
import pytest
from captures import FILE, LINE, SOURCES, A, H, error_db, noise, waves

import polardict as pol

TURN = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
IN_A_ROOM = {"ant_pos": LINE.positions_m @ TURN.T + [5, 7, 0]}


def saved(**changes):
    np.savez("in.npz", **FILE | changes)
    return "in.npz"


@pytest.mark.parametrize(
    ("changes", "keys", "options"),
    [
        ({}, [], {}),
        (IN_A_ROOM, ["array.height_m=0"], {"height_m": 0}),
        ({}, ["region.rho_min_m=1", "region.rho_max_m=8"], {"region": pol.Sector(1, 8)}),
        ({"Y": FILE["Y"].conj(), "A": A.conj()}, ["channel.conjugate=true"], {"conjugate": True}),
        ({"A": A[:, ::-1]}, ["channel.element_order=reversed"], {"element_order": "reversed"}),
    ],
)
def test_python_and_the_command_agree(run, changes, keys, options):
    out = run.estimate(*["--set", *keys] * bool(keys), **changes)
    fit = pol.load_pilots("in.npz", **options).estimate()
    np.testing.assert_allclose(fit.channel[0], out["H"])
    np.testing.assert_allclose(fit.specular[0], out["H"], atol=0.01)
    for name in ("residual", "world_position", "world_candidates", "position_uncertainty_m"):
        np.testing.assert_allclose(getattr(fit, name)[0], out[name])


def test_no_position_is_made_up_and_both_sides_are_listed(run):
    user = SOURCES[0] @ TURN.T + [5, 7, 0]
    assert pol.load_pilots(saved()).estimate().position_ambiguous[0]
    sure = pol.load_pilots(saved(), height_m=0).estimate()
    assert not sure.position_ambiguous[0]
    np.testing.assert_allclose(sure.world_position[0], SOURCES[0], atol=0.1)
    either = pol.load_pilots(saved(**IN_A_ROOM), height_m=0).estimate()
    mirrored = user * [1, -1, 1] + [0, 14, 0]
    np.testing.assert_allclose(
        sorted(either.world_candidates[0].tolist(), key=lambda p: p[1]), [mirrored, user], atol=0.1
    )


def test_gains_from_one_capture_mend_another(run, rng):
    true = np.exp(2j * np.pi * rng.random(32))[:, None]
    users = np.c_[rng.uniform(3, 6, 12), rng.uniform(-2, 2, 12), np.zeros(12)]
    survey = np.array([true * waves(sources=np.array([u, [9, -u[1], 0]])) for u in users])
    gains = pol.load_pilots(saved(Y=A @ survey + noise(12, 20, 16), ue_pos=users)).calibrate()
    run("calibrate", "in.npz", "-o", "gains.npz")
    np.testing.assert_allclose(gains, np.load("gains.npz")["gains"])
    fit = pol.load_pilots(saved(Y=A @ (true * H) + noise(20, 16)), gains=gains).estimate()
    assert error_db(fit.channel[0], true * H) < -25


def test_slips_are_named_in_python_too(run):
    with pytest.warns(pol.AssumptionWarning, match=r"in\.npz: the phase sign looks conjugated"):
        pol.load_pilots(saved(Y=FILE["Y"].conj(), A=A.conj())).estimate("least_squares")
    with pytest.warns(pol.AssumptionWarning, match="own positions refute"):
        pol.load_pilots(saved(ue_pos=[[3, -1.2, 0]])).estimate()
    for options, message in (
        ({"array": pol.LinearArray(32, 0.5, 28)}, "its carrier is 3 GHz"),
        ({"noise_variance": -20}, "looks like dB"),
        ({"gains": np.ones(5)}, "M = 32"),
        ({"element_order": "rows"}, "element_order must be"),
        ({"height_m": -1}, "height_m"),
    ):
        with pytest.raises(pol.InputError, match=message):
            pol.load_pilots(saved(), **options).estimate()
    with pytest.raises(pol.InputError, match="no such file"):
        pol.load_pilots(Path("absent.mat"))
