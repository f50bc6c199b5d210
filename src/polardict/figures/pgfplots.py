"""A figure of curves as pgfplots code, and the CSV file that it reads its numbers from.

It keeps Matplotlib's layout, in shares of the line's width, and needs no library of pgfplots.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from polardict.base.slugs import slug
from polardict.figures.canvas import BAND_OPACITY, EDGE_OPACITY
from polardict.tables.latex import with_maths

# Each marker's name in TikZ, its turn in degrees, and its size against a disc's.
_MARKS = {
    **{"o": ("*", 0, 1), "s": ("square*", 0, 1), "D": ("square*", 45, 1)},
    **{m: ("triangle*", 90 * turns, 1.3) for turns, m in enumerate("^<v>")},
    **{"d": ("diamond*", 0, 1.4), "p": ("pentagon*", 0, 1.1), "h": ("pentagon*", 180, 1.1)},
    **{"P": ("oplus", 0, 1.1), "X": ("otimes", 0, 1.1), "*": ("star", 0, 1.3)},
    **{"+": ("+", 0, 1.3), "x": ("x", 0, 1.3), "_": ("-", 0, 1)},
}
_HEAD = r"""% \input this in a FLOAT, with \usepackage{pgfplots}. It reads the CSV file beside it.
\begingroup
\providecommand{\CurrentFilePath}{}%
\edef\polardata{\ifx\CurrentFilePath\empty\else\CurrentFilePath/\fi\detokenize{DATA}}%"""


def _font(size_pt: float) -> str:
    return rf"font=\fontsize{{{size_pt:.3g}}}{{{size_pt:.3g}}}\selectfont"


class _Picture:
    def __init__(self) -> None:
        self.colours: dict[str, str] = {}
        self.columns: dict[str, Any] = {}

    def _colour(self, colour: Any) -> str:
        code = to_hex(colour)[1:].upper()
        return self.colours.setdefault(code, f"curve{len(self.colours) + 1}")

    def _style(self, line: Line2D) -> str:
        words = [
            f"color={self._colour(line.get_color())}",
            f"line width={line.get_linewidth():g}pt",
        ]
        # Matplotlib has no public way to ask for a line's dashes.
        if dashes := vars(line)["_dash_pattern"][1]:
            steps = (f"{('on', 'off')[n % 2]} {length:g}pt" for n, length in enumerate(dashes))
            words.append(f"dash pattern={' '.join(steps)}")
        if line.get_linestyle() == "None":
            words.append("only marks")
        if (marker := str(line.get_marker())) in _MARKS:
            (name, turn_deg, scale), face = _MARKS[marker], line.get_markerfacecolor()
            fill = "fill opacity=0" if face == "none" else f"fill={self._colour(face)}"
            words += [f"mark={name}", f"mark size={scale * line.get_markersize() / 2:.2g}pt"]
            words.append(f"mark options={{solid, line width=0.6pt, rotate={turn_deg}, {fill}}}")
        return ", ".join(words)

    def _plots(self, axes: Axes, line: Line2D) -> Iterator[str]:
        x, y = np.asarray(line.get_xydata()).T
        if line.get_transform() != axes.transData:  # It runs across the axes.
            ends = " ".join(f"({end:.6g}, {y[0]:.6g})" for end in axes.get_xlim())
            yield rf"\addplot[{self._style(line)}, forget plot] coordinates {{{ends}}};"
            return
        name = stem = slug(str(line.get_label()))
        while f"{name}_x" in self.columns:
            name = f"{stem}_{len(self.columns)}"
        own, colour = {"x": x, "y": y}, self._colour(line.get_color())
        style, read = [self._style(line)], [f"x={name}_x", f"y={name}_y"]
        if (band := getattr(line, "band", None)) is not None:
            own |= {"band_x": np.r_[x, x[::-1]], "band_y": np.r_[band[0], band[1][::-1]]}
            yield (
                rf"\addplot[color={colour}, fill, fill opacity={BAND_OPACITY}, line width=0.3pt, "
                f"draw opacity={EDGE_OPACITY}, forget plot]\n"
                rf"  table[col sep=comma, x={name}_band_x, y={name}_band_y] "
                r"{\polardata} -- cycle;"
            )
        for axis, (low, high) in getattr(line, "bars", {}).items():
            for side, gap in (("minus", own[axis] - low), ("plus", high - own[axis])):
                own[f"{axis}_{side}"] = np.nan_to_num(gap, posinf=0, neginf=0)
                read.append(f"{axis} error {side}={name}_{axis}_{side}")
            style.append(f"error bars/{axis} dir=both, error bars/{axis} explicit")
        self.columns |= {f"{name}_{part}": pd.Series(values) for part, values in own.items()}
        yield rf"\addplot[{', '.join(style)}, forget plot]"
        yield rf"  table[col sep=comma, {', '.join(read)}] {{\polardata}};"

    def _legend(self, axes: Axes, legend: Legend) -> Iterator[str]:
        x, y = axes.transAxes.inverted().transform(legend.figure.transFigure.transform((0.5, 1)))
        columns = len({round(text.get_window_extent().x0) for text in legend.texts})
        size_pt = float(legend.texts[0].get_fontsize())
        yield (
            rf"\pgfplotsset{{legend columns={columns}, legend cell align=left, legend style={{"
            f"at={{({x:.4f}, {y:.4f})}}, anchor=north, draw=none, fill=none, inner sep=1pt,\n"
            rf"  nodes={{inner ysep=0.5pt}}, column sep=2pt, {_font(size_pt)}}}}}"
        )
        # Matplotlib fills a legend column by column, and pgfplots row by row.
        entries = zip(legend.legend_handles, legend.texts, strict=True)
        for handle, text in sorted(
            entries, key=lambda e: -round(e[1].get_transform().transform((0, 0))[1] / 5)
        ):
            assert isinstance(handle, Line2D)
            yield rf"\addlegendimage{{{self._style(handle)}}}"
            yield rf"\addlegendentry{{{with_maths(text.get_text())}}}"

    def axis(self, axes: Axes, legend: Legend | None) -> Iterator[str]:
        box, figure = axes.get_position(), axes.get_figure(root=True)
        assert figure is not None
        aspect = figure.get_figheight() / figure.get_figwidth()
        yield r"\begin{axis}["
        yield rf"  at={{({box.x0:.4f}\linewidth, {box.y0 * aspect:.4f}\linewidth)}},"
        yield rf"  width={box.width:.4f}\linewidth, height={box.height * aspect:.4f}\linewidth,"
        yield from (f"  {_scale(name, getattr(axes, f'{name}axis'))}," for name in "xy")
        yield f"  title={{{with_maths(axes.get_title())}}}, title style={{yshift=-7pt}},"
        yield "  scale only axis, grid=major, grid style={black!15, very thin}, tickwidth=2pt,"
        yield "  scaled ticks=false, label style={inner sep=1pt, align=center},"
        yield "  unbounded coords=discard, error bars/error bar style={solid, line width=0.5pt},"
        yield "]"
        for line in axes.lines:
            if np.isfinite(line.get_xydata()).all(axis=1).any():
                yield from self._plots(axes, line)
        yield from self._legend(axes, legend) if legend and legend.texts else ()
        yield r"\end{axis}"


def _scale(name: str, axis: Axis) -> str:
    """Matplotlib's own ticks and their labels."""
    low, high = axis.get_view_interval()
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    label = r"\\".join(map(with_maths, axis.get_label_text().split("\n")))
    words = [f"{name}mode={axis.get_scale()}", f"{name}min={low:.6g}", f"{name}max={high:.6g}"]
    words += [f"{name}label={{{label}}}", f"{name}label near ticks"]
    if not axis.majorTicks[0].label1.get_visible():
        words.append(rf"{name}ticklabel=\empty")
    elif not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        texts = {
            label.get_position()[name == "y"]: label.get_text()
            for label in axis.get_majorticklabels()
        }
        labels = ",".join(f"{{{with_maths(texts[tick])}}}" for tick in ticks)
        words.append(f"\n  {name}tick={{{','.join(f'{tick:.6g}' for tick in ticks)}}}")
        words.append(f"{name}ticklabels={{{labels}}}")
        if turn_deg := axis.majorTicks[0].label1.get_rotation():
            words.append(f"{name}ticklabel style={{rotate={turn_deg:g}, anchor=north east}}")
    return ", ".join(words)


