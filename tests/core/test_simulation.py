import numpy as np
import obvious
import pytest
from scipy.linalg import block_diag

import polardict as pol
from polardict.base.intervals import mean_interval, mean_interval_db, paired_gain_db
from polardict.config.models import Config
from polardict.estimation import on_grid
from polardict.estimation.pilots import Setup
from polardict.simulation.monte_carlo import Experiment, observations, simulate


def covariance(columns):
    return columns @ columns.conj().T / columns.shape[1]


def test_antenna_noise_has_the_papers_covariance_and_whitens(rng):
    link = pol.Link(users=3, rf_chains=4, pilot_slots=2, noise_dbm=-3)
    noise, A = obvious.antenna_pilots(rng, np.zeros((9, 100_000)), link, 0)
    variance = 10**-0.3 * 3
    expected = variance * block_diag(*(slot @ slot.T for slot in A.reshape(2, 4, 9)))
    np.testing.assert_allclose(covariance(noise), expected, atol=0.02)
    np.testing.assert_allclose(
        covariance(pol.whiten(noise, A, 4)[0]), variance * np.eye(8), atol=0.02
    )


@pytest.mark.parametrize("is_complex", [False, True])
def test_whitening_survives_dependent_rows(rng, is_complex):
    A = obvious.complex_normal(rng, 5, 3) if is_complex else rng.choice([-1.0, 1.0], (5, 3))
    A[1] = -A[0]
    h = obvious.complex_normal(rng, 3, 1)
    y, white = pol.whiten(A @ h, A, 5)
    kept = np.linalg.norm(white, axis=1) > 0
    assert kept.sum() == np.linalg.matrix_rank(A)
    np.testing.assert_allclose(white @ white.conj().T, np.diag(kept), atol=1e-10)
    np.testing.assert_allclose(y, white @ h, atol=1e-10)


@pytest.mark.parametrize("digital", [False, True])
def test_simulated_noise_has_the_variance_of_whitened_antenna_noise(digital):
    scene, link = pol.Scenario(pol.LinearArray(4)), pol.Link(users=3, rf_chains=4, pilot_slots=2)
    batches = list(
        observations(Experiment(scene, link, 10, 16, seed=1, digital=digital), range(400))
    )
    noise = np.concatenate([p.y - p.combiner @ truth.channels for p, truth in batches])
    live = np.concatenate([p.combiner.any(axis=2) for p, _ in batches])
    variance = 10**-8.6 * 3 / (10 * 3**2) / (2 if digital else 1)
    assert batches[0][0].noise_variance == pytest.approx(variance, rel=1e-9)
    assert np.mean(np.abs(noise[live]) ** 2) / variance == pytest.approx(1, abs=0.015)
    assert digital or not live.all()
    assert not noise[~live].any()


def test_the_monte_carlo_agrees_with_a_literal_one(rng):
    scene, link = pol.Scenario(pol.LinearArray(12, 2, 20, 3)), pol.Link(2, 4, 3)
    grid = pol.level_curve_grid(scene, 40, pol.level_curve_beta(scene, 40, 70))
    W, power_dbm, errors = pol.steering(scene, grid), -8, []
    for _ in range(3000):
        h = obvious.channels(scene, scene.sample_positions(2, rng))
        y, A = obvious.antenna_pilots(rng, h, link, power_dbm)
        found = pol.psomp(y.T[..., None] / (2 * 10 ** (power_dbm / 20)), A, W, rf_chains=4)
        errors.append(
            np.mean(np.sum(np.abs(found.channel[..., 0].T - h) ** 2, 0) / np.sum(np.abs(h) ** 2, 0))
        )
    estimator = on_grid.hybrid(Setup(scene, link, grid, W))
    fast, _ = simulate(Experiment(scene, link, power_dbm, 4, seed=1), estimator, range(3000))
    assert obvious.db(fast["nmse"].mean()) == pytest.approx(obvious.db(np.mean(errors)), abs=0.3)


