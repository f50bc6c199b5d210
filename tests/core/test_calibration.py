import pickle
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
    monkeypatch.setattr("polardict.estimation.calibration.learning._MOST_ROUNDS", 1)
    H = pol.draw_channels(SCENE, 8, rng=rng).normalised().channels
    y, A = pilots(rng, H, np.exp(0.1j * rng.normal(size=64)))
    np.testing.assert_array_equal(*(pol.calibrate(SCENE, y, A, cores=n) for n in (1, 2)))


@pytest.mark.system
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


SMALL = pol.Scenario(pol.LinearArray(32, 0.5, 7, 0), pol.Sector(1, 3), pol.Band(0.2, 8))
WALK = np.linspace([1.5, -1, 0], [2, 1, 0], 9)
TURNS = np.where((np.arange(8)[:, None] % 2 == 0) & (np.arange(32) < 8), -1, 1)[..., None]
JITTER = np.exp(0.4j * np.random.default_rng(1).normal(size=(8, 32, 1)))
RIPPLE = np.exp(0.8j * np.outer(np.sin(np.arange(32) ** 2), np.cos(np.arange(8) * 2 - 7)))


def on_the_walk(points):
    return pol.Paths(points[:, None], np.ones((8, 1)), np.zeros((8, 1)), True).channel(SMALL)


@pytest.mark.parametrize("variance", [0.01, None])
@pytest.mark.parametrize(
    ("H", "positions", "words"),
    [
        (on_the_walk(WALK[1:]), WALK[:-1], "do not come from the given positions"),
        (on_the_walk(WALK[1:]), WALK[1:] * [1, -1, 1], "not learnt on only to"),
        (on_the_walk(WALK[[4, 0, 7, 2, 8, 1, 5, 3]]), WALK[1:], "not learnt on only to"),
        (on_the_walk(WALK[1:]) * TURNS, WALK[1:], "One set of gains does not fit"),
        (on_the_walk(WALK[1:]) * JITTER, WALK[1:], "One set of gains does not fit"),
        (on_the_walk(WALK[1:]) * RIPPLE, WALK[1:], "One set of gains does not fit"),
    ],
    ids=["late labels", "mirrored", "no direct paths", "a board turns", "phases jump", "ripple"],
)
@pytest.mark.system
def test_one_check_finds_every_slip_of_a_survey(rng, H, positions, words, variance):
    gains = np.exp(2j * np.pi * rng.random(32))
    y, A = pilots(rng, H, gains, measurements=24)
    with pytest.warns(pol.AssumptionWarning, match=words):
        pol.calibrate(SMALL, y, A, variance, positions)


@pytest.mark.parametrize("variance", [0.01, None])
def test_the_check_is_quiet_on_that_walk_without_a_slip(rng, variance):
    gains = np.exp(2j * np.pi * rng.random(32))
    y, A = pilots(rng, on_the_walk(WALK[1:]), gains, measurements=24)
    found = pol.calibrate(SMALL, y, A, variance, WALK[1:])
    assert obvious.db(found.gain_error_variance) == pytest.approx(error_db(found, gains), abs=3)
    assert found.delays_s is None
    with pytest.warns(pol.AssumptionWarning, match="cannot check"):
        pol.calibrate(SMALL, y[[0, 0]], A[[0, 0]], variance, WALK[[1, 1]])


@pytest.mark.system
def test_the_check_is_quiet_in_a_rich_room_where_the_gains_are_right(rng):
    gains = np.exp(2j * np.pi * rng.random(32))
    drop = pol.draw_channels(SMALL, 16, rng=rng, diffuse_share=0.3).normalised()
    found = pol.calibrate(SMALL, *pilots(rng, drop.channels, gains, 24), 0.01, drop.positions)
    assert obvious.db(found.gain_error_variance) == pytest.approx(error_db(found, gains), abs=3)
    assert found.delays_s is None
    assert error_db(found, gains) < -18


@pytest.mark.parametrize("is_blind", [False, True])
def test_cables_of_unequal_delay_are_learnt(rng, is_blind):
    gains, delays_s = np.exp(1j * rng.normal(0, 0.3, 32)), rng.normal(0, 1.5e-9, 32)
    cables = np.exp(-2j * np.pi * np.outer(delays_s, SMALL.frequencies_hz - 7e9))
    drop = pol.draw_channels(SMALL, 14, rng=rng).normalised()
    y, A = pilots(rng, cables * drop.channels, gains, 24)
    found = pol.calibrate(SMALL, y[:8], A[:8], 0.01, None if is_blind else drop.positions[:8])
    assert np.std(found.delays_s - delays_s) < 5e-11
    scene = replace(SMALL, gains=pickle.loads(pickle.dumps(found)))
    fit = pol.estimate(scene, y[8:], A[8:], noise_variance=0.01)
    errors = pol.nmse(fit, gains[:, None] * cables * drop.channels[8:])
    assert obvious.db(errors.mean()) < -30
    assert abs(obvious.db(errors.mean() / fit.expected_nmse.mean())) < 3


