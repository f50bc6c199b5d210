"""Figures 1, 2, 3, 5 and 6: the baseline's coherence, level curves and grids."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polardict.figures.canvas import COLOURS, Context, legend, nothing_to_show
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


def _plan_views(context: Context, count: int) -> tuple[Figure, list[Axes]]:
    """Stacked views of the ground from above, with the array at the bottom and the sector drawn."""
    outline = context.table("outline")
    across_m, ahead_m = 1.05 * outline["y_m"].max(), 1.06 * outline["x_m"].max()
    across_m = max(across_m, 0.6 * ahead_m)
    figure = context.figure(0.07 + count * (0.43 * ahead_m / across_m + 0.1))
    panels = list(figure.subplots(count, squeeze=False, sharex=True)[:, 0])
    for axes in panels:
        axes.plot(outline["y_m"], outline["x_m"], color="0.3", linewidth=0.6)
        axes.set(xlim=(-across_m, across_m), ylim=(0, ahead_m), aspect="equal", ylabel="$x$ (m)")
        axes.grid(False)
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
        dot_pt = float(np.clip(38 / np.sqrt(row.q), 0.4, 3))
        style = {
            "color": colour,
            "markersize": dot_pt,
            "markeredgewidth": 0,
            "rasterized": row.q > 5000,
        }
        axes.plot(points["y_m"], points["x_m"], "o", **style)
        facts = [rf"$N_\Gamma$ = {row.n_curves:.0f}"] if design == "level_curve" else []
        facts += [rf"$\beta$ = {row.beta:.4g}"] if np.isfinite(row.beta) else []
        unseen = (points["y_m"].abs() > axes.get_xlim()[1]) | ~points["x_m"].between(
            *axes.get_ylim()
        )
        aside = f" ({unseen.sum()} out of view)" if unseen.any() else ""
        title = "From the file" if row.source == "file" else f"{row.size_label}, {row.source}"
        axes.set_title(f"({letter}) {title}: {', '.join([*facts, f'$Q$ = {row.q}'])}{aside}")
    return figure
