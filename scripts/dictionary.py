"""Build or search for one dictionary."""

from polardict.base.targets import resolve
from polardict.pipeline import store
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    scene, _ = store.read_scenes(task.params)
    design = resolve(task.params["target"])
    with task.computing():
        dictionary = design(scene, **task.params["arguments"], **task.paths)
    for path in task.outputs[1:]:
        store.write(path, dictionary.candidates or {})
    store.write_dictionary(task.outputs[0], dictionary)


run(work)
