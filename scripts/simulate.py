"""One chunk of Monte Carlo drops."""

from polardict.base.targets import resolve
from polardict.estimation.pilots import Setup
from polardict.model.link import Link
from polardict.pipeline import store
from polardict.pipeline.task import Task, run
from polardict.simulation.monte_carlo import Experiment, simulate


def work(task: Task) -> None:
    params = task.params
    known_scene, true_scene = store.read_scenes(params)
    link, drops = Link(**params["link"]), range(*params["drops"])
    dictionary = store.read_dictionary(params["dictionary"]) if params["dictionary"] else None
    prepare = resolve(params["target"])
    experiment = Experiment(true_scene, link, **params["experiment"])
    with task.computing():
        known = (dictionary.grid, dictionary.matrix(known_scene)) if dictionary else (None, None)
        estimator = prepare(Setup(known_scene, link, *known), **params["arguments"], **task.paths)
        columns, seconds = simulate(
            experiment,
            estimator,
            drops,
            sees_truth=params["sees_truth"],
            is_bound=params["is_bound"],
        )
    estimates = len(drops) * experiment.realisations * link.users
    store.write(
        task.outputs[0], columns, flops=estimator.flops, seconds_per_estimate=seconds / estimates
    )


run(work)
