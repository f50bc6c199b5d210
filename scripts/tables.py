"""Gather stored results into the tables that the outputs are named after."""

from pathlib import Path

from polardict.base.intervals import Row
from polardict.pipeline.task import check_sources, run
from polardict.tables.assembly import assemble
from polardict.tables.files import write_tables


def main(settings: Row, index: list[Row], out: list[Path]) -> None:
    tables = assemble({path.stem for path in out}, index, settings)
    check_sources()
    write_tables(out, tables, settings)


run(main)
