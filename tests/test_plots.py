"""The public plot helpers draw the numbers that they are given, on the axes that they are given."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import polardict as pol


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_grid_is_drawn_from_above_over_the_footprint_of_raised_users(ax):
    scene = pol.Scenario(pol.PlanarArray(8, 4, 0.5, 28, 6), pol.Sector(2, 20, user_height_max_m=3))
    assert pol.plot_grid(scene, [[10, 2, -6], [4, -1, -5]], ax) is ax
    edge, _, points = (line.get_xydata() for line in ax.lines)
    assert points.tolist() == [[2, 10], [-1, 4]]
    assert set(np.hypot(*edge.T).round(9)) == {2, 20}


def test_the_error_map_has_each_users_error_at_its_place(ax):
    users = np.array([[10, -8, -15], [20, 9, -15]])
    scene, grid = pol.Scenario(region=pol.Site(users)), users + np.array([[0.3, 0, 0], [9, 0, 0]])
    pol.plot_error_map(scene, grid, ax, limits_db=(-30, 0))
    (cells,) = ax.collections
    order = cells.get_offsets()[:, 0].argsort()
    H, W = pol.channels(scene, users), pol.steering(scene, grid)
    errors = 1 - (abs(W.conj().T @ H) ** 2).max(axis=0) / np.sum(abs(H) ** 2, axis=0)
    np.testing.assert_allclose(cells.get_offsets()[order], users[:, 1::-1], atol=1)
    np.testing.assert_allclose(cells.get_array()[order], 10 * np.log10(errors), atol=0.01)
    assert cells.get_clim() == (-30, 0)


def test_nmse_curves_average_before_the_logarithm_and_have_students_interval(ax, rng):
    errors = rng.exponential(0.1, (2, 40))
    pol.plot_nmse([10, 0], {"mine": errors, "bound": [0.01, 0.1]}, ax)
    means_db = 10 * np.log10(errors.mean(axis=1))
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[0, means_db[1]], [10, means_db[0]]])
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [-10, -20])
    half_db = 4.343 * stats.t.ppf(0.975, 39) * stats.sem(errors[0]) / errors[0].mean()
    corners = ax.collections[0].get_paths()[0].vertices
    assert np.ptp(corners[corners[:, 0] == 10, 1]) == pytest.approx(2 * half_db, rel=1e-3)
    assert [entry.get_text() for entry in ax.get_legend().texts] == ["mine", "bound"]


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        ({"mine": [-3, -12]}, "not in dB"),
        ({"mine": [0.1, np.nan]}, "NaN"),
        ({"mine": np.ones((5, 2))}, "with 2 levels"),
        ([0.1, 0.2], "name of each method"),
    ],
)
def test_errors_that_would_draw_a_wrong_curve_are_refused(ax, errors, cause):
    with pytest.raises(pol.InputError, match=cause):
        pol.plot_nmse([0, 10], errors, ax)
