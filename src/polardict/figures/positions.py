"""The error in the users' positions, against power or SNR and over the region."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from polardict.figures.canvas import Context, legend, nothing_to_show
from polardict.figures.series import Chosen, series_of
from polardict.simulation.metrics.position import OUTLIER_M
from polardict.tables.reading import once_each, where

_NONE = "None of these estimators gives a position."
_PANELS = {
    "median_m": "Median error (m)",
    "p90_m": "90th percentile (m)",
    "outlier_share": f"Errors over {OUTLIER_M:g} m",
}
_METHOD = ["estimator", "design", "uses_dictionary"]


def _label(context: Context, estimator: str, design: str, uses_dictionary: bool) -> str:
    label = context.spell("estimator", estimator)
    return f"{label}, {context.spell('design', design)}" if uses_dictionary else label


def position(context: Context, size_label: str, curves: list[Chosen]) -> Figure:
    table = context.table("position", size_label=size_label)
    table = table[table["source"] != "published"].replace(np.inf, np.nan)
    x = context.level.column
    if table.empty or not (series := series_of(table, x, curves, spell=context.spell)):
        return nothing_to_show(context, _NONE)
    figure = context.figure(0.7, columns=2)
    panels = figure.subplots(1, len(_PANELS))
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        handles = [context.curve(axes, rows, x, column, **style) for rows, style in series]
        axes.set(xlabel=context.level.label, ylabel=label)
        if column.endswith("_m") and (table[column] > 0).any():
            axes.set_yscale("log")
    panels[-1].yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure, handles, columns=3, grow=True)
    return figure


def position_map(context: Context, size_label: str, level: float) -> Figure:
    table = once_each(context.table("position_map", size_label=size_label))
    table = table[table["source"] != "published"]
    if table.empty:
        return nothing_to_show(context, _NONE)
    table = where(table, **{context.level.column: level})
    methods = list(table.groupby(_METHOD, sort=False))
    columns = min(len(methods), 2)
    rows = -(-len(methods) // columns)
    figure = context.figure(0.55 * rows + 0.1, columns=columns)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    finite_m = table["rms_m"][np.isfinite(table["rms_m"]) & (table["rms_m"] > 0)]
    low_m, high_m = np.quantile(finite_m, [0.02, 0.98]) if len(finite_m) else (0.1, 1)
    high_m = max(high_m, 2 * low_m)
    scale = LogNorm(low_m, high_m)
    for axes, (method, users) in zip(panels, methods, strict=False):
        errors_m = users["rms_m"].clip(low_m / 2, high_m * 2)
        dots = axes.scatter(users["y_m"], users["x_m"], 6, errors_m, norm=scale, linewidths=0)
        axes.plot(0, 0, "^", color="black")
        axes.set(aspect="equal", title=_label(context, *method))
        axes.set(xlabel="$y$ (m)", ylabel="$x$ (m)")
        axes.label_outer()
    for axes in panels[len(methods) :]:
        axes.remove()
    label = f"RMS error (m) at {level:g} {context.level.unit}".replace("-", "−")
    figure.colorbar(dots, ax=list(panels[: len(methods)]), label=label, extend="both", shrink=0.8)
    return figure
