"""Gather the store's results into the tables that users read."""

from pathlib import Path

from polardict.pipeline.task import Task, run
from polardict.tables.assembly import assemble
from polardict.tables.files import write_tables


def work(task: Task) -> None:
    tables = assemble(task.params)
    task.check_sources()
    write_tables(Path(task.stem), tables, task.params["config"], task.params["versions"])


run(work)
