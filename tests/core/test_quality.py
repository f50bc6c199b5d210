import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.base.streams import Stream, generator
from polardict.designs.survey import surface, surface_betas
from polardict.quality.measures import best_atom_errors
from polardict.quality.responses import Responses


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
    monkeypatch.setattr(Responses, "rows", None)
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
    assert pol.coherence(scene, W) == pytest.approx(expected, abs=1e-5)
    errors = 1 - obvious.fits(scene, grid, positions).max(axis=1)
    np.testing.assert_allclose(best_atom_errors(scene, W, positions), errors, atol=1e-5)


def test_quantisation_theory_matches_a_uniform_angle_quantiser():
    scene = pol.Scenario(pol.LinearArray(32, 0.5, 28, 0), pol.Sector(500, 900, 5))
    span_rad = np.pi * np.sqrt((32**2 - 1) / 12) * 2 * np.sin(np.deg2rad(5))
    estimate = pol.quantisation_estimate(scene, [40], scene.sample_positions(100_000, 1))
    assert estimate[0] == pytest.approx((span_rad / 40) ** 2 / 12, rel=0.02)


@pytest.mark.parametrize(("antennas", "spacing"), [(1290, 0.5), (700, 2), (2048, 0.25)])
@pytest.mark.parametrize("size", [150, 3000])
def test_gauss_rules_give_the_sum_over_a_long_line(antennas, spacing, size):
    scene = pol.Scenario(pol.LinearArray(antennas, spacing, 300, 8), pol.Sector(phi_max_deg=6))
    grid, positions = scene.sample_positions(size, 1), scene.sample_positions(100, 2)
    expected = obvious.fits(scene, grid, positions).max(axis=1)
    fits = pol.UserSample(scene, positions).best_atoms(grid)[0]
    np.testing.assert_allclose(fits, expected, atol=3e-6)


def test_the_surface_holds_each_grids_own_score():
    scene = pol.Scenario(pol.LinearArray(40, 3, 60, 4), pol.Sector(2, 9))
    betas = surface_betas(scene, 400, 12)
    rows = list(surface(scene, range(50, 53), betas, seed=1, users=200, level_curves="end_points"))
    positions = scene.distinct_positions(200, generator(1, Stream.SURFACE))
    assert len(rows) == 36
    for row in rows:
        grid = obvious.level_curve_grid(scene, row["n_curves"], row["beta"])
        errors = 1 - obvious.fits(scene, grid, positions).max(axis=1)
        assert row["q"] == len(grid)
        assert row["nmse_opt_db"] == pytest.approx(obvious.db(errors.mean()), abs=1e-3)
