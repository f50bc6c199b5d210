import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.model.chart import Chart, unit_chirp
from polardict.model.response import place, wavefront


@pytest.mark.parametrize("seed", range(10))
def test_responses_follow_the_exact_distances(seed):
    scene = obvious.random_scenario(seed)
    points = scene.sample_positions(30, seed)
    np.testing.assert_allclose(
        pol.steering(scene, points), obvious.steering(scene, points), atol=1e-8
    )
    np.testing.assert_allclose(
        pol.channels(scene, points), obvious.channels(scene, points), rtol=1e-8
    )


def test_single_precision_loses_no_phase(paper, grid_4m):
    single = pol.steering(paper, grid_4m, np.complex64)
    assert np.abs(single - obvious.steering(paper, grid_4m)).max() < 1e-7


@pytest.mark.parametrize("beta", [0.4, 1.0, 1.51, 2.2])
@pytest.mark.parametrize("gamma", [0.0, 0.3])
def test_fresnel_form_gives_the_correlation_of_neighbouring_rings(paper, beta, gamma):
    step_per_m = 2 * 1e-3 * beta**2 / ((129 * 5e-3) ** 2 * (1 - gamma**2))
    pair = place(np.full(2, gamma), 1 / 29 + np.array([0, step_per_m]), 15)
    first, second = obvious.steering(paper, pair).T
    assert abs(np.vdot(first, second)) == pytest.approx(pol.fresnel_correlation(beta), abs=2e-3)


@pytest.mark.parametrize("difference", [0, 4e-4, 1 / 645, 2.3e-3, 0.05, 0.2])
def test_dirichlet_form_gives_the_correlation_at_equal_curvature(paper, difference):
    gamma = np.array([-0.1, difference - 0.1])
    first, second = obvious.steering(paper, place(gamma, 0.035 / (1 - gamma**2), 15)).T
    expected = pol.dirichlet_correlation(paper.array, difference)
    assert abs(np.vdot(first, second)) == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize(("uniform_in", "median_m"), [("area", np.sqrt(325)), ("polar", 15)])
def test_users_follow_their_distribution_and_its_density(uniform_in, median_m, rng):
    sector = pol.Sector(uniform_in=uniform_in)
    x, y, z = pol.Scenario(region=sector).sample_positions(100_000, rng).T
    assert np.median(np.hypot(x, y)) == pytest.approx(median_m, abs=0.1)
    assert sector.contains(x, y).all()
    assert (z == -15).all()
    assert np.mean(1 / sector.density_per_m2(x, y)) == pytest.approx(200 * np.pi, rel=0.01)


def test_a_sites_smoothed_density_matches_its_samples(paper, rng):
    scene = pol.Scenario(region=pol.Site(paper.sample_positions(2000, rng)))
    x, y, _ = scene.prior.sample(200_000, 15, rng).T
    sector = scene.sector
    area = sector.phi_max_rad * (sector.rho_max_m**2 - sector.rho_min_m**2)
    assert np.mean(1 / scene.prior.density_per_m2(x, y)) == pytest.approx(area, rel=0.03)


@pytest.mark.parametrize("seed", range(30))
def test_the_charts_misfit_is_a_true_bound(seed):
    scene = obvious.random_scenario(seed)
    points, antennas = scene.sample_positions(200, seed), scene.array.antennas
    chart = Chart.of(scene.array)
    alias, focus = chart.locate(*wavefront(points))
    index = np.arange(antennas)[:, None]
    model = np.exp(2j * np.pi * alias * index - 1j * focus * unit_chirp(antennas)[:, None])
    overlap = np.abs(np.sum(model.conj() * obvious.steering(scene, points), axis=0)) / np.sqrt(
        antennas
    )
    assert (np.arccos(np.minimum(overlap, 1)) <= chart.misfit_rad(*wavefront(points)) + 1e-6).all()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: pol.LinearArray(antennas=1), "antennas"),
        (lambda: pol.LinearArray(carrier_ghz=float("nan")), "carrier_ghz"),
        (lambda: pol.Sector(30, 25), "rho_min_m"),
        (lambda: pol.Link(users=11), "rf_chains"),
        (lambda: pol.steering(pol.Scenario(), np.ones((3, 5))), "grid"),
        (lambda: pol.steering(pol.Scenario(), np.zeros((1, 3))), "centre"),
        (lambda: pol.nmse_opt(pol.Scenario(), np.ones((2, 3)), [[np.nan, 0, 0]]), "positions"),
        (lambda: pol.level_curve_grid(pol.Scenario(), 10, beta=0), "beta"),
        (lambda: pol.psomp(np.ones((4, 1)), np.ones((5, 3)), np.ones((3, 2))), "P = 5"),
        (lambda: pol.psomp(np.ones((5, 1)), np.ones((5, 3)), np.ones((3, 2)), 3), "atoms"),
    ],
)
def test_bad_arguments_raise_a_value_error_that_names_them(make, named):
    with pytest.raises(ValueError, match=named):
        make()
