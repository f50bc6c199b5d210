"""Several estimators at several powers, on the same draws and on all cores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

from polardict.base.arrays import blocks
from polardict.base.errors import InputError
from polardict.base.parallel import spread
from polardict.base.progress import counting
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import design
from polardict.estimation.all_directions import all_directions
from polardict.estimation.choice import Choice
from polardict.estimation.estimate import EFFORT_PER_TASK
from polardict.model.scenario import Scenario
from polardict.simulation.contenders import Contender, best_settings, contender, setups_for
from polardict.simulation.monte_carlo import Outcome, measure
from polardict.simulation.observations import Experiment, batch_for

# Atoms per antenna: the larger of the paper's sizes. Past the second limit a design takes minutes.
_USUAL_SIZE, _MOST_USUAL_ENTRIES = 10, 1 << 22
# The optimised design takes 25 users for each atom anyway; these only pick its start.
_DESIGN_USERS = 5000


def usual_dictionaries(scene: Scenario, seed: int) -> dict[str, Dictionary]:
    """One for the users' region, and some for paths from anywhere. Either may win by 15 dB."""
    antennas = scene.array.antennas
    size = min(_USUAL_SIZE * antennas, max(_MOST_USUAL_ENTRIES // antennas, antennas))
    found = {"optimised": design(scene, "optimised", size, seed=seed, design_users=_DESIGN_USERS)}
    if scene.array.line:
        found["polar_domain"] = design(scene, "polar_domain", size)
    try:
        everywhere = all_directions(scene)
    except InputError:  # The array is too wide for it.
        return found
    return found | ({"all_directions": everywhere} if everywhere.q <= 4 * size else {})


def contenders(
    choices: Sequence[Choice],
    trainings: Sequence[Experiment],
    dictionaries: Callable[[], Mapping[str, Dictionary]],
    cores: int | None = None,
    progress: bool = False,
) -> list[list[Contender]]:
    """For each power's training experiment, every choice at its best settings there."""
    offered = dictionaries() if any(choice.method.uses_dictionary for choice in choices) else {}
    found: list[list[Contender]] = [[] for _ in trainings]
    with counting(len(choices) * len(trainings), "choices of settings", progress) as advance:
        for choice in choices:
            setups = setups_for(choice, trainings[0], offered)
            # What a method learns in advance does not depend on the power.
            made = cache(partial(contender, choice, setups))
            chosen = spread(partial(best_settings, choice, setups=setups), trainings, cores)
            for settings, field in zip(chosen, found, strict=True):
                field.append(made(*settings))
                advance(1)
    return found


def _outcomes(
    entries: Sequence[Contender],
    experiments: Sequence[Experiment],
    drops: int,
    metrics: Sequence[str],
    cores: int | None,
    progress: bool,
) -> list[Outcome]:
    """Of one estimator, power after power and drop after drop, as on every other route."""
    first, choice = experiments[0], entries[0].choice
    effort = choice.method.effort * first.scene.subcarriers**0.5
    step = int(EFFORT_PER_TASK / (effort * first.link.users * first.realisations))
    tasks = list(product(range(len(experiments)), blocks(drops, step)))

    def work(task: tuple[int, slice]) -> Outcome:
        one, experiment = entries[task[0]], experiments[task[0]]
        return measure(one, _batched(experiment, one), range(drops)[task[1]], metrics)

    parts: list[list[Outcome]] = [[] for _ in experiments]
    with counting(drops * len(experiments), f"drops by {choice.name}", progress) as advance:
        for outcome, (level, block) in zip(spread(work, tasks, cores), tasks, strict=True):
            parts[level].append(outcome)
            advance(block.stop - block.start)
    return list(map(Outcome.joined, parts))


def compete(
    fields: Sequence[Sequence[Contender]],
    experiments: Sequence[Experiment],
    drops: int,
    metrics: Sequence[str] = ("nmse",),
    cores: int | None = None,
    progress: bool = False,
) -> list[tuple[Outcome, ...]]:
    """The outcome of each of the `contenders`, in their shape.

    Estimators take turns, so that ours use all cores though a user's function stays on one.
    """
    by_estimator = [
        _outcomes(entries, experiments, drops, metrics, cores, progress)
        for entries in zip(*fields, strict=True)
    ]
    return list(zip(*by_estimator, strict=True))


def _batched(experiment: Experiment, one: Contender) -> Experiment:
    scene, effort = experiment.scene, one.choice.method.effort
    sizes = scene.array.antennas, scene.subcarriers, one.size or 0
    return replace(experiment, batch=batch_for(experiment.link, *sizes, effort))
