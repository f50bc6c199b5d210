import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.designs.polar_domain import fresnel_matrix


@pytest.mark.parametrize(
    ("make", "q", "nmse_opt_db"),
    [
        (lambda s: pol.cui_dai_grid(s, beta=2.5), 501, -2.73),
        (lambda s: pol.cui_dai_grid(s, beta=1.5638), 1298, -4.49),
        (lambda s: pol.level_curve_grid(s, n_curves=310, beta=1.81), 514, -5.46),
        (lambda s: pol.level_curve_grid(s, n_curves=568, beta=1.51), 1290, -8.48),
        (lambda s: pol.level_curve_grid(s, 568, 1.51, levels="cell_centres"), 1292, -7.03),
        (lambda s: pol.cui_dai_grid(s, 1.5638, atoms="ground_level"), 1298, -3.6),
    ],
)
def test_published_grids_match_an_independent_implementation(paper, make, q, nmse_opt_db):
    grid = make(paper)
    assert grid.shape == (q, 3)
    measured = pol.nmse_opt(paper, grid, paper.sample_positions(60_000, 3))
    assert obvious.db(measured) == pytest.approx(nmse_opt_db, abs=0.08)


def test_the_printed_angles_give_another_count(paper):
    assert len(pol.cui_dai_grid(paper, 2.5, angles="printed")) == 435


@pytest.mark.parametrize(("beta", "expected"), [(1, 0.895), (1.56, 0.748), (2.5, 0.654)])
def test_baseline_coherence_at_ground_level(beta, expected):
    scene = pol.Scenario(pol.LinearArray(height_m=0))
    assert pol.coherence(scene, pol.cui_dai_grid(scene, beta)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("levels", ["end_points", "cell_centres"])
def test_level_curves_equal_the_papers_recipe_point_by_point(seed, levels):
    scene = obvious.random_scenario(seed)
    beta = pol.level_curve_beta(scene, 12 + seed, 150, levels=levels)
    expected = obvious.level_curve_grid(scene, 12 + seed, beta, levels == "cell_centres")
    np.testing.assert_allclose(
        pol.level_curve_grid(scene, 12 + seed, beta, levels=levels), expected, atol=1e-5
    )


@pytest.mark.parametrize("seed", range(15))
def test_beta_gives_the_largest_grid_that_fits(seed):
    scene, size = obvious.random_scenario(seed), 90 + seed
    designs = [
        (lambda beta: pol.cui_dai_grid(scene, beta), pol.cui_dai_beta(scene, size)),
        (lambda beta: pol.level_curve_grid(scene, 30, beta), pol.level_curve_beta(scene, 30, size)),
    ]
    for grid_at, beta in designs:
        scanned = [len(grid_at(other)) for other in beta * np.linspace(0.8, 1.25, 400)]
        assert max(q for q in scanned if q <= size) <= len(grid_at(beta)) <= size
        assert scene.region.contains(*grid_at(beta).T[:2]).all()


@pytest.mark.parametrize("spacing", [0.5, 5])
def test_far_field_atoms_are_distinct_plane_waves(spacing):
    scene = pol.Scenario(pol.LinearArray(32, spacing, 28, 0), pol.Sector(phi_max_deg=90))
    W = pol.steering(scene, pol.far_field_grid(scene, 32))
    steps = W[1:] / W[:-1]
    np.testing.assert_allclose(steps, np.broadcast_to(steps[0], steps.shape), atol=1e-5)
    np.testing.assert_allclose(W.conj().T @ W, np.eye(32), atol=1e-5)


def test_polar_domain_is_the_dictionary_of_cui_and_dai():
    scene = pol.Scenario(pol.LinearArray(256, 0.5, 100, 0))
    expected = []
    for u in -1 + 2 * np.arange(1, 513) / 512:
        z = 0.384**2 * (1 - u**2) / (2 * 0.003 * 1.2**2)
        expected += [(u, 98.304), *((u, z / n) for n in range(int(z / 64) + 1, int(z / 3) + 1))]
    u, r = np.transpose(expected)
    found = pol.design(scene, "polar_domain", 4000)
    assert (found.q, found.notes) == (2201, ())
    np.testing.assert_allclose(found.grid, np.c_[r * np.sqrt(1 - u**2), r * u, 0 * r], atol=1e-9)
    y = scene.array.offsets_m[:, None]
    theirs = np.exp(-2j * np.pi / 0.003 * (y**2 * (1 - u**2) / (2 * r) - y * u)) / 16
    np.testing.assert_allclose(fresnel_matrix(scene, found.grid), theirs, atol=1e-9)


@pytest.mark.parametrize("size", [2200, 1024, 512, 100])
def test_a_smaller_polar_domain_is_thinned_and_says_so(size):
    found = pol.design(pol.Scenario(pol.LinearArray(256, 0.5, 100, 0)), "polar_domain", size)
    assert size - 4 <= found.q <= size
    assert "thinned" in found.notes[-1]
