"""Estimators timed alike: in one process, in turns, and on the same pilots."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polardict.base.intervals import Interval, bootstrap_interval
from polardict.simulation.contenders import Contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment

# A slow method stops early, once it has had the fewest calls.
_FEWEST_CALLS, _MOST_CALLS, _ENOUGH_S = 7, 40, 2.0


def milliseconds_per_estimate(
    contenders: Sequence[Contender], experiment: Experiment
) -> list[Interval]:
    """Medians. Each call is one realisation: K users behind an A that the method has not met.

    That is how a receiver gets them, and no method can then gain by taking many at once.
    """
    experiment = replace(experiment, realisations=1, batch=1)
    seconds: list[list[float]] = [[] for _ in contenders]
    for drop in range(1 + _MOST_CALLS):
        for one, taken in zip(contenders, seconds, strict=True):
            if drop <= _FEWEST_CALLS or sum(taken[1:]) < _ENOUGH_S:
                taken.append(measure(one, experiment, range(drop, drop + 1), ()).seconds[0])
    # A first call also pays for tables and compiling.
    scale = 1e3 / experiment.link.users
    return [bootstrap_interval(np.median, scale * np.array(taken[1:])) for taken in seconds]
