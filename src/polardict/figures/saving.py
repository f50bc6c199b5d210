"""A figure's files. No date and no matplotlibrc of the user's goes into them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from polardict.base.files import atomic, write_text
from polardict.figures.canvas import Context, rc_settings
from polardict.figures.pgfplots import as_pgfplots

_PREVIEW_DPI = 300
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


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
    drawer: Callable[..., Figure | tuple[Figure, str]],
    context: Context,
    arguments: Mapping[str, Any],
    files: Mapping[str, Path],
) -> None:
    """A drawer may return a LaTeX table too. `files` are by their endings.

    A rule's outputs are fixed, so those in formats that nobody asked for are left empty.
    """
    matplotlib.rcdefaults()
    with matplotlib.rc_context(rc_settings(context.font_pt)):
        drawn = drawer(context, **arguments)
        figure, table = drawn if isinstance(drawn, tuple) else (drawn, "")
        # Laid out once for all files.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        for kind, metadata in _UNDATED.items():
            with atomic(files[kind]) as partial:
                partial.touch()
                if kind in context.formats:
                    figure.savefig(partial, format=kind, dpi=context.dpi, metadata=metadata)
        code, data = (
            as_pgfplots(figure, files["csv"].name, context.width_in)
            if "tex" in context.formats
            else ("", "")
        )
        for kind, text in {"tex": code, "csv": data, "table.tex": table}.items():
            write_text(files[kind], text)
        _save_pixels(figure, context.dpi, files["png"], files["small.png"])
