from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol

pytestmark = pytest.mark.filterwarnings("error")
SCENE = pol.Scenario(pol.LinearArray(64, 0.5, 28, 2), pol.Sector(2, 6), pol.Band(0.4, 8))
PANEL = pol.Scenario(pol.PlanarArray(8, 6, 0.5, 28, 2), pol.Sector(2, 6))


def pilots(rng, H, gains, measurements=32, variance=0.01):
    A = np.array([obvious.signs(rng, measurements, H.shape[1]) for _ in H])
    clean = A @ (gains[:, None] * H)
    return clean + variance**0.5 * obvious.complex_normal(rng, *clean.shape), A


def error_db(found, gains):
    """Of the gains, apart from a common factor."""
    likeness = abs(np.vdot(found, gains)) / np.linalg.norm(found) / np.linalg.norm(gains)
    return obvious.db(1 - likeness**2)


def test_blindly_it_mends_errors_of_60_degrees_in_cui_and_dais_case(rng):
    array, band = pol.LinearArray(256, 0.5, 100, 0), pol.Band(0.1, 16, False)
    scene = pol.Scenario(array, pol.Sector(5, 10, 60, "polar"), band)
    gains = np.exp(1j * rng.normal(0, np.pi / 3, 256)) * 10 ** rng.normal(0, 1 / 20, 256)
    H = gains[:, None] * pol.draw_channels(scene, 14, "multipath", rng).normalised().channels
    A = obvious.signs(rng, 128, 256)
    y = A @ H + 0.1**0.5 * obvious.complex_normal(rng, 14, 128, 16)
    found = pol.calibrate(scene, y[:8], A, 0.1)
    estimates = found[:, None] * pol.fit_paths(scene, y[8:], A * found, 0.1).channel
    assert obvious.db(obvious.nmse(estimates, H[8:]).mean()) < -24.5


@pytest.mark.parametrize(("scene", "model"), [(SCENE, "rician"), (PANEL, "line_of_sight")])
def test_known_positions_give_the_gains_themselves_for_errors_of_any_size(rng, scene, model):
    antennas = scene.array.antennas
    gains = np.exp(2j * np.pi * rng.random(antennas)) * rng.uniform(0.6, 1.4, antennas)
    drop = pol.draw_channels(scene, 8, model, rng).normalised()
    y, A = pilots(rng, drop.channels, gains)
    found = pol.calibrate(scene, 1e-9 * y, 1e3 * A, positions=drop.positions)
    # Least squares on the true channels has the error σ²·M/(n·P·S).
    assert error_db(found, gains) < obvious.db(0.01 * antennas / y.size) + 4
    assert np.mean(abs(found) ** 2) == pytest.approx(1)


def test_known_positions_serve_where_the_direct_path_has_a_quarter_of_the_power(rng):
    gains = np.exp(2j * np.pi * rng.random(48))
    drop = pol.draw_channels(PANEL, 200, rng=rng).normalised()
    H = drop.channels + 3**0.5 * obvious.complex_normal(rng, 200, 48, 1)
    found = pol.calibrate(PANEL, gains[:, None] * H, np.eye(48), positions=drop.positions)
    assert error_db(found, gains) < obvious.db(3 / 200) + 2


def test_the_scenarios_gains_start_a_blind_search(rng):
    gains = np.exp(2j * np.pi * rng.random(64))
    y, A = pilots(rng, pol.draw_channels(SCENE, 6, rng=rng).normalised().channels, gains)
    drifted = replace(SCENE, gains=gains * np.exp(0.3j * rng.normal(size=64)))
    assert error_db(pol.calibrate(drifted, y, A, 0.01), gains) < error_db(drifted.gains, gains) - 5


def test_a_shared_combiner_gives_the_gains_of_a_copy_for_each_user(rng):
    drop, A = pol.draw_channels(SCENE, 4, rng=rng).normalised(), obvious.signs(rng, 32, 64)
    variances = np.array([0.3, 0.1, 0.03, 0.01])
    y = A * np.exp(2j * np.pi * rng.random(64)) @ drop.channels
    y += variances[:, None, None] ** 0.5 * obvious.complex_normal(rng, *y.shape)
    shared, copied = (pol.calibrate(SCENE, y, a, variances, drop.positions) for a in (A, [A] * 4))
    np.testing.assert_allclose(shared, copied, atol=1e-5)


@pytest.mark.system
def test_the_gains_do_not_depend_on_the_cores(rng, monkeypatch):
    monkeypatch.setattr("polardict.base.parallel._ALONE_S", 0)
    monkeypatch.setattr("polardict.estimation.calibration._MOST_ROUNDS", 1)
    H = pol.draw_channels(SCENE, 8, rng=rng).normalised().channels
    y, A = pilots(rng, H, np.exp(0.1j * rng.normal(size=64)))
    np.testing.assert_array_equal(*(pol.calibrate(SCENE, y, A, cores=n) for n in (1, 2)))


def test_it_says_when_the_gains_cannot_be_learnt(rng):
    drop = pol.draw_channels(PANEL, 3, rng=rng).normalised()
    y = obvious.complex_normal(rng, 3, 48, 1)
    with pytest.warns(pol.AssumptionWarning, match="Give the users' positions"):
        pol.calibrate(PANEL, y, np.eye(48))
    with pytest.warns(pol.AssumptionWarning, match="uncertain"):
        pol.calibrate(PANEL, y, np.eye(48), positions=drop.positions)
    y, A = pilots(rng, drop.channels, np.exp(2j * np.pi * rng.random(48)), measurements=8)
    with pytest.warns(pol.AssumptionWarning, match="more users or measurements"):
        pol.calibrate(PANEL, y, A, positions=drop.positions)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"y": np.ones((24, 8))}, r"y must be \(n, P, S\)"),
        ({"y": np.ones((3, 24, 7))}, "S = 8"),
        ({"y": np.zeros((3, 24, 8))}, "zero for every user"),
        ({"y": np.full((3, 24, 8), np.nan)}, "y holds NaN"),
        ({"A": np.ones((2, 24, 64))}, "one for each"),
        ({"A": np.ones((24, 63))}, "M = 64"),
        ({"A": np.zeros((24, 64))}, "rows that are not zero"),
        ({"A": np.ones((24, 64)) * (np.arange(64) != 5)}, "never uses antenna 5"),
        ({"positions": np.ones((2, 3))}, "n = 3"),
        ({"positions": np.ones((3, 2))}, "positions must have shape"),
        ({"noise_variance": -10}, "looks like dB"),
    ],
)
def test_bad_input_is_named(changes, named):
    with pytest.raises(pol.InputError, match=named):
        pol.calibrate(SCENE, **{"y": np.ones((3, 24, 8)), "A": np.ones((24, 64))} | changes)
