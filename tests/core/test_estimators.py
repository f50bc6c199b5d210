import numpy as np
import obvious
import pytest
from scipy import special

import polardict as pol
from polardict.base.targets import resolve
from polardict.estimation.interface import Setup
from polardict.estimation.registry import ESTIMATORS
from polardict.simulation.monte_carlo import simulate
from polardict.simulation.observations import Experiment, batches


def nmse_db(name, scene, grid, power_dbm, drops=96, link=pol.Link(), known_grid=True, **settings):  # noqa: B008
    method = ESTIMATORS[name]
    bare = pol.Dictionary(bare_matrix=pol.steering(scene, grid))
    setup = Setup(scene, link, pol.Dictionary(grid) if known_grid else bare)
    experiment = Experiment(scene, link, power_dbm, 2, seed=7, digital=method.digital)
    options = {"sees_truth": method.sees_truth, "is_bound": "se" not in method.gives}
    estimator = resolve(method.target)(setup, **settings)
    columns, _ = simulate(experiment, estimator, batches(experiment, range(drops)), **options)
    return obvious.db(columns["nmse"].mean())


def errors(estimates, h):
    return np.sum(np.abs(estimates - h) ** 2, axis=0) / np.sum(np.abs(h) ** 2, axis=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("power_dbm", "target_db"), [(10, -12.5), (15, -17.5), (20, -22)])
def test_gridless_meets_its_targets_and_stays_above_the_bound(paper, grid_4m, power_dbm, target_db):
    bound_db = nmse_db("cramer_rao", paper, grid_4m, power_dbm)
    assert bound_db - 0.3 < nmse_db("gridless", paper, grid_4m, power_dbm) < target_db


@pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
def test_the_scan_is_what_removes_the_outliers(paper, grid_4m):
    assert nmse_db("gridless", paper, grid_4m, 20, scan_starts=0, grid_starts=3) > -22


@pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
def test_gridless_works_from_a_bare_matrix(paper, grid_4m):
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
    power_dbm = nmse_db("cramer_rao", scene, grid, 0, drops=16) + 22
    assert nmse_db(name, scene, grid, power_dbm, drops=48) < -20


@pytest.mark.filterwarnings("error")
def test_gridless_recovers_noiseless_channels(paper, grid_4m, rng):
    h = pol.channels(paper, paper.sample_positions(200, rng))
    A = rng.choice([-1.0, 1.0], (100, 129))
    assert np.quantile(errors(pol.gridless(paper, A @ h, A, grid_4m), h), 0.98) < 1e-5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("power_dbm", "target_db"), [(-10, 0), (0, 0), (5, -6), (20, -23), (40, -43)]
)
def test_posterior_mean_meets_its_targets(paper, grid_4m, power_dbm, target_db):
    assert (
        nmse_db("posterior_mean", paper, grid_4m, power_dbm, drops=128 if power_dbm == 5 else 32)
        < target_db
    )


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
    assert nmse_db("digital_psomp", paper, grid_4m, 20, drops=512) == pytest.approx(-5.46, abs=0.15)
