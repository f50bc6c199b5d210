"""One chunk of the NMSE_opt surface."""

from polardict.designs.survey import surface, surface_betas
from polardict.pipeline import store
from polardict.pipeline.task import Task, run


def work(task: Task) -> None:
    scene, _ = store.read_scenes(task.params)
    with task.computing():
        betas = surface_betas(scene, **task.params["betas"])
        rows = list(
            surface(scene, range(*task.params["curves"]), betas, **task.params["arguments"])
        )
    store.write_rows(task.outputs[0], rows)


run(work)
