"""NMSE_opt and coherence of one dictionary."""

from polardict.designs.scoring import batch_errors, coherence_of, report_positions
from polardict.pipeline import store
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    _, scene = store.read_scenes(task.params)
    dictionary = store.read_dictionary(task.params["dictionary"])
    with task.computing():
        positions = report_positions(scene, task.params["seed"], task.params["report_users"])
        errors, coherence = (
            batch_errors(scene, dictionary, positions),
            coherence_of(scene, dictionary),
        )
    store.write(task.outputs[0], {"error": errors}, coherence=coherence)


run(work)
