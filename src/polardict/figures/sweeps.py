"""NMSE_opt, NMSE and sum SE against a swept key."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from polardict.figures.canvas import DASHES, NMSE_OPT, Context, curve, legend, literal
from polardict.figures.canvas import key as legend_key
from polardict.tables.reading import spelled, where

_MOST_ROWS = 12
_AXIS_LABELS = {
    "array.antennas": "Antennas $M$",
    "array.spacing_wavelengths": r"Spacing $\delta$ (wavelengths)",
    "array.carrier_ghz": "Carrier (GHz)",
    "array.height_m": "Height $b$ (m)",
    "region.rho_min_m": r"Least distance $\rho_\min$ (m)",
    "region.rho_max_m": r"Greatest distance $\rho_\max$ (m)",
    "region.phi_max_deg": r"Half-angle $\varphi_\max$ (degrees)",
    "link.users": "Users $K$",
    "link.rf_chains": r"RF chains $N_\mathrm{RF}$",
    "link.pilot_slots": r"Pilot slots $\tau$",
    "link.coherence_block": r"Coherence block $\tau_c$ (uses)",
    "link.noise_dbm": r"Noise power $\sigma^2$ (dBm)",
}


def _panel(context: Context, axes: Axes, table: pd.DataFrame, key: str, y: str) -> None:
    names = [entry["name"] for entry in context.estimators]
    if "estimator" not in table:
        table = table.assign(estimator=names[0], uses_dictionary=True)
    # An estimator without a dictionary has the same rows under every design.
    table = table[table["uses_dictionary"] | (table["design"] == context.designs[0]["name"])]
    for (design, estimator), rows in table.groupby(["design", "estimator"], sort=False):
        style = (
            context.design_style(design)
            if rows["uses_dictionary"].all()
            else {"color": "0.5", "marker": "."}
        )
        curve(axes, rows, key, y, linestyle=DASHES[names.index(estimator) % len(DASHES)], **style)


def _as_categories(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """Words and booleans as text, which Matplotlib spaces evenly."""
    if table[key].dtype.kind in "iuf":
        return table
    return table.assign(**{key: table[key].map(lambda value: literal(spelled(value)))})


def _scale(axes: Axes, values: pd.Series) -> None:
    if values.dtype.kind not in "iuf":
        return
    if values.min() > 0 and values.max() >= 10 * values.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    if values.nunique() <= 7:
        axes.set_xticks(
            values.unique(), [f"{value:g}".replace("-", "−") for value in values.unique()]
        )


def sweep(context: Context, key: str, size_label: str) -> Figure:
    """A row of panels for each combination of the other swept keys."""
    designs, errors, rates = (
        _as_categories(where(context.whole(n), size_label=size_label), key)
        for n in ("designs", "nmse", "se")
    )
    column = context.level.column
    levels = np.unique([*errors[column], *rates[column]])
    level = levels[np.abs(levels - getattr(context, f"sweep_{column}")).argmin()]
    at, at_text = {column: level}, f"{level:g} {context.level.unit}"
    columns = [
        (designs, "nmse_opt_db", f"{NMSE_OPT} (dB)"),
        (where(errors, **at), "nmse_db", f"NMSE at {at_text} (dB)"),
        (
            where(rates, **at, combiner="mmse"),
            "sum_se",
            f"Sum SE, MMSE, {at_text} (bit/s/Hz)",
        ),
    ]
    others = [other for other in context.reference if other != key]
    combinations = list(product(*(np.unique(designs[other]) for other in others)))
    shown = combinations[:_MOST_ROWS]
    figure = context.figure(0.17 + 0.58 * len(shown), columns=2.05)
    for panels, values in zip(figure.subplots(len(shown), 3, squeeze=False), shown, strict=True):
        fixed = dict(zip(others, values, strict=True))
        for axes, (table, y, label) in zip(panels, columns, strict=True):
            _panel(context, axes, where(table[table["source"] != "published"], **fixed), key, y)
            _scale(axes, designs[key])
            axes.set(xlabel=_AXIS_LABELS.get(key, key), ylabel=label)
        panels[1].set_title(
            ", ".join(
                [f"Size {size_label}", *(f"{k} = {literal(spelled(v))}" for k, v in fixed.items())]
            )
        )
    if len(combinations) > len(shown):
        figure.supxlabel(
            f"The first {len(shown)} of {len(combinations)} combinations; the tables hold all."
        )
    handles = [legend_key(**context.design_style(entry["name"])) for entry in context.designs]
    for index, entry in enumerate(context.estimators if len(context.estimators) > 1 else ()):
        handles.append(
            legend_key(
                context.estimator_style(entry["name"])["label"],
                linestyle=DASHES[index % len(DASHES)],
            )
        )
    legend(figure, handles, 6)
    return figure
