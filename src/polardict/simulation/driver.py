"""The one Monte Carlo driver. The workflow, `simulate`, `benchmark` and `score` all call `run`."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from polardict.base.errors import AssumptionWarning
from polardict.base.parallel import spread
from polardict.base.progress import counting
from polardict.designs.dictionary import Dictionary
from polardict.estimation.calling.choice import Choice
from polardict.simulation.contenders import Contender, best_settings, contender, setups_for
from polardict.simulation.monte_carlo import Outcome, measure
from polardict.simulation.observations import Experiment, batch_for, groups
from polardict.simulation.preconditions import doubts, offered


class Level(NamedTuple):
    """One power or SNR: the draws to choose settings on, and those to report."""

    training: Experiment
    judged: Experiment
    drops: range


class Result(NamedTuple):
    contender: Contender
    outcome: Outcome


def doubts_about(choice: Choice, experiment: Experiment) -> list[str]:
    scene, is_at_snr = experiment.scene, experiment.snr_db is not None
    offers = experiment.source.offers, scene.array, scene.subcarriers, experiment.link, is_at_snr
    return doubts(choice.name, choice.method, offered(*offers))


def _batched(experiment: Experiment, one: Contender, batch: int | None) -> Experiment:
    scene, effort = experiment.scene, one.choice.method.effort
    sizes = scene.array.antennas, scene.subcarriers, one.size or 0
    return replace(experiment, batch=batch or batch_for(experiment.link, *sizes, effort))


def run(
    choices: Sequence[Choice],
    levels: Sequence[Level],
    dictionaries: Callable[[], Mapping[str, Dictionary]],
    metrics: Sequence[str] = ("nmse",),
    *,
    tune: Callable[..., tuple[str, int | None]] = best_settings,
    batch: int | None = None,
    cores: int | None = None,
    progress: str = "",
    clock: Callable[[], float] = time.perf_counter,
) -> list[list[Result]]:
    """For each choice, its result at each level, on the same draws.

    `tune` picks one of the dictionaries and an atom count, as `best_settings` does. `batch` is the
    number of realisations to draw at once, by default what suits the estimator. `progress` is what
    a progress bar calls the drops, if one is wanted.
    """
    for doubt in [text for choice in choices for text in doubts_about(choice, levels[0].judged)]:
        warnings.warn(doubt, AssumptionWarning, stacklevel=4)
    on_offer = dictionaries() if any(choice.method.uses_dictionary for choice in choices) else {}
    trainings = [level.training for level in levels]

    def tuned(choice: Choice) -> list[Contender]:
        setups, found = setups_for(choice, trainings[0], on_offer), []
        # What a method learns in advance does not depend on the level.
        made = cache(partial(contender, choice, setups))
        with counting(len(levels), f"choices of settings for {choice.name}", bool(progress)) as add:
            for settings in spread(partial(tune, choice, setups=setups), trainings, cores):
                found.append(made(*settings))
                add(1)
        return found

    def measured(entries: list[Contender]) -> list[Result]:
        judged = [_batched(at.judged, one, batch) for at, one in zip(levels, entries, strict=True)]
        tasks = [(n, some) for n, at in enumerate(levels) for some in groups(judged[n], at.drops)]

        def work(task: tuple[int, range]) -> Outcome:
            return measure(entries[task[0]], judged[task[0]], task[1], metrics, clock)

        parts: list[list[Outcome]] = [[] for _ in levels]
        total, name = sum(len(level.drops) for level in levels), entries[0].choice.name
        with counting(total, f"{progress} by {name}", bool(progress)) as add:
            for outcome, (n, some) in zip(spread(work, tasks, cores), tasks, strict=True):
                parts[n].append(outcome)
                add(len(some))
        return list(map(Result, entries, map(Outcome.joined, parts)))

    # All are set up first, so that one which cannot be stops the work early. They then take turns,
    # so that ours use all cores though a user's function stays on one.
    return [measured(entries) for entries in list(map(tuned, choices))]
