"""The users' region from above, with a grid or with the error that the grid leaves."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from polardict.base.arrays import as_points, decibels
from polardict.base.errors import require_count
from polardict.figures.canvas import NMSE_OPT, axes_or_new
from polardict.figures.looks import COLOURS
from polardict.model.regions import Site
from polardict.model.scenario import Scenario
from polardict.quality.sample import UserSample
from polardict.tables.illustrations import outline

_USERS_PER_CELL = 100
# Errors are found in single precision.
_ROUNDING = 1e-6


def _plan_view(scene: Scenario, ax: Axes | None) -> Axes:
    """Axes that show the region, with the array at the origin."""
    ax = axes_or_new(ax)
    if isinstance(scene.region, Site):
        x_m, y_m = scene.region.positions[:, :2].T
        ax.plot(y_m, x_m, ".", color="0.8", markersize=3, zorder=0)
    else:
        # For raised users, `outline` would give the sector that a line takes them for.
        footprint = replace(scene.region, user_height_min_m=0, user_height_max_m=0)
        x_m, y_m = outline(Scenario(region=footprint))[["x_m", "y_m"]].to_numpy().T
        ax.plot(y_m, x_m, color="0.3", linewidth=0.8)
    ax.plot(0, 0, "^", color="black")
    margin_m = 0.05 * max(np.abs(x_m).max(), np.abs(y_m).max(), 1e-3)
    ax.set_xlim(min(y_m.min(), 0) - margin_m, max(y_m.max(), 0) + margin_m)
    ax.set_ylim(min(x_m.min(), 0) - margin_m, max(x_m.max(), 0) + margin_m)
    ax.set(aspect="equal", xlabel="$y$ (m), along the array", ylabel="$x$ (m)")
    return ax


def plot_grid(scene: Scenario, grid: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw a dictionary's points from above, over the users' region. The triangle is the array.

    The title counts the points that are out of view: `far_field` has only such points, and
    `optimised` may use aliases of the places that it serves.

    Parameters
    ----------
    scene
        Its region is drawn: a sector's outline, or a site's positions in grey.
    grid
        ``(Q, 3)`` points, in metres.
    ax
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plot_grid(Scenario(), [[10, 2, -15], [90, 0, -15]], Figure().subplots()).get_title()
    'Q = 2 (1 out of view)'
    """
    x_m, y_m, _ = as_points("grid", grid).T
    ax = _plan_view(scene, ax)
    dot_pt = float(np.clip(50 / np.sqrt(len(x_m)), 0.6, 4))
    ax.plot(y_m, x_m, "o", color=COLOURS[1], markersize=dot_pt, markeredgewidth=0)
    unseen = np.sum((y_m != np.clip(y_m, *ax.get_xlim())) | (x_m != np.clip(x_m, *ax.get_ylim())))
    ax.set_title(f"Q = {len(x_m)}" + (f" ({unseen} out of view)" if unseen else ""))
    return ax


def plot_error_map(
    scene: Scenario,
    grid: ArrayLike,
    ax: Axes | None = None,
    *,
    users: int = 100_000,
    limits_db: tuple[float, float] | None = None,
    rng: np.random.Generator | int | None = 0,
) -> Axes:
    """Map where a dictionary serves its users well: `nmse_opt` of the users in each cell.

    A user's error is 1 − max_q |w_qᴴh|²/‖h‖², from the paper's eq. (14). It changes over a
    beam's width, so each cell shows a mean, which also runs over the users' heights. The title
    gives the mean of all users.

    Parameters
    ----------
    scene
        The array, of any kind, and the region that users are drawn from.
    grid
        ``(Q, 3)`` points, in metres.
    ax
        Where to draw. By default, a new pyplot figure.
    users
        How many to draw. More give finer cells. A site gives each of its positions once at most.
    limits_db
        The ends of the colour scale, in dB, to make maps comparable.
    rng
        A generator or a seed.

    Returns
    -------
    matplotlib.axes.Axes
        With a colour bar beside it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polardict import level_curve_grid
    >>> grid = level_curve_grid(Scenario(), n_curves=310, beta=1.81)
    >>> plot_error_map(Scenario(), grid, Figure().subplots()).get_title()
    'Q = 514, mean −5.5 dB'
    """
    points = as_points("grid", grid)
    positions = scene.distinct_positions(require_count("users", users), np.random.default_rng(rng))
    errors = UserSample(scene, positions).errors(points)
    ax = _plan_view(scene, ax)
    (left_m, right_m), (near_m, far_m) = ax.get_xlim(), ax.get_ylim()
    width_m, depth_m = right_m - left_m, far_m - near_m
    cell_m = np.sqrt(width_m * depth_m / max(len(positions) / _USERS_PER_CELL, 400))
    cells = ax.hexbin(
        positions[:, 1],
        positions[:, 0],
        errors,
        gridsize=(max(round(width_m / cell_m), 1), max(round(depth_m / cell_m / 3**0.5), 1)),
        extent=(left_m, right_m, near_m, far_m),
        reduce_C_function=lambda cell: float(decibels(max(np.mean(cell), _ROUNDING))),
        linewidths=0.2,
    )
    if limits_db:
        cells.set_clim(*limits_db)
    ax.figure.colorbar(cells, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=f"{NMSE_OPT} (dB)")
    mean_db = decibels(max(errors.mean(), _ROUNDING))
    ax.set_title(f"Q = {len(points)}, mean {mean_db:.1f} dB".replace("-", "−"))
    return ax
