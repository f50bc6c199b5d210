"""Figures 7 and 8, and the estimators beside their limits: everything against transmit power."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from polardict.figures.canvas import (
    NMSE_OPT,
    SE_LABEL,
    Context,
    curve,
    key,
    legend,
    nothing_to_show,
)
from polardict.tables.reading import leading_estimator, where

_LIMITS = ("cramer_rao", "perfect_csi")
_PUBLISHED: dict[str, Any] = {
    "linestyle": "--",
    "markerfacecolor": "white",
    "markersize": 4.8,
    "zorder": 1.9,
}


def _design_curves(context: Context, axes: Axes, table: pd.DataFrame, y: str) -> list[Line2D]:
    handles = []
    has_published = (table["source"] == "published").any()
    for (design, source), rows in table.groupby(["design", "source"], sort=False):
        style = context.design_style(design) | (_PUBLISHED if source == "published" else {})
        if has_published and source != "file":
            style["label"] += f", {source}"
        handles.append(curve(axes, rows, context.level.column, y, **style))
    return handles


def _title(context: Context, rows: pd.DataFrame, size_label: str) -> str:
    size = rf"{size_label[:-1]}$M$" if size_label.endswith("M") else size_label
    return f"{context.estimator_style(rows['estimator'].iloc[0])['label']}, $Q$ ≤ {size}"


def _compared(context: Context, name: str, size_label: str) -> pd.DataFrame:
    table = context.table(name, size_label=size_label)
    return where(table, estimator=leading_estimator(table))


def nmse(context: Context, size_label: str) -> Figure:
    table = _compared(context, "nmse", size_label)
    if table.empty:
        return nothing_to_show(context, "No configured estimator gives an NMSE.")
    figure = context.figure(0.76 + 0.045 * len(context.designs))
    axes = figure.subplots()
    handles = _design_curves(context, axes, table, "nmse_db")
    for row in context.table("designs", size_label=size_label).itertuples():
        colour = context.design_style(row.design)["color"]
        axes.axhspan(row.nmse_opt_lo_db, row.nmse_opt_hi_db, color=colour, alpha=0.15, linewidth=0)
        axes.axhline(row.nmse_opt_db, color=colour, linestyle=":", linewidth=0.8, zorder=1)
    axes.set(
        xlabel=context.level.label, ylabel="NMSE (dB)", title=_title(context, table, size_label)
    )
    legend(figure, [*handles, key(f"{NMSE_OPT} of each", linestyle=":")])
    return figure


def se(context: Context, size_label: str) -> Figure:
    table = _compared(context, "se", size_label)
    if table.empty:
        return nothing_to_show(context, "No configured estimator gives a spectral efficiency.")
    figure = context.figure(0.72 + 0.045 * len(context.designs))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, combiner in zip(panels, ("mr", "mmse"), strict=True):
        handles = _design_curves(context, axes, where(table, combiner=combiner), "sum_se")
        axes.set(
            xlabel=context.level.label,
            title=f"{combiner.upper()}, {_title(context, table, size_label)}",
        )
    panels[0].set(ylabel=SE_LABEL, ylim=(0, None))
    legend(figure, handles)
    return figure


def estimators(context: Context, design: str, size_label: str) -> Figure:
    figure = context.figure(1.35)
    errors, rates = figure.subplots(2, sharex=True)
    handles: dict[str, Line2D] = {}
    panels: list[tuple[Axes, str, str, dict[str, Any]]] = [
        (errors, "nmse", "nmse_db", {}),
        (rates, "se", "sum_se", {"combiner": "mmse"}),
    ]
    for axes, name, y, only in panels:
        table = context.table(name, design=design, size_label=size_label, **only)
        for estimator, rows in table[table["source"] != "published"].groupby(
            "estimator", sort=False
        ):
            style = context.estimator_style(estimator)
            if estimator in _LIMITS:
                dashes = ("--", "-.")[_LIMITS.index(estimator)]
                style |= {
                    "color": "0.3",
                    "linestyle": dashes,
                    "marker": "" if len(rows) > 1 else "_",
                    "zorder": 3,
                }
            handles[estimator] = curve(axes, rows, context.level.column, y, **style)
    own = context.table("designs", design=design, size_label=size_label)
    row = own[own["source"] != "published"].iloc[0]
    floor = errors.axhline(
        row["nmse_opt_db"], color="0.3", linestyle=":", label=f"{NMSE_OPT} of the grid"
    )
    errors.set(
        ylabel="NMSE (dB)", title=f"{context.design_style(design)['label']}, $Q$ = {row['q']}"
    )
    rates.set(xlabel=context.level.label, ylabel="Sum SE with MMSE (bit/s/Hz)", ylim=(0, None))
    legend(figure, [*handles.values(), floor])
    return figure
