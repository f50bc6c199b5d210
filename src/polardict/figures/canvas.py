"""The look that all figures share, and saving them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from PIL import Image

from polardict.base.files import atomic
from polardict.base.intervals import interval_columns
from polardict.tables.names import LEVELS, Level
from polardict.tables.reading import read_file, where

# Okabe and Ito's colours and some of Tol's, which stay apart under colour blindness. Markers do
# the same in grey.
COLOURS = (
    *("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#882255"),
    *("#E69F00", "#56B4E9", "#332288", "#999933", "#44AA99", "#777777"),
)
MARKERS = "so^DvPX<>ph*d"
_LIMIT_DASHES = ("--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_PREVIEW_DPI = 300
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)), (0, (1, 3)))
NMSE_OPT = r"NMSE$_\mathrm{opt}$"
SE_LABEL = "Sum SE (bit/s/Hz)"
_MOST_LABEL_CHARACTERS = 30


def literal(text: str) -> str:
    """Users' text, short enough for a legend and never read as mathematics."""
    # Long names of files often differ only at one end.
    half = _MOST_LABEL_CHARACTERS // 2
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
    # Only figures of the Monte Carlo get the next four, and only sweeps the two after them.
    level_key: str = ""
    # Whether NMSE_opt, and sum SE, mean something beside this run's NMSE.
    shows_floor: bool = False
    shows_se: bool = False
    is_papers_model: bool = False
    sweep_power_dbm: float | None = None
    sweep_snr_db: float | None = None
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

    def figure(self, height: float, columns: float = 1) -> Figure:
        """A figure whose height is given in column widths."""
        return Figure((columns * self.width_in, height * self.width_in), layout="constrained")

    def design_style(self, name: str) -> dict[str, Any]:
        return _style(next(entry for entry in self.designs if entry["name"] == name))

    def estimator_style(self, name: str) -> dict[str, Any]:
        return _style(next(entry for entry in self.estimators if entry["name"] == name))


def _style(entry: dict[str, Any]) -> dict[str, Any]:
    number = entry["style"]
    if entry["is_limit"]:
        dashes = _LIMIT_DASHES[number % len(_LIMIT_DASHES)]
        return {"label": entry["label"], "color": "0.3", "linestyle": dashes, "zorder": 3}
    return {
        "label": literal(entry["label"]),
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
    }


def axes_or_new(ax: Axes | None) -> Axes:
    """pyplot loads only here, so that the workflow's jobs never pay for it."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()


def curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, **style: Any) -> Line2D:
    """A line with its interval band. The band's columns are named after `y`."""
    _, low, high = interval_columns(y)
    rows = rows.sort_values(x)
    if len(rows) == 1 or style.get("linestyle") == "none":
        style = {"marker": "_", "markersize": 9} | style if "marker" not in style else style
        axes.vlines(rows[x], rows[low], rows[high], color=style["color"], alpha=0.4, linewidth=4)
    else:
        axes.fill_between(
            rows[x], rows[low], rows[high], color=style["color"], alpha=0.22, linewidth=0
        )
    return axes.plot(rows[x], rows[y], **style)[0]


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
    }


def _save_pixels(figure: Figure, dpi: int, png: Path, preview: Path) -> None:
    """One rendering gives the PNG file, and a small one with a palette for the report."""
    figure.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    with atomic(png) as partial:
        image.save(partial, "png", compress_level=1, dpi=(dpi, dpi))
    small = image.reduce(max(round(dpi / _PREVIEW_DPI), 1)).quantize(
        method=Image.Quantize.FASTOCTREE
    )
    # Averaging would leave the paper a shade off white.
    small.putpalette([255 if value > 250 else value for value in small.getpalette() or ()])
    with atomic(preview) as partial:
        small.save(partial, "png")


def draw(
    drawer: Callable[..., Figure],
    context: Context,
    arguments: dict[str, Any],
    pdf: Path,
    png: Path,
    preview: Path,
) -> None:
    """Save one figure. No date and no matplotlibrc of the user's goes into the files."""
    matplotlib.rcdefaults()
    with matplotlib.rc_context(rc_settings(context.font_pt)):
        figure = drawer(context, **arguments)
        # Laid out once for both files.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        with atomic(pdf) as partial:
            figure.savefig(partial, format="pdf", dpi=context.dpi, metadata={"CreationDate": None})
        _save_pixels(figure, context.dpi, png, preview)
