"""NMSE_opt, NMSE, paired gains and sum SE against a swept key."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from polardict.figures.canvas import DASHES, MARKERS, NMSE_OPT, Context, curve, legend, literal
from polardict.figures.outside import outside_values
from polardict.tables.reading import leading_estimator, nearest, once_each, spelled, where

_MOST_ROWS = 12
_AXIS_LABELS = {
    "array.antennas": "Antennas $M$",
    "array.spacing_wavelengths": r"Spacing $\delta$ (wavelengths)",
    "array.carrier_ghz": "Carrier (GHz)",
    "array.height_m": "Height $b$ (m)",
    "region.rho_min_m": r"Least distance $\rho_\min$ (m)",
    "region.rho_max_m": r"Greatest distance $\rho_\max$ (m)",
    "region.phi_max_deg": r"Half-angle $\varphi_\max$ (degrees)",
    "array.rows": "Rows of the array",
    "region.user_height_min_m": "Least user height (m)",
    "region.user_height_max_m": "Greatest user height (m)",
    "band.bandwidth_ghz": "Bandwidth $B$ (GHz)",
    "band.subcarriers": "Subcarriers $S$",
    "band.beam_split": "Beam split",
    "channel.model": "Channel model",
    "channel.rice_factor_db": "Rice factor (dB)",
    "channel.scatterers": "Scatterers per user",
    "channel.paths": "Paths per user",
    "channel.clusters": "Clusters per user",
    "channel.rays": "Rays per cluster",
    "channel.angle_spread_deg": "Angle spread (degrees)",
    "channel.range_spread_m": "Range spread (m)",
    "channel.gain_error_db": "Antenna gain error (dB)",
    "channel.phase_error_deg": "Antenna phase error (degrees)",
    "estimation.atoms": "Atoms picked",
    "link.combiner": "Entries of the combiner $A$",
    "link.noise_at": "Where the noise enters",
    "link.users": "Users $K$",
    "link.rf_chains": r"RF chains $N_\mathrm{RF}$",
    "link.pilot_slots": r"Pilot slots $\tau$",
    "link.coherence_block": r"Coherence block $\tau_c$ (uses)",
    "link.noise_dbm": r"Noise power $\sigma^2$ (dBm)",
}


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
            own |= {"marker": MARKERS[-index % len(MARKERS)]} if index else {}
            style = own | {"label": f"{own['label']}, {style['label']}"}
        yield rows, style


def _panel(
    context: Context, axes: Axes, table: pd.DataFrame, key: str, y: str
) -> dict[str, Line2D]:
    """Words and flags have no order to join, so their points stand side by side, with bars."""
    values, series = context.whole("designs")[key], list(_series(context, table))
    if values.dtype.kind in "iuf":
        _scale(axes, values)
    else:
        places = {value: index for index, value in enumerate(values.unique())}
        words = [literal(spelled(value).rpartition("/")[2]) for value in places]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(words)) > 28 else {}
        axes.set_xticks(range(len(places)), words, **slant)
        axes.set_xlim(-0.5, len(places) - 0.5)
        axes.grid(False, axis="x")
        shifts = np.linspace(-0.3, 0.3, len(series) + 2)[1:-1]
        series = [
            (rows.assign(**{key: rows[key].map(places) + shift}), style | {"linestyle": "none"})
            for (rows, style), shift in zip(series, shifts, strict=True)
        ]
    return {style["label"]: curve(axes, rows, key, y, **style) for rows, style in series}


def _scale(axes: Axes, values: pd.Series) -> None:
    if values.min() > 0 and values.max() >= 10 * values.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    if values.nunique() <= 7:
        axes.set_xticks(
            values.unique(), [f"{value:g}".replace("-", "−") for value in values.unique()]
        )


def _columns(
    context: Context, key: str, size_label: str, level: float
) -> Iterator[tuple[pd.DataFrame, str, str]]:
    """Each panel's rows, their column and its label."""
    designs, errors, rates, gains = (
        table[(table["size_label"] == size_label) & (table["source"] != "published")]
        for table in map(context.whole, ("designs", "nmse", "se", "gains"))
    )
    at, at_text = {context.level.column: level}, f"{level:g} {context.level.unit}".replace("-", "−")
    moves_grids = key.startswith(("array.", "region.")) and context.shows_floor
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


def sweep(context: Context, key: str, size_label: str) -> Figure:
    """A row of panels for each combination of the other swept keys."""
    column = context.level.column
    levels = sorted({*context.whole("nmse")[column], *context.whole("se")[column]})
    level = nearest(levels, getattr(context, f"sweep_{column}"))
    columns = list(_columns(context, key, size_label, level))
    others = [other for other in context.reference if other != key]
    combinations = list(product(*(context.whole("designs")[other].unique() for other in others)))
    shown, is_wide = combinations[:_MOST_ROWS], len(columns) > 1
    figure = context.figure(0.05 + 0.62 * len(shown), columns=2.05 if is_wide else 1)
    handles: dict[str, Line2D] = {}
    are_designs_named = len(context.designs) > 1 and context.whole("nmse")["uses_dictionary"].any()
    rows = figure.subplots(len(shown), len(columns), squeeze=False)
    for panels, values in zip(rows, shown, strict=True):
        fixed = dict(zip(others, values, strict=True))
        for axes, (table, y, label) in zip(panels, columns, strict=True):
            lines = _panel(context, axes, where(table, **fixed), key, y)
            axes.set(xlabel=_AXIS_LABELS.get(key, key), ylabel=label)
            if y == "gain":
                axes.axhline(0, color="black", linewidth=0.6)
            if y == "nmse_db" and table[key].dtype.kind in "iuf":
                outside = where(context.whole("benchmarks"), **fixed, snr_db=level, estimator="")
                lines |= {
                    str(h.get_label()): h for h in outside_values(context, axes, outside, key)
                }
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
