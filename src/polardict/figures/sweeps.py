"""NMSE_opt, NMSE, paired gains and sum SE against a swept key."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from polardict.base.sweeps import keys_of, spelled
from polardict.figures.canvas import NMSE_OPT, Context, legend, literal
from polardict.figures.looks import DASHES, MARKERS
from polardict.figures.outside import outside_values
from polardict.figures.scales import along, draw_series
from polardict.tables.reading import leading_estimator, once_each, where

_MOST_ROWS = 12


def _series(context: Context, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Colour tells the designs apart, or the estimators if there is only one design."""
    if "estimator" not in table:
        for design, rows in table.groupby("design", sort=False):
            yield rows, context.design_style(design)
        return
    every = context.whole("nmse")
    on_grids = list(every[every["uses_dictionary"]]["estimator"].unique())
    for (design, estimator), rows in table.groupby(["design", "estimator"], sort=False):
        style = context.estimator_style(estimator)
        if len(context.designs) > 1 and estimator not in on_grids:
            style["markerfacecolor"] = "white"
        elif len(context.designs) > 1:
            own, index = context.design_style(design), on_grids.index(estimator)
            own |= {"linestyle": DASHES[index % len(DASHES)]}
            own["marker"] = MARKERS[(MARKERS.index(own["marker"]) + 6 * index) % len(MARKERS)]
            style = own | {"label": f"{own['label']}, {style['label']}"}
        yield rows, style


def _columns(
    context: Context, key: str, size_label: str, level: float
) -> Iterator[tuple[pd.DataFrame, str, str]]:
    """Each panel's rows, their column and its label."""
    designs, errors, rates, gains = (
        table[(table["size_label"] == size_label) & (table["source"] != "published")]
        for table in map(context.whole, ("designs", "nmse", "se", "gains"))
    )
    at, at_text = {context.level.column: level}, f"{level:g} {context.level.unit}".replace("-", "−")
    moves_grids = ("array." in key or "region." in key) and context.shows_floor
    if moves_grids:
        yield designs, "nmse_opt_db", f"{NMSE_OPT} (dB)"
    yield once_each(where(errors, **at)), "nmse_db", f"NMSE at {at_text} (dB)"
    gains = where(gains, **at, metric="nmse", estimator=leading_estimator(errors))
    gains = gains[gains["reference_source"] != "published"]
    if len(gains) and not moves_grids:
        reference = context.design_style(gains["reference_design"].iloc[0])["label"]
        yield gains, "gain", f"NMSE gain over {reference} (dB)"
    if context.shows_se:
        rates = once_each(where(rates, **at, combiner="mmse"))
        yield rates, "sum_se", f"Sum SE, MMSE, {at_text} (bit/s/Hz)"


def sweep(context: Context, key: str, size_label: str, level: float) -> Figure:
    """A row of panels for each combination of the other swept keys. `key` may be several."""
    columns = list(_columns(context, key, size_label, level))
    points, x = along(context.whole("designs"), key)
    others = [other for other in context.reference if other not in keys_of(key)]
    combinations = points[others].drop_duplicates().to_dict("records") if others else [{}]
    shown, is_wide = combinations[:_MOST_ROWS], len(columns) > 1
    figure = context.figure(0.05 + 0.62 * len(shown), columns=2.05 if is_wide else 1)
    handles: dict[str, Line2D] = {}
    are_designs_named = len(context.designs) > 1 and context.whole("nmse")["uses_dictionary"].any()
    rows = figure.subplots(len(shown), len(columns), squeeze=False)
    for panels, fixed in zip(rows, shown, strict=True):
        for axes, (table, y, label) in zip(panels, columns, strict=True):
            own = table.merge(points[[*{x, *keys_of(key)}]].drop_duplicates())
            series = list(_series(context, where(own, **fixed)))
            drawn = draw_series(axes, series, points[x], y, context.intervals)
            lines: dict[str, Line2D] = {str(line.get_label()): line for line in drawn}
            axes.set_ylabel(label)
            if y == "gain":
                axes.axhline(0, color="black", linewidth=0.6)
            if y == "nmse_db" and points[x].dtype.kind in "iuf":
                outside = where(context.whole("benchmarks"), **fixed, snr_db=level, estimator="")
                lines |= {str(h.get_label()): h for h in outside_values(context, axes, outside, x)}
            # NMSE_opt's curves have their designs' colours, which the other panels explain.
            handles |= {} if y == "nmse_opt_db" and are_designs_named else lines
        named = (f"{k} = {literal(spelled(v))}" for k, v in fixed.items())
        panels[len(panels) // 2].set_title(", ".join([f"Size {size_label}", *named]))
    if len(combinations) > len(shown):
        figure.supxlabel(
            f"The first {len(shown)} of {len(combinations)} combinations; the tables hold all."
        )
    legend(figure, list(handles.values()), 4 if is_wide else 2, grow=True)
    return figure
