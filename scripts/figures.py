"""Draw one group of figures from the tables."""

from pathlib import Path

from polardict.base.targets import resolve
from polardict.figures.canvas import Context, draw
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    context = Context(Path(task.params["tables"]), **task.params["context"])
    for figure in task.params["figures"]:
        drawer = resolve(f"{task.params['module']}:{figure['kind']}")
        task.check_sources()
        draw(drawer, context, figure["arguments"], Path(task.stem), figure["name"])


run(work)
