"""The paths of one user, by direction and distance."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogFormatter

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.files import atomic
from polardict.estimation.path_fit import PathFit
from polardict.figures.canvas import axes_or_new
from polardict.figures.looks import COLOURS
from polardict.propagation.paths import Paths

_SHOWN_DB = 30
_MOST_PICTURED = 6


def _areas(gains: Complex, strongest: float) -> Real:
    below_db = 20 * np.log10(np.maximum(np.abs(gains) / strongest, 1e-9))
    return np.asarray(12 + 150 * np.clip(1 + below_db / _SHOWN_DB, 0, 1) ** 2)


def plot_paths(fit: PathFit, truth: Paths | None = None, ax: Axes | None = None) -> Axes:
    """Draw the paths that `fit_paths` found for one user.

    Across is the angle asin(y/R) from broadside, which a line and a plane both see. Up is the
    distance R to the path's last point. Stronger paths are larger, and plane waves lie on top.

    Parameters
    ----------
    fit
        The fit to one user's ``(P, S)`` pilots.
    truth
        That user's true paths, drawn as rings.
    ax
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polardict import Scenario, channels, fit_paths
    >>> fit = fit_paths(Scenario(), channels(Scenario(), [[20, 0, -15]]), np.eye(129))
    >>> plot_paths(fit, ax=Figure().subplots()).get_title()
    '1 path'
    """
    if np.size(fit.count) != 1 or (truth is not None and truth.gains.size != truth.gains.shape[-1]):
        raise InputError("plot_paths draws one user: pass the fit of y[user], and truth[user]")
    ax = axes_or_new(ax)
    count = int(np.sum(fit.count))
    ranges_m, gains = fit.ranges.ravel()[:count], fit.gains.ravel()[:count]
    angles_deg = np.rad2deg(np.arcsin(np.clip(fit.directions.reshape(-1, 3)[:count, 1], -1, 1)))
    points = np.empty((0, 3)) if truth is None else truth.points.reshape(-1, 3)
    true_m = np.linalg.norm(points, axis=1)
    strongest = float(
        np.abs(np.r_[gains, [] if truth is None else truth.gains.ravel(), 1e-300]).max()
    )
    is_far = ranges_m > 100 * ranges_m.min(initial=1e4)
    near_m = np.r_[ranges_m[~is_far], true_m]
    low_m, high_m = (near_m.min() / 2, near_m.max() * 2) if len(near_m) else (1.0, 100.0)
    style: dict[str, Any] = {"color": "#0072B2", "alpha": 0.8, "linewidths": 0, "zorder": 3}
    for shown, marker, label in ((~is_far, "o", "Found"), (is_far, "^", "Found, far away")):
        if shown.any():
            heights_m = np.minimum(ranges_m[shown], high_m / 1.15)
            ax.scatter(
                angles_deg[shown],
                heights_m,
                _areas(gains[shown], strongest),
                marker=marker,
                label=label,
                **style,
            )
    if truth is not None:
        true_deg = np.rad2deg(np.arcsin(points[:, 1] / true_m))
        areas = 2 * _areas(truth.gains.ravel(), strongest)
        ax.scatter(true_deg, true_m, areas, facecolors="none", edgecolors="#D55E00", label="True")
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), yscale="log", ylim=(low_m, high_m))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.set(xlabel="Angle from broadside (°)", ylabel="Distance to the last point (m)")
    ax.set_title(f"{count} path{'s' * (count != 1)}")
    ax.grid(alpha=0.3)
    if truth is not None or is_far.any():
        for handle in ax.legend().legend_handles:
            handle.set_sizes([40])  # type: ignore[union-attr]
    return ax


def _plot_positions(fits: list[PathFit], ax: Axes) -> None:
    ax.plot(0, 0, "^", color="black", label="Array")
    for user, (fit, colour) in enumerate(zip(fits, COLOURS[1:], strict=False), 1):
        if fit.position_candidates is None or np.isnan(fit.position_candidates).all():
            continue
        x_m, y_m, _ = fit.position_candidates.T
        face = "none" if fit.position_ambiguous else colour
        ax.scatter(y_m, x_m, 25, facecolors=face, edgecolors=colour)
        ax.annotate(str(user), (y_m[0], x_m[0]), (4, 4), textcoords="offset points", color=colour)
        if not fit.position_ambiguous:
            radius_m = float(np.sum(fit.position_uncertainty_m or 0))
            ax.add_patch(Circle((y_m[0], x_m[0]), radius_m, color=colour, alpha=0.2, linewidth=0))
    ax.set(xlabel="$y$ (m), along the array", ylabel="$x$ (m)")
    ax.set_title("From above; rings are ambiguous", pad=10)
    ax.set_aspect("equal", "datalim")
    ax.margins(0.1)
    ax.grid(alpha=0.3)


def save_picture(path: Path, fits: list[PathFit], users: int) -> None:
    """The first few of so many users' paths, a panel each, and then their positions."""
    shown = fits[:_MOST_PICTURED]
    columns, rows = min(len(shown) + 1, 3), len(shown) // 3 + 1
    figure = Figure((4 * columns, 3.2 * rows), layout="constrained")
    for user, fit in enumerate(shown, 1):
        axes = plot_paths(fit, ax=figure.add_subplot(rows, columns, user))
        if users > 1:
            axes.set_title(f"User {user} of {users}: {axes.get_title()}")
    _plot_positions(shown, figure.add_subplot(rows, columns, (len(shown) + 1, rows * columns)))
    with atomic(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150)
