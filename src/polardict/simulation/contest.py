"""Several estimators at several powers, on the same draws and on all cores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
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
    setups = [setups_for(choice, trainings[0], offered) for choice in choices]
    cases = list(product(range(len(trainings)), range(len(choices))))

    def choose(case: tuple[int, int]) -> tuple[str, int | None]:
        level, index = case
        return best_settings(choices[index], trainings[level], setups[index])

    # What a method learns in advance does not depend on the power.
    made: dict[object, Contender] = {}
    found: list[list[Contender]] = [[] for _ in trainings]
    with counting(len(cases), "choices of settings", progress) as advance:
        for settings, (level, index) in zip(spread(choose, cases, cores), cases, strict=True):
            if (index, *settings) not in made:
                made[index, *settings] = contender(choices[index], setups[index], *settings)
            found[level].append(made[index, *settings])
            advance(1)
    return found


def compete(
    fields: Sequence[Sequence[Contender]],
    experiments: Sequence[Experiment],
    drops: int,
    metrics: Sequence[str] = ("nmse",),
    cores: int | None = None,
    progress: bool = False,
) -> list[list[Outcome]]:
    """The outcome of each of the `contenders`, in their shape."""
    first = experiments[0]
    effort = sum(one.choice.method.effort for one in fields[0]) * first.scene.subcarriers**0.5
    step = int(EFFORT_PER_TASK / (effort * first.link.users * first.realisations))
    tasks = list(product(blocks(drops, step), range(len(experiments))))

    def work(task: tuple[slice, int]) -> list[Outcome]:
        block, level = task
        return [
            measure(one, _batched(experiments[level], one), range(drops)[block], metrics)
            for one in fields[level]
        ]

    parts: list[list[list[Outcome]]] = [[] for _ in experiments]
    with counting(drops * len(experiments), "drops", progress) as advance:
        for outcomes, (block, level) in zip(spread(work, tasks, cores), tasks, strict=True):
            parts[level].append(outcomes)
            advance(block.stop - block.start)
    return [[Outcome.joined(own) for own in zip(*level, strict=True)] for level in parts]


def _batched(experiment: Experiment, one: Contender) -> Experiment:
    scene, effort = experiment.scene, one.choice.method.effort
    sizes = scene.array.antennas, scene.subcarriers, one.size or 0
    return replace(experiment, batch=batch_for(experiment.link, *sizes, effort))
