"""`fit.position`: right where it is sure, and sure only where it is right."""

from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.estimation.bounds.cramer_rao import _position_bound

pytestmark = pytest.mark.filterwarnings("error")
LINE = pol.Scenario(pol.LinearArray(200, 0.5, 28, 5), pol.Sector(3, 15))
SCATTER = np.random.default_rng(5).uniform(-1, 1, (48, 3))
TILTED = np.outer(np.arange(96) - 47.5, [0, 0.8, 0.6]) * 0.005
CEILING = pol.Scenario(
    pol.ListedArray(SCATTER * [2, 1.5, 0], 1, 1.5), pol.Site([[-2, -1.5, -1.5], [2, 1.5, -1.5]])
)


def fitted(rng, scene, users, measurements=64, snr_db=15, told=None):
    drop = pol.draw_channels(scene, users, rng=rng).normalised()
    pilots = pol.draw_pilots(scene, drop, pol.Link(1, 1, measurements), rng, snr_db=snr_db)
    fit = pol.fit_paths(told or scene, pilots.y, pilots.A, pilots.noise_variance)
    return fit, drop.positions


def distances(points, true):
    return np.linalg.norm(points - true, axis=-1)


@pytest.mark.parametrize(
    "array",
    [
        pol.LinearArray(128, 0.5, 28, 2),
        pol.LinearArray(128, 0.5, 28, 0),
        pol.ListedArray(TILTED, 28, 2),
        pol.PlanarArray(8, 8, 0.5, 28, 2),
        pol.ListedArray(SCATTER * [0.03, 0.03, 0], 28, 2),
        pol.ListedArray(SCATTER * 0.02, 28, 2),
    ],
    ids=["line", "level line", "tilted line", "panel", "ceiling", "solid"],
)
def test_the_uncertainty_is_the_error(rng, array):
    fit, true = fitted(rng, pol.Scenario(array, pol.Sector(2, 5)), 16, 32, 20)
    ratios = distances(fit.position, true) / fit.position_uncertainty_m
    assert 0.5 < np.sqrt(np.mean(ratios**2)) < 1.7
    assert fit.position_uncertainty_m.max() < 0.3
    assert not fit.position_ambiguous.any()


def test_without_noise_it_is_exact_even_outside_the_region():
    user = np.array([[1.5, -0.4, -5]])
    fit = pol.fit_paths(LINE, pol.channels(LINE, user), np.eye(200))
    np.testing.assert_allclose(fit.position, user[0], atol=1e-3)
    np.testing.assert_array_equal(fit.position_candidates, [fit.position])


def test_the_papers_aliases_are_listed_and_never_trusted(rng, paper):
    fit, true = fitted(rng, paper, 30, 100, 10)
    is_wrong = distances(fit.position, true) > 1.5
    assert is_wrong.sum() > 5
    assert fit.position_ambiguous[is_wrong].all()
    assert np.nanmin(distances(fit.position_candidates, true[:, None]), axis=1).max() < 1.5
    np.testing.assert_allclose(np.nansum(fit.position_probabilities, axis=1), 1, atol=0.01)


@pytest.mark.parametrize(
    "told",
    [
        replace(LINE, region=pol.Sector(3, 15, user_height_min_m=-99, user_height_max_m=99)),
        replace(LINE, array=pol.LinearArray(200, 0.5, 28, 30)),
    ],
    ids=["unknown", "impossible"],
)
def test_without_a_height_a_line_gives_points_of_its_circle(rng, told):
    fit, true = fitted(rng, LINE, 4, snr_db=40, told=told)
    assert fit.position_ambiguous.all()
    assert (distances(fit.position, true) < 2 * fit.position_uncertainty_m).all()
    for candidates, (x, y, z) in zip(fit.position_candidates, true, strict=True):
        listed = candidates[~np.isnan(candidates[:, 0])]
        np.testing.assert_allclose(listed[:, 1], y, atol=0.1)
        np.testing.assert_allclose(np.hypot(listed[:, 0], listed[:, 2]), np.hypot(x, z), atol=0.1)


