"""Estimators timed alike: in one process, in turns, and on the same pilots."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polardict.base.intervals import Interval, bootstrap_interval
from polardict.simulation.contenders import Contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment

# A slow method stops early, once it has had the fewest calls.
_FEWEST_CALLS, _MOST_CALLS, _ENOUGH_S = 7, 40, 2.0


def _seconds(contender: Contender, experiment: Experiment, drop: int) -> float:
    """A user's function does not pay for the guards around it, which ours do without."""
    own = contender.choice.settings.get("function")
    clock = (lambda: own.seconds) if own else time.perf_counter
    return float(measure(contender, experiment, range(drop, drop + 1), (), clock).seconds[0])


def milliseconds_per_estimate(
    contenders: Sequence[Contender], experiment: Experiment
) -> list[Interval]:
    """Medians. Each call is one realisation: K users behind an A that the method has not met.

    That is how a receiver gets them, and no method can then gain by taking many at once.
    """
    experiment = replace(experiment, realisations=1, batch=1)
    seconds: list[list[float]] = [[] for _ in contenders]
    for drop in range(1 + _MOST_CALLS):
        # In a fixed order, the same method would always meet the caches that a large one left.
        for index in np.random.default_rng(drop).permutation(len(contenders)):
            if drop <= _FEWEST_CALLS or sum(seconds[index][1:]) < _ENOUGH_S:
                seconds[index].append(_seconds(contenders[index], experiment, drop))
    # A first call also pays for tables and compiling.
    scale = 1e3 / experiment.link.users
    return [bootstrap_interval(np.median, scale * np.array(taken[1:])) for taken in seconds]
