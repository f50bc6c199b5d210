"""Figure 4, the design surface, and NMSE_opt against the dictionary's size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from polardict.figures.canvas import NMSE_OPT, Context, curve, key, legend
from polardict.figures.looks import COLOURS
from polardict.tables.names import THEORY
from polardict.tables.reading import where

_MOST_STRIPS = 4
_CHOSEN: dict[str, Any] = {
    "marker": "*",
    "markersize": 9,
    "markerfacecolor": "#D55E00",
    "markeredgecolor": "white",
    "linestyle": "none",
}
_PUBLISHED: dict[str, Any] = {
    "marker": "o",
    "markersize": 8.5,
    "markerfacecolor": "none",
    "markeredgecolor": "black",
    "linestyle": "none",
}


def _heat_map(figure: Figure, axes: Axes, table: pd.DataFrame) -> None:
    """A pixel column per N_Γ. With fewer pixels, columns are averaged and none is dropped."""
    values = table.pivot(index="beta", columns="n_curves", values="nmse_opt_db")
    curves, betas = values.columns.to_numpy(), values.index.to_numpy()
    half_step = (betas[1] - betas[0]) / 2
    extent = (curves[0] - 0.5, curves[-1] + 0.5, betas[0] - half_step, betas[-1] + half_step)
    # Repeating rows keeps the filter that protects the columns from blurring them.
    cells = np.repeat(values.to_numpy(), max(256 // len(betas), 1), axis=0)
    filtering = "hanning" if len(curves) > 150 else "nearest"
    image = axes.imshow(
        cells,
        origin="lower",
        aspect="auto",
        extent=extent,
        cmap="cividis",
        interpolation=filtering,
        interpolation_stage="data",
    )
    figure.colorbar(image, ax=axes, label=f"{NMSE_OPT} (dB)", pad=0.02)
    axes.set(xlim=extent[:2], ylim=extent[2:], ylabel=r"Distance sampling factor $\beta$")
    axes.grid(False)


def _mark_optima(context: Context, axes: Axes, y: str, **only: int) -> list[Line2D]:
    handles = []
    for source, label, style in (
        ("published", "Published", _PUBLISHED),
        ("searched", "Chosen optimum", _CHOSEN),
    ):
        rows = context.table("designs", design="level_curve", source=source, **only)
        if len(rows):
            handles += axes.plot(rows["n_curves"], rows[y], label=label, **style)
    return handles


def surface(context: Context) -> Figure:
    """The surface, and under it a strip per size that follows its contour."""
    contours = list(context.table("contours", design="level_curve").groupby("size"))
    strips = contours[-_MOST_STRIPS:]
    figure = context.figure(0.8 + 0.3 * len(strips))
    top, *lower = figure.subplots(
        1 + len(strips), sharex=True, height_ratios=[2.3] + [1] * len(strips)
    )
    _heat_map(figure, top, context.table("surface"))
    tag = {"facecolor": "0.15", "edgecolor": "none", "alpha": 0.6, "pad": 1}
    for size, rows in contours:
        top.plot(rows["n_curves"], rows["beta"], "--", color="white", linewidth=0.9)
        spot = rows[["n_curves", "beta"]].iloc[int(0.65 * len(rows))]
        top.annotate(
            f"$Q$ = {size}",
            tuple(spot),
            (5, -5),
            textcoords="offset points",
            color="white",
            va="top",
            bbox=tag,
        )
    for axes, (size, rows) in zip(lower, strips, strict=True):
        curve(axes, rows, "n_curves", "nmse_opt_db", color=COLOURS[1], linewidth=0.3)
        _mark_optima(context, axes, "nmse_opt_db", size=size)
        axes.text(0.98, 0.07, f"Along $Q$ = {size}", transform=axes.transAxes, ha="right")
        axes.set_ylabel(f"{NMSE_OPT} (dB)")
        axes.margins(y=0.15)
    lower[-1].set_xlabel(r"Number of level curves $N_\Gamma$")
    edged = [withStroke(linewidth=2.4, foreground="0.3")]
    contour_key = key("Constant $Q$", color="white", linestyle="--", path_effects=edged)
    legend(figure, [contour_key, *_mark_optima(context, top, "beta")], 3)
    return figure


def size_curve(context: Context) -> Figure:
    table = context.table("size_curve")
    figure = context.figure(0.85)
    axes = figure.subplots()
    handles = [
        context.curve(
            axes,
            where(table, design=entry["name"]),
            "q",
            "nmse_opt_db",
            **context.design_style(entry["name"]),
        )
        for entry in context.designs
    ]
    theory = where(table, design=THEORY)
    if len(theory):
        handles += axes.plot(
            theory["q"], theory["nmse_opt_db"], ":", color="0.35", label="Quantisation theory"
        )
    axes.set(xscale="log", xlabel="Dictionary size $Q$ (atoms)", ylabel=f"{NMSE_OPT} (dB)")
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    legend(figure, handles, 3 if len(handles) < 6 else 2)
    return figure