def test_estimators_and_bounds_allow_for_the_delays_or_refuse_them(rng):
    names = ["paths", "psomp", "psigw", "sbl", "oracle_ls", "cramer_rao"]
    settings = {"link": pol.Link(1, 4, 6), "snrs_db": 20, "drops": 8, "realisations": 1, "atoms": 1}
    settings["dictionary"] = pol.design(SMALL, "polar_domain", 128)
    scene = replace(SMALL, gains=pol.Gains(np.ones(32), delays_s=rng.normal(0, 3e-9, 32)))
    delayed, plain = (pol.simulate(one, names, **settings)["nmse_db"] for one in (scene, SMALL))
    np.testing.assert_allclose(delayed, plain, atol=3)
    ratios = np.divide(*(pol.draw_channels(one, 1, rng=1).channels[0] for one in (scene, SMALL)))
    phases = -2 * np.pi * np.outer(scene.gains.delays_s, SMALL.frequencies_hz - 7e9)
    np.testing.assert_allclose(ratios, np.exp(1j * phases), atol=1e-5)
    with pytest.raises(pol.InputError, match="gridless cannot allow for the antennas' delays"):
        pol.estimate(scene, np.ones((24, 8)), obvious.signs(rng, 24, 32), "gridless")


@pytest.mark.parametrize(
    ("delays_s", "named"),
    [
        ([1e-9], "2 real numbers"),
        ([0, 1e-9j], "2 real"),
        ([0, 1.5], "in seconds"),
        ([0, np.nan], "NaN"),
    ],
)
def test_bad_delays_are_named(delays_s, named):
    with pytest.raises(pol.InputError, match=named):
        pol.Gains([1, 1j], delays_s=delays_s)


@pytest.mark.parametrize("is_blind", [False, True])
def test_the_error_of_the_gains_enters_forecasts_and_uncertainties(rng, is_blind):
    forecasts, errors, ratios, unaware = [], [], [], []
    for _ in range(5):
        gains = np.exp(1j * rng.normal(0, 0.4, 32))
        drop = pol.draw_channels(SMALL, 10, rng=rng).normalised()
        known, new = drop.channels[:4], drop.channels[4:]
        found = pol.calibrate(
            SMALL, *pilots(rng, known, gains, 24), 0.01, None if is_blind else drop.positions[:4]
        )
        # With so little noise, nearly all the error of new users is the calibration's.
        y, A = pilots(rng, new, gains, 16, variance=0.003)
        fit, plain = (
            pol.estimate(replace(SMALL, gains=one), y, A, noise_variance=0.003)
            for one in (pickle.loads(pickle.dumps(found)), np.asarray(found))
        )
        forecasts += list(fit.expected_nmse)
        unaware += list(plain.expected_nmse)
        errors += list(pol.nmse(fit, gains[:, None] * new))
        distances_m = np.linalg.norm(fit.position - drop.positions[4:], axis=1)
        ratios += list(distances_m / fit.position_uncertainty_m)
    assert obvious.db(np.mean(errors) / np.mean(forecasts)) == pytest.approx(0, abs=2)
    # Without it, a fit sees only a part of that error in its residual.
    assert obvious.db(np.median(np.divide(errors, unaware))) > 2
    assert 0.5 < np.sqrt(np.mean(np.square(ratios))) < 2


def test_gains_behave_as_a_plain_array(rng):
    gains = pol.Gains(np.exp(1j * rng.random(4)), 0.01, 0.02)
    assert type(np.eye(4) * gains) is type(abs(gains)) is np.ndarray
    assert isinstance(np.mean(abs(gains) ** 2), float)
    assert isinstance(gains.sum(), complex)
    assert (gains * [1, 1, 0, 1]).wavefront_error_rad2 == 0.02


def test_the_specular_part_and_the_bound_go_through_the_gains(rng):
    scene = replace(SMALL, gains=rng.uniform(0.2, 2, 32) * np.exp(2j * np.pi * rng.random(32)))
    drop, A = pol.draw_channels(scene, 40, rng=rng), obvious.signs(rng, 12, 32)
    drop = drop.normalised()
    y = A @ drop.channels + 0.03 * obvious.complex_normal(rng, 40, 12, 8)
    fit = pol.fit_paths(scene, y, A, 0.03**2)
    bounds = pol.cramer_rao_paths(scene, drop.paths, A, 0.03**2)
    assert obvious.db(np.mean(pol.nmse(fit.specular, drop.channels) / bounds)) == pytest.approx(
        0, abs=1.5
    )
    # Each of the five real unknowns costs σ²/2, whatever the gains.
    seen = pol.cramer_rao_paths(scene, drop.paths, np.eye(32), 1) * 32 * 8
    np.testing.assert_allclose(seen, 2.5, rtol=1e-4)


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
