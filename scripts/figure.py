"""Draw one figure from its tables, as PDF and PNG."""

from pathlib import Path
from typing import Any

from polardict.base.targets import resolve
from polardict.figures.canvas import Context, draw
from polardict.pipeline.task import check_sources, run


def main(settings: Any, figure: Any, legend: Any, tables: list[Path], out: list[Path]) -> None:
    drawer = resolve(figure["drawer"])
    files = {path.stem: path for path in tables}
    look = {key.removeprefix("figures."): value for key, value in settings.items()}
    context = Context(files, **legend, **look)
    check_sources()
    draw(drawer, context, figure["arguments"], *out)


run(main)
