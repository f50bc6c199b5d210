"""The baseline's coherence and size against β."""

from polardict.designs.survey import baseline_coherence
from polardict.pipeline import store
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    scene, _ = store.read_scenes(task.params)
    with task.computing():
        rows = list(baseline_coherence(scene, **task.params["arguments"]))
    store.write_rows(task.outputs[0], rows)


run(work)
