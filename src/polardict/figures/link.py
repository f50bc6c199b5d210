"""Figures 7 and 8, and the estimators beside their limits: everything against power or SNR."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from polardict.figures.canvas import (
    NMSE_OPT,
    SE_LABEL,
    Context,
    key,
    legend,
    nothing_to_show,
)
from polardict.figures.outside import outside_values
from polardict.tables.reading import leading_estimator, once_each, where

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
        handles.append(context.curve(axes, rows, context.level.column, y, **style))
    return handles


def _estimator_curves(
    context: Context, axes: Axes, table: pd.DataFrame, y: str, **style: Any
) -> dict[str, Line2D]:
    """Estimators first, and then bounds and oracles."""
    styles = {name: context.estimator_style(name) | style for name in table["estimator"].unique()}
    return {
        name: context.curve(
            axes, where(table, estimator=name), context.level.column, y, **styles[name]
        )
        for name in sorted(styles, key=lambda name: "linestyle" in styles[name])
    }


def _outside(context: Context, axes: Axes, drawn: pd.DataFrame) -> list[Line2D]:
    """Published values, and those of the authors' code for the curves that are `drawn`."""
    table = context.table("benchmarks")
    is_here = table["design"].isin(drawn["design"]) & table["size"].isin(drawn["size"])
    is_drawn = table["estimator"].isin(["", *drawn["estimator"]])
    return outside_values(
        context, axes, table[is_drawn & (is_here | table["size"].isna())], "snr_db"
    )


def _title(context: Context, rows: pd.DataFrame, size_label: str) -> str:
    size = rf"{size_label[:-1]}$M$" if size_label.endswith("M") else size_label
    return f"{context.estimator_style(rows['estimator'].iloc[0])['label']}, $Q$ ≤ {size}"


def _compared(context: Context, name: str, size_label: str) -> pd.DataFrame:
    table = context.table(name, size_label=size_label)
    return where(table, estimator=leading_estimator(table))


def _free(context: Context, name: str, size_label: str) -> pd.DataFrame:
    """The estimators that need no dictionary. The paper's own figures have none."""
    table = once_each(context.table(name, size_label=size_label))
    return table[~table["uses_dictionary"] & (not context.is_papers_model)]


def nmse(context: Context, size_label: str) -> Figure:
    table = _compared(context, "nmse", size_label)
    if table.empty:
        return nothing_to_show(context, "No configured estimator gives an NMSE.")
    figure = context.figure(0.72)
    axes = figure.subplots()
    handles = _design_curves(context, axes, table, "nmse_db")
    free = _free(context, "nmse", size_label)
    handles += _estimator_curves(context, axes, free, "nmse_db", markerfacecolor="white").values()
    floors = context.table("designs", size_label=size_label)
    for row in floors.itertuples() if context.shows_floor else ():
        colour = context.design_style(row.design)["color"]
        axes.axhspan(row.nmse_opt_lo_db, row.nmse_opt_hi_db, color=colour, alpha=0.15, linewidth=0)
        axes.axhline(row.nmse_opt_db, color=colour, linestyle=":", linewidth=0.8, zorder=1)
    handles += [key(f"{NMSE_OPT} of each", linestyle=":")] if context.shows_floor else []
    handles += _outside(context, axes, pd.concat([table, free]))
    title = _title(context, table, size_label)
    title = f"Dictionaries under {title}" if len(free) else title
    axes.set(xlabel=context.level.label, ylabel="NMSE (dB)", title=title)
    legend(figure, handles, grow=True)
    return figure


def se(context: Context, size_label: str) -> Figure:
    table = _compared(context, "se", size_label)
    if table.empty:
        return nothing_to_show(context, "No configured estimator gives a spectral efficiency.")
    figure = context.figure(0.72)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, combiner in zip(panels, ("mr", "mmse"), strict=True):
        handles = _design_curves(context, axes, where(table, combiner=combiner), "sum_se")
        free = where(_free(context, "se", size_label), combiner=combiner)
        handles += _estimator_curves(
            context, axes, free, "sum_se", markerfacecolor="white"
        ).values()
        axes.set(
            xlabel=context.level.label,
            title=f"{combiner.upper()}, {_title(context, table, size_label)}",
        )
    panels[0].set(ylabel=SE_LABEL, ylim=(0, None))
    legend(figure, handles, grow=True)
    return figure


def estimators(context: Context, design: str, size_label: str) -> Figure:
    def own(name: str, **values: Any) -> pd.DataFrame:
        table = context.table(name, design=design, size_label=size_label, **values)
        return table[table["source"] != "published"]

    figure = context.figure(1.35 if context.shows_se else 0.9)
    heights = [3, 2] if context.shows_se else [1]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    errors, row = panels[0], own("designs").iloc[0]
    curves = _estimator_curves(context, errors, own("nmse"), "nmse_db")
    for rates in panels[1:]:
        curves |= _estimator_curves(context, rates, own("se", combiner="mmse"), "sum_se")
        rates.set(ylabel="Sum SE, MMSE (bit/s/Hz)", ylim=(0, None))
    handles = [*curves.values(), *_outside(context, errors, own("nmse"))]
    if own("nmse")["uses_dictionary"].any():
        errors.set_title(f"Dictionary: {context.design_style(design)['label']}, $Q$ = {row['q']}")
        if context.shows_floor:
            label = f"{NMSE_OPT} of the grid"
            handles += [errors.axhline(row["nmse_opt_db"], color="0.3", linestyle=":", label=label)]
    errors.set_ylabel("NMSE (dB)")
    panels[-1].set_xlabel(context.level.label)
    legend(figure, handles, grow=True)
    return figure
