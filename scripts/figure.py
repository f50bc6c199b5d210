"""Draw one figure from its tables, in each of its formats."""

from pathlib import Path
from typing import Any

from polardict.base.targets import resolve
from polardict.figures.canvas import Context
from polardict.figures.saving import draw
from polardict.pipeline.task import check_sources, run


def main(settings: Any, figure: Any, legend: Any, tables: list[Path], out: list[Path]) -> None:
    drawer = resolve(figure["drawer"])
    files = {path.stem: path for path in tables}
    context = Context(files, **legend, **settings)
    check_sources()
    draw(drawer, context, figure["arguments"], {p.name.partition(".")[2]: p for p in out})


run(main)
