"""Figures 1, 2, 3, 5 and 6: the baseline's coherence, level curves and grids."""

from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polardict.figures.canvas import Context, legend, nothing_to_show
from polardict.figures.looks import COLOURS
from polardict.tables.reading import where

_MOST_GRID_PANELS = 12


def coherence(context: Context) -> Figure:
    table = context.table("coherence")
    if table.empty:
        return nothing_to_show(context, "No baseline grid exists in this scenario.")
    figure = context.figure(0.72)
    axes = figure.subplots()
    sizes = axes.twinx()
    handles = []
    for index, (height_m, rows) in enumerate(table.groupby("array_height_m")):
        style: dict[str, Any] = {"color": COLOURS[1 + index], "marker": "o^"[index], "markevery": 4}
        handles += axes.plot(
            rows["beta"], rows["coherence"], label=rf"$\mu/M$, $b$ = {height_m:g} m", **style
        )
    handles += sizes.plot(rows["beta"], rows["q"], "--", color="black", label="$Q$")
    axes.set(
        xlabel=r"Distance sampling factor $\beta$",
        ylabel=r"Normalised coherence $\mu/M$",
        ylim=(0, 1.05),
    )
    sizes.set(ylabel="Grid size $Q$ (atoms)", ylim=(0, None))
    sizes.grid(False)
    legend(figure, handles, 3)
    return figure


def _view_m(outline: pd.DataFrame) -> tuple[tuple[float, float], tuple[float, float]]:
    """The limits in y and x that hold the array and its users."""
    behind_m, ahead_m = 1.06 * min(outline["x_m"].min(), 0), 1.06 * max(outline["x_m"].max(), 0)
    across_m = max(1.05 * outline["y_m"].abs().max(), 0.6 * (ahead_m - behind_m), 0.01)
    return (-across_m, across_m), (behind_m, max(ahead_m, behind_m + 0.2 * across_m))


def _ground(axes: Axes, outline: pd.DataFrame) -> None:
    across_m, ahead_m = _view_m(outline)
    axes.plot(outline["y_m"], outline["x_m"], color="0.3", linewidth=0.6)
    axes.set(xlim=across_m, ylim=ahead_m, aspect="equal", ylabel="$x$ (m)")
    axes.grid(False)


def _out_of_view(axes: Axes, points: pd.DataFrame) -> str:
    seen = points["y_m"].between(*axes.get_xlim()) & points["x_m"].between(*axes.get_ylim())
    return "" if seen.all() else f" ({(~seen).sum()} out of view)"


def _dot_pt(atoms: int) -> float:
    return float(np.clip(38 / np.sqrt(atoms), 0.4, 3))


def _plan_views(context: Context, count: int) -> tuple[Figure, list[Axes]]:
    """Stacked views of the ground from above, with the array at the bottom and the sector drawn."""
    outline = context.table("outline")
    (_, across_m), (behind_m, ahead_m) = _view_m(outline)
    figure = context.figure(0.07 + count * (0.43 * (ahead_m - behind_m) / across_m + 0.1))
    panels = list(figure.subplots(count, squeeze=False, sharex=True)[:, 0])
    for axes in panels:
        _ground(axes, outline)
    panels[-1].set_xlabel("$y$ (m), along the array")
    return figure, panels


def level_curves(context: Context) -> Figure:
    by_height = context.table("level_curves").groupby("array_height_m")
    figure, panels = _plan_views(context, len(by_height))
    for letter, axes, (height_m, rows) in zip(ascii_lowercase, panels, by_height, strict=False):
        for gamma, line in rows.groupby("gamma"):
            axes.plot(line["y_m"], line["x_m"], color=COLOURS[1])
            in_view = line[line["y_m"].abs() <= max(axes.get_xlim()[1], line["y_m"].abs().min())]
            spot = in_view.iloc[int(0.68 * len(in_view))]
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
            text = f"{gamma + 0.0:g}".replace("-", "−")
            axes.text(
                spot["y_m"], spot["x_m"], text, ha="center", va="center", bbox=box, clip_on=True
            )
        axes.set_title(rf"({letter}) Curves of constant $\Gamma$, $b$ = {height_m:g} m")
    return figure