def as_pgfplots(figure: Figure, data_name: str, column_in: float) -> tuple[str, str]:
    """The code and the data, of a figure that is laid out."""
    figure.draw_without_rendering()
    picture, legends = _Picture(), iter(figure.legends)
    body = [line for axes in figure.axes for line in picture.axis(axes, next(legends, None))]
    body += (
        rf"\node[above] at (0.5\linewidth, 0) {{{with_maths(text.get_text())}}};"
        for text in figure.texts
    )
    aspect, size_pt = figure.get_figheight() / figure.get_figwidth(), rcParams["font.size"]
    holder = "figure*" if figure.get_figwidth() > column_in else "figure"
    lines = [
        _HEAD.replace("FLOAT", holder).replace("DATA", data_name),
        *(rf"\definecolor{{{name}}}{{HTML}}{{{code}}}%" for code, name in picture.colours.items()),
        rf"\begin{{tikzpicture}}[{_font(size_pt)}]",
        *body,
        r"\pgfresetboundingbox",
        rf"\useasboundingbox (0, 0) rectangle (\linewidth, {aspect:.4f}\linewidth);",
        r"\end{tikzpicture}%",
        "\\endgroup\n",
    ]
    data = pd.DataFrame(picture.columns).replace([np.inf, -np.inf], np.nan)
    return "\n".join(lines), data.to_csv(
        index=False, na_rep="nan", float_format="%.6g", lineterminator="\n"
    )