@pytest.mark.parametrize(("reflection", "is_sure"), [(0.8, True), (1.8, False)])
def test_the_direct_path_is_the_one_that_comes_first(reflection, is_sure):
    scene, user = replace(LINE, band=pol.Band(0.1, 16)), [6, 2, -5]
    H = pol.Paths([user, [9, -4, -5]], [1, reflection], [27e-9, 60e-9]).channel(scene)
    fit = pol.fit_paths(scene, H, np.eye(200))
    np.testing.assert_allclose(fit.position, user, atol=0.01)
    assert fit.position_ambiguous != is_sure


def test_a_ground_reflection_is_told_by_its_depth():
    scene, user = pol.Scenario(pol.PlanarArray(24, 24, 0.5, 28, 1), pol.Sector(1, 4)), [2, 1, -1]
    H = pol.Paths([user, [2, 1, -2]], [1, 1.2], [0, 0]).channel(scene)
    np.testing.assert_allclose(pol.fit_paths(scene, H, np.eye(576)).position, user, atol=0.01)


def test_no_path_gives_no_position():
    fit = pol.fit_paths(LINE, np.zeros((2, 200, 1)), np.eye(200))
    assert np.isnan(fit.position).all()
    assert fit.position.shape == (2, 3)
    assert fit.position_ambiguous.all()


@pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
def test_users_under_a_ceiling_array_are_found_in_a_rich_room(rng):
    users = np.c_[rng.uniform(-1.5, 1.5, (24, 2)), np.full(24, -1.5)]
    H = pol.channels(CEILING, users).T[..., None]
    H = H / np.sqrt(np.mean(abs(H) ** 2, axis=1, keepdims=True))
    fit = pol.fit_paths(CEILING, H + 2**0.5 * obvious.complex_normal(rng, 24, 48, 1), np.eye(48))
    is_near = distances(fit.position, users) < 0.1
    assert is_near.mean() > 0.75
    assert is_near[~fit.position_ambiguous].all()


@pytest.mark.parametrize(
    ("array", "heights_m"), [(LINE.array, 0), (pol.PlanarArray(9, 7, 2, 28, 3), 2)]
)
def test_the_bound_is_that_of_a_numerical_fisher_matrix(rng, array, heights_m):
    scene = pol.Scenario(array, pol.Sector(2, 6, user_height_max_m=heights_m), pol.Band(1, 3))
    A = obvious.complex_normal(rng, 20, array.antennas)
    point, other = scene.sample_positions(2, rng)

    def paths(values):
        gains = values[[3, 5]] + 1j * values[[4, 6]]
        return pol.Paths([values[:3], [*values[7:9], other[2]]], gains, 1e-12 * values[9:11], True)

    true = np.array([*point, 2, 1, 0.5, -1, *other[:2], 0, 900, 0])
    steps = np.diag([1e-6] * 3 + [1e-4] * 4 + [1e-6] * 2 + [1e-4] * 2 + [1e-6])

    def sensed(values):
        moved = paths(values)
        return (
            A
            @ replace(moved, points=moved.points + np.outer([0, 1], [0, 0, values[11]])).channel(
                scene
            )
        ).ravel()

    kept = [i for i in range(12) if heights_m or i not in (2, 11)]
    J = np.array([(sensed(true + s) - sensed(true - s)) / (2 * s.sum()) for s in steps[kept]]).T
    variances = np.diag(np.linalg.inv(2 * (J.conj().T @ J).real / 0.1))
    expected = np.sqrt(variances[: 3 if heights_m else 2].sum())
    errors_m = _position_bound(scene, paths(true), A, 0.1)
    assert np.sqrt(np.mean(errors_m**2)) == pytest.approx(expected, rel=2e-3)


def test_the_error_meets_its_bound_and_beats_the_grid():
    table = pol.simulate(
        LINE, ["paths", "cramer_rao", "psomp"], link=pol.Link(4, 4, 16), snrs_db=15, drops=25,
        realisations=1, metric="position", atoms=1, dictionary=pol.design(LINE, "cui_dai", 800),
    )  # fmt: skip
    ours_m, bound_m, grid_m = table["rms_m"]
    # A hundred users tell an RMS error to about a tenth.
    assert 0.75 < ours_m / bound_m < 1.3
    assert table["median_m"][0] == pytest.approx(table["median_m"][1], rel=0.35)
    assert grid_m > 5 * ours_m