def example_grid(context: Context) -> Figure:
    grid = context.table("example_grid")
    figure, (axes,) = _plan_views(context, 1)
    for gamma, points in grid.groupby("gamma"):
        x_m = np.linspace(0, points["x_m"].max(), 50)
        y_m = gamma * np.sqrt((x_m**2 + points["z_m"].iloc[0] ** 2) / max(1 - gamma**2, 1e-12))
        axes.plot(y_m, x_m, color="0.6", linewidth=0.5)
    axes.plot(grid["y_m"], grid["x_m"], "o", color=COLOURS[1], markersize=2, clip_on=False)
    first = grid.iloc[0]
    axes.set_title(
        rf"$N_\Gamma$ = {first['n_curves']:.0f}, $\beta$ = {first['beta']:.3g}, $Q$ = {len(grid)}"
    )
    return figure


def grids(context: Context, design: str) -> Figure:
    table = context.table("grids", design=design)
    rows = context.table("designs", design=design).sort_values(["size", "source"])[
        :_MOST_GRID_PANELS
    ]
    if table.empty:
        return nothing_to_show(context, "This design gives a matrix, and no grid to draw.")
    figure, panels = _plan_views(context, len(rows))
    colour = context.design_style(design)["color"]
    for letter, axes, row in zip(ascii_lowercase, panels, rows.itertuples(), strict=False):
        points = where(table, size=row.size, source=row.source)
        style = {
            "color": colour,
            "markersize": _dot_pt(row.q),
            "markeredgewidth": 0,
            "rasterized": row.q > 5000,
        }
        axes.plot(points["y_m"], points["x_m"], "o", **style)
        facts = [rf"$N_\Gamma$ = {row.n_curves:.0f}"] if design == "level_curve" else []
        facts += [rf"$\beta$ = {row.beta:.4g}"] if np.isfinite(row.beta) else []
        aside = _out_of_view(axes, points)
        title = "From the file" if row.source == "file" else f"{row.size_label}, {row.source}"
        axes.set_title(f"({letter}) {title}: {', '.join([*facts, f'$Q$ = {row.q}'])}{aside}")
    return figure


def directions(context: Context, design: str) -> Figure:
    """For arrays that also resolve elevation: each grid from above, and as the array sees it."""
    table, outline = context.table("grids", design=design), context.table("outline")
    rows = context.table("designs", design=design).sort_values("size")[:_MOST_GRID_PANELS]
    if table.empty:
        return nothing_to_show(context, "This design gives a matrix, and no grid to draw.")
    figure = context.figure(0.05 + 0.58 * len(rows), columns=2.05)
    panels = figure.subplots(len(rows), 2, squeeze=False)
    farthest_m = float(np.hypot(outline["x_m"], outline["y_m"]).max())
    for (above, ahead), row in zip(panels, rows.itertuples(), strict=True):
        points = where(table, size=row.size, source=row.source)
        range_m = np.linalg.norm(points[["x_m", "y_m", "z_m"]], axis=1)
        # One scale for the users' distances; atoms far beyond them take its last colour.
        top_m = min(range_m.max(), 2 * np.hypot(farthest_m, range_m.min()))
        style = {"c": range_m, "vmax": top_m, "s": (1.3 * _dot_pt(row.q)) ** 2, "linewidths": 0}
        style |= {"cmap": "viridis", "rasterized": row.q > 5000}
        _ground(above, outline)
        above.scatter(points["y_m"], points["x_m"], **style)
        title = f"From above, $Q$ = {row.q}{_out_of_view(above, points)}"
        above.set(xlabel="$y$ (m)", title=title)
        dots = ahead.scatter(points["y_m"] / range_m, points["z_m"] / range_m, **style)
        ahead.set(xlabel=r"$\Gamma_y = y/R$", ylabel=r"$\Gamma_z = z/R$", title="From the array")
        beyond = "max" if top_m < range_m.max() else "neither"
        if np.ptp(range_m) > 1e-3 * top_m:
            figure.colorbar(dots, ax=ahead, label="Distance $R$ (m)", pad=0.02, extend=beyond)
    return figure
