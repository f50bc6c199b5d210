"""Split a user's positions into a design half and an evaluation half."""

from polardict.exchange.sites import load_site
from polardict.model.array import LinearArray
from polardict.pipeline import store
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    with task.computing():
        halves = load_site(
            task.paths["file"], LinearArray(**task.params["array"]), task.params["seed"]
        )
    store.write_site(task.outputs[0], *halves)


run(work)
