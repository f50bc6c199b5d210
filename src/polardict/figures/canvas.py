"""The look that all figures share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from polardict.base.arrays import Real
from polardict.base.intervals import interval_columns
from polardict.figures.looks import look
from polardict.tables.names import LEVELS, Level
from polardict.tables.reading import read_file, where

NMSE_OPT = r"NMSE$_\mathrm{opt}$"
BAND_OPACITY, EDGE_OPACITY = 0.15, 0.55
SE_LABEL = "Sum SE (bit/s/Hz)"
_MOST_LABEL_CHARACTERS = 30


def literal(text: str, most_characters: int = _MOST_LABEL_CHARACTERS) -> str:
    """Users' text, short enough for a legend and never read as mathematics."""
    # Long names of files often differ only at one end.
    half = most_characters // 2
    short = text if len(text) <= 2 * half else f"{text[: half - 1]}…{text[-half:]}"
    return short.replace("$", r"\$")


@dataclass
class Context:
    files: dict[str, Path]
    # The rows that it may see of tables by dictionary; see `catalogue.Entry.only`.
    only: dict[str, list[str]]
    # The value of each swept key at which figures that are not against it are drawn.
    reference: dict[str, Any]
    designs: list[dict[str, Any]]
    estimators: list[dict[str, Any]]
    width_in: float
    dpi: int
    font_pt: float
    formats: list[str]
    intervals: str
    # Only figures of the Monte Carlo get the next four.
    level_key: str = ""
    # Whether NMSE_opt, and sum SE, mean something beside this run's NMSE.
    shows_floor: bool = False
    shows_se: bool = False
    is_papers_model: bool = False
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def level(self) -> Level:
        return LEVELS[self.level_key]

    def whole(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            table = read_file(self.files[name])
            for column in self.only.keys() & set(table) if "size_label" in table else ():
                table = table[table[column].isin(self.only[column])]
            self._tables[name] = table
        return self._tables[name]

    def table(self, name: str, **values: Any) -> pd.DataFrame:
        return where(self.whole(name), **self.reference, **values)

    def curve(self, axes: Axes, rows: pd.DataFrame, x: str, y: str, **style: Any) -> Line2D:
        return curve(axes, rows, x, y, self.intervals, **style)

    def figure(self, height: float, columns: float = 1) -> Figure:
        """A figure whose height is given in column widths."""
        return Figure((columns * self.width_in, height * self.width_in), layout="constrained")

    def design_style(self, name: str) -> dict[str, Any]:
        return _style(next(entry for entry in self.designs if entry["name"] == name))

    def estimator_style(self, name: str) -> dict[str, Any]:
        return _style(next(entry for entry in self.estimators if entry["name"] == name))

    def spell(self, column: str, name: str) -> str:
        """The label of an estimator or a design."""
        style = self.estimator_style if column == "estimator" else self.design_style
        return str(style(name)["label"])


def _style(entry: dict[str, Any]) -> dict[str, Any]:
    return {"label": literal(entry["label"])} | look(entry["style"], entry["is_limit"])


def axes_or_new(ax: Axes | None) -> Axes:
    """pyplot loads only here, so that the workflow's jobs never pay for it."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()


class Curve(Line2D):
    """A line that keeps its intervals, for pgfplots. Those that it does not draw are None."""

    band: Real | None = None
    # The low and high ends along each axis that has bars.
    bars: dict[str, Real]


def curve(
    axes: Axes, rows: pd.DataFrame, x: str, y: str, intervals: str = "bands", **style: Any
) -> Curve:
    """The columns of the intervals are named after `x` and `y`. Lone points get bars, not bands."""
    rows, colour = rows.sort_values(x), style["color"]
    is_lone = len(rows) == 1 or style.get("linestyle") == "none"
    if is_lone and "marker" not in style:
        style |= {"marker": "_", "markersize": 9}
    elif is_lone:
        style["linestyle"] = "none"
    line = Curve(rows[x].to_numpy(float), rows[y].to_numpy(float), **style)
    line.bars = {
        axis: rows[list(ends)].to_numpy(float).T
        for axis, ends in (("x", interval_columns(x)[1:]), ("y", interval_columns(y)[1:]))
        if intervals != "none" and set(ends) <= set(rows)
    }
    if intervals == "bands" and not is_lone and list(line.bars) == ["y"]:
        line.band = line.bars.pop("y")
        # Where bands overlap, their edges tell whose each is.
        shades: Any = {"facecolor": (colour, BAND_OPACITY), "edgecolor": (colour, EDGE_OPACITY)}
        axes.fill_between(rows[x], *line.band, linewidth=0.3 * (len(rows) < 100), **shades)
    if "x" in line.bars:
        low, high = line.bars["x"]
        axes.hlines(rows[y], low, high, color=colour, linewidth=0.5)
    if "y" in line.bars:
        ends = line.bars["y"]
        axes.vlines(rows[x], *ends, color=colour, linewidth=0.5)
        axes.scatter([*rows[x]] * 2, ends.ravel(), 12, color=colour, marker="_", linewidths=0.5)
    axes.add_line(line)
    axes.autoscale_view()
    return line


def key(label: str, **style: Any) -> Line2D:
    """A legend entry that explains a line style."""
    style.setdefault("color", "0.35")
    return Line2D([], [], label=label, **style)


def legend(figure: Figure, handles: Sequence[Artist], columns: int = 2, grow: bool = False) -> None:
    """Above the axes, where it can hide no data. With `grow`, the figure makes room for it.

    Long names get fewer columns, and at last smaller letters, until the legend fits.
    """
    labels = [str(handle.get_label()) for handle in handles]
    rows_with_room = 0 if grow else -(-len(handles) // columns)
    font_pt = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
    while True:
        made = figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, fontsize=font_pt
        )
        # Its margins are empty, and may stick out.
        margins = 2 * made.borderpad * font_pt * figure.dpi / 72
        if made.get_window_extent().width - margins <= figure.bbox.width or font_pt < 2:
            break
        made.remove()
        columns, font_pt = (columns - 1, font_pt) if columns > 1 else (1, 0.95 * font_pt)
    rows = -(-len(handles) // columns) - rows_with_room
    figure.set_figheight(figure.get_figheight() + rows * matplotlib.rcParams["font.size"] / 58)


def nothing_to_show(context: Context, reason: str) -> Figure:
    figure = context.figure(0.2)
    figure.text(0.5, 0.5, reason, ha="center", va="center", wrap=True)
    return figure


def rc_settings(font_pt: float) -> dict[Any, Any]:
    return {
        "font.family": ["STIXGeneral", "DejaVu Sans"],
        "mathtext.fontset": "stix",
        "font.size": font_pt,
        "axes.titlesize": font_pt,
        "axes.titlepad": 3,
        "legend.fontsize": font_pt - 0.5,
        "legend.frameon": False,
        "legend.handlelength": 2.6,
        "legend.columnspacing": 1.2,
        "legend.labelspacing": 0.25,
        "legend.borderaxespad": 0.1,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "grid.linewidth": 0.3,
        "grid.color": "0.85",
        "lines.linewidth": 1.0,
        "lines.markersize": 3.4,
        "lines.markeredgewidth": 0.7,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        # IEEE's checker refuses Type 3 fonts.
        "pdf.fonttype": 42,
        # Or else each SVG file would have other ids.
        "svg.hashsalt": "polardict",
    }