def test_nmse_of_the_published_grid_matches_an_independent_implementation(paper, grid_4m):
    estimator = on_grid.hybrid(Setup(paper, pol.Link(), grid_4m, pol.steering(paper, grid_4m)))
    for power_dbm, expected_db in [(0, 3.1), (15, -5.22)]:
        drops, _ = simulate(
            Experiment(paper, pol.Link(), power_dbm, 2, seed=1), estimator, range(768)
        )
        assert obvious.db(drops["nmse"].mean()) == pytest.approx(expected_db, abs=0.15)


@pytest.mark.parametrize(("realisations", "batch"), [(4, 16), (10, 4)])
def test_a_drop_has_the_same_numbers_in_any_chunk(paper, grid_4m, realisations, batch):
    estimator = on_grid.hybrid(Setup(paper, pol.Link(), grid_4m, pol.steering(paper, grid_4m)))
    experiment = Experiment(paper, pol.Link(), 10, realisations, seed=5, batch=batch)
    whole, tail = (simulate(experiment, estimator, drops)[0] for drops in (range(8), range(4, 8)))
    for name, values in whole.items():
        assert list(values[4:]) == list(tail[name])


def test_all_powers_meet_the_same_users_combiners_and_noise(paper):
    (low, truth), (high, _) = (
        next(observations(Experiment(paper, pol.Link(), p, 2, 1), range(2))) for p in (0, 20)
    )
    signal = low.combiner @ truth.channels
    np.testing.assert_array_equal(low.combiner, high.combiner)
    np.testing.assert_allclose(low.y - signal, 10 * (high.y - signal), atol=1e-10)
    assert not np.array_equal(low.combiner[0], low.combiner[1])


def test_se_with_perfect_knowledge_of_two_users_solved_by_hand():
    # With h₁ = (1, 0), h₂ = (1, 1) and σ²/p = 1, MR has SINRs 1/2 and 4/3, and MMSE 2/3 and 3/2.
    h = np.array([[1.0, 1], [0, 1]])
    assert pol.sum_se(h[None], h, 1, combiner="mr") == pytest.approx(np.log2(3 / 2 * 7 / 3))
    assert pol.sum_se(h[None], h, 1, pre_log=0.95) == pytest.approx(0.95 * np.log2(5 / 3 * 5 / 2))


def test_se_with_gaussian_errors_matches_its_closed_form_from_few_realisations(rng):
    # With ĥ = h + e and e of variance s per antenna,
    # MR has SINR = g²/(g·s + (g + M·s)·σ²/p), g = ‖h‖².
    h, s, noise = obvious.complex_normal(rng, 6, 1), 2.0, 0.05
    g = np.sum(np.abs(h) ** 2)
    expected = np.log2(1 + g**2 / (g * s + (g + 6 * s) * noise))
    estimates = h + np.sqrt(s) * obvious.complex_normal(rng, 3000, 8, 6, 1)
    corrected, plain = (
        np.mean([pol.sum_se(e, h, noise, combiner="mr", jackknife=j) for e in estimates])
        for j in (True, False)
    )
    assert corrected == pytest.approx(expected, abs=0.04)
    assert plain > expected + 0.1


def test_the_default_count_of_realisations_has_converged(paper, grid_4m):
    estimator = on_grid.hybrid(Setup(paper, pol.Link(), grid_4m, pol.steering(paper, grid_4m)))
    few, many = (
        simulate(Experiment(paper, pol.Link(), 15, r, 1), estimator, range(32))[0]
        for r in (Config().samples.realisations, 128)
    )
    for name in ("se_mr", "se_mmse"):
        assert few[name].mean() == pytest.approx(many[name].mean(), abs=0.15)


def test_intervals_cover_the_truth_nineteen_times_in_twenty(rng):
    covered = []
    for _ in range(2000):
        first = rng.gamma(4, 0.25, 60)
        second = first * rng.uniform(0.3, 0.7, 60)
        intervals = (mean_interval(first), mean_interval_db(first), paired_gain_db(first, second))
        truths = (1, 0, obvious.db(2))
        covered.append(
            [low <= truth <= high for (_, low, high), truth in zip(intervals, truths, strict=True)]
        )
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.017)
