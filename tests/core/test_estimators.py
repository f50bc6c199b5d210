import numpy as np
import obvious
import pytest
from scipy import special

import polardict as pol


def nmse_db(name, scene, grid, power_dbm, drops=96, known_grid=True, **settings):
    dictionary = grid if known_grid else pol.steering(scene, grid)
    sizes = {"drops": drops, "realisations": 2, "atoms": 1, "cores": 1}
    table = pol.simulate(
        scene, name, powers_dbm=power_dbm, seed=7, dictionary=dictionary, **sizes | settings
    )
    return table["nmse_db"].item()


def errors(estimates, h):
    return np.sum(np.abs(estimates - h) ** 2, axis=0) / np.sum(np.abs(h) ** 2, axis=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("power_dbm", [10, 15, 20])
def test_gridless_comes_within_a_decibel_of_the_bound(paper, grid_4m, power_dbm):
    # Maximum likelihood nears the bound at high SNR. 0.3 dB is the interval of so many drops.
    bound_db = nmse_db("cramer_rao", paper, grid_4m, power_dbm)
    assert bound_db - 0.3 < nmse_db("gridless", paper, grid_4m, power_dbm) < bound_db + 1


@pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
def test_the_scan_is_what_removes_the_outliers(paper, grid_4m):
    bound_db = nmse_db("cramer_rao", paper, grid_4m, 20)
    assert nmse_db("gridless", paper, grid_4m, 20, scan_starts=0, grid_starts=3) > bound_db + 1.5


@pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
def test_gridless_works_from_a_bare_matrix(paper, grid_4m):
    # The grid alone stops at −5.5 dB, so this is the refinement's doing.
    assert (
        nmse_db("gridless", paper, grid_4m, 20, known_grid=False, scan_starts=0, grid_starts=3)
        < -15
    )


FAR_FROM_THE_PAPER = [
    pol.Scenario(pol.LinearArray(64, 0.5, 28, 0), pol.Sector(2, 20, 90)),
    pol.Scenario(pol.LinearArray(48, 10, 140, 3), pol.Sector(4, 15, 45)),
    pol.Scenario(pol.LinearArray(129, 5, 300, 0)),
    pol.Scenario(pol.LinearArray(32, 0.25, 3.5, 10), pol.Sector(10, 80, 60)),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scene", FAR_FROM_THE_PAPER)
@pytest.mark.parametrize("name", ["gridless", "posterior_mean"])
def test_off_grid_estimators_approach_the_bound_in_other_scenarios(scene, name):
    grid = pol.design(scene, "cui_dai", 4 * scene.array.antennas).grid
    # The power at which the bound is −22 dB; a few outliers may cost 2 dB of that.
    power_dbm = nmse_db("cramer_rao", scene, grid, 0, drops=16) + 22
    assert nmse_db(name, scene, grid, power_dbm, drops=48) < -20


@pytest.mark.filterwarnings("error")
def test_gridless_recovers_noiseless_channels(paper, grid_4m, rng):
    h = pol.channels(paper, paper.sample_positions(200, rng))
    A = rng.choice([-1.0, 1.0], (100, 129))
    assert np.quantile(errors(pol.gridless(paper, A @ h, A, grid_4m), h), 0.98) < 1e-5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("power_dbm", [-10, 0, 5, 20, 40])
def test_no_estimator_beats_the_posterior_mean(paper, grid_4m, power_dbm):
    # It minimises the mean squared error, so it is ahead of zero and of maximum likelihood.
    ours, gridless = (
        nmse_db(name, paper, grid_4m, power_dbm, drops=32)
        for name in ("posterior_mean", "gridless")
    )
    assert ours < min(0, gridless)


@pytest.mark.parametrize("snr", [3, 30, 300])
def test_posterior_mean_equals_a_brute_force_integral(rng, snr):
    scene = pol.Scenario(pol.LinearArray(16, 2, 15, 3), pol.Sector(3, 10, 50))
    A = np.linalg.qr(rng.standard_normal((16, 12))).Q.T
    h = obvious.channels(scene, scene.sample_positions(30, rng))
    variance = np.mean(np.sum(np.abs(A @ h) ** 2, axis=0)) / snr
    y = A @ h + np.sqrt(variance) * obvious.complex_normal(rng, 12, 30)
    prior = obvious.channels(scene, scene.sample_positions(200_000, rng))
    z = (A @ prior).conj().T @ y / variance
    logs = 2 * np.abs(z) - np.sum(np.abs(A @ prior) ** 2, axis=0)[:, None] / variance
    weights = np.exp(logs - logs.max(axis=0))
    expected = prior @ (weights * special.i1e(2 * np.abs(z)) * z / np.abs(z))
    expected /= np.sum(weights * special.i0e(2 * np.abs(z)), axis=0)
    found = pol.posterior_mean(scene, y, A, variance)
    assert errors(h + found - expected, h).mean() < 0.05 * errors(expected, h).mean()


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_equals_one_from_finite_differences(seed):
    rng = np.random.default_rng(seed)
    scene = pol.Scenario(pol.LinearArray(20 + seed, 1 + seed, 30, 2 * seed), pol.Sector(2, 6))
    position = scene.sample_positions(1, rng)[0]
    A = obvious.complex_normal(rng, 9, scene.array.antennas)
    h = obvious.channels(scene, [position])[:, 0]

    def moved(step):
        other = obvious.channels(scene, [position + step])[:, 0]
        return other * np.exp(-1j * np.angle(np.vdot(h, other)))

    slopes = [(moved(1e-5 * axis) - moved(-1e-5 * axis)) / 2e-5 for axis in np.eye(3)[:2]]
    J = np.stack([h, 1j * h, *slopes], axis=1)
    fisher = 2 / 1e-9 * ((A @ J).conj().T @ (A @ J)).real
    expected = np.trace(J @ np.linalg.solve(fisher, J.conj().T)).real / np.vdot(h, h).real
    assert pol.cramer_rao(scene, [position], A, 1e-9)[0] == pytest.approx(expected, rel=1e-4)


def test_least_squares_has_its_textbook_error(rng):
    A = np.linalg.qr(rng.standard_normal((30, 10))).Q
    h = obvious.complex_normal(rng, 10, 5000)
    found = pol.least_squares(A @ h + 0.1 * obvious.complex_normal(rng, 30, 5000), A)
    assert np.mean(np.abs(found - h) ** 2) == pytest.approx(0.01, rel=0.03)


def test_digital_psomp_reaches_nmse_opt(paper, grid_4m):
    floor_db = obvious.db(pol.nmse_opt(paper, grid_4m, paper.sample_positions(20_000, 1)))
    found_db = nmse_db("digital_psomp", paper, grid_4m, 20, drops=512)
    assert found_db == pytest.approx(floor_db, abs=0.15)  # the two 95 % intervals together
