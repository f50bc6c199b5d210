import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.quality import sample
from polardict.quality.measures import matrix_coherence, matrix_errors


def grids_for(scene, seed):
    yield scene.sample_positions(1 + seed % 7, seed)
    yield scene.sample_positions(400, seed + 1000)
    yield pol.level_curve_grid(scene, 40, pol.level_curve_beta(scene, 40, 300))
    yield pol.cui_dai_grid(scene, pol.cui_dai_beta(scene, 200), atoms="ground_level")


@pytest.mark.parametrize("seed", range(60))
def test_every_user_gets_the_best_atom_of_a_dense_product(seed):
    scene = obvious.random_scenario(seed)
    positions = scene.sample_positions(300, seed + 2000)
    users = pol.UserSample(scene, positions)
    for grid in grids_for(scene, seed):
        fits, chosen = users.best_atoms(grid)
        expected = obvious.fits(scene, grid, positions)
        np.testing.assert_allclose(fits, expected.max(axis=1), atol=1e-5)
        np.testing.assert_allclose(fits, expected[np.arange(300), chosen], atol=1e-5)


def test_the_bounds_settle_the_papers_users_without_the_dense_fallback(paper, grid_4m, monkeypatch):
    monkeypatch.setattr(sample, "dense_best_atoms", None)
    positions = paper.sample_positions(3000, 1)
    expected = 1 - obvious.fits(paper, grid_4m, positions).max(axis=1).mean()
    assert pol.nmse_opt(paper, grid_4m, positions) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_coherence_and_matrix_scores_equal_the_dense_ones(seed):
    scene = obvious.random_scenario(seed)
    grid, positions = scene.sample_positions(60, seed), scene.sample_positions(50, seed + 100)
    W = obvious.steering(scene, grid)
    expected = np.abs(W.conj().T @ W - np.eye(60)).max()
    assert pol.coherence(scene, grid) == pytest.approx(expected, abs=1e-5)
    assert matrix_coherence(W) == pytest.approx(expected, abs=1e-5)
    errors = 1 - obvious.fits(scene, grid, positions).max(axis=1)
    np.testing.assert_allclose(matrix_errors(scene, W, positions), errors, atol=1e-5)


def test_quantisation_theory_matches_a_uniform_angle_quantiser():
    scene = pol.Scenario(pol.LinearArray(32, 0.5, 28, 0), pol.Sector(500, 900, 5))
    span_rad = np.pi * np.sqrt((32**2 - 1) / 12) * 2 * np.sin(np.deg2rad(5))
    estimate = pol.quantisation_estimate(scene, [40], scene.sample_positions(100_000, 1))
    assert estimate[0] == pytest.approx((span_rad / 40) ** 2 / 12, rel=0.02)
