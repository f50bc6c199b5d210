"""The best of many grids: each meets a small sample first, and only contenders a larger one."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from polardict.base.arrays import Index, Real
from polardict.model.scenario import Scenario
from polardict.quality.sample import UserSample

Shape = TypeVar("Shape")

FIRST_ROUND_USERS = 500
_GROWTH = 5
# A candidate goes when it trails the leader by this many standard errors, beyond the flat top.
_STANDARD_ERRORS = 4
_FLAT_TOP = 10 ** (0.1 / 10)
# Where hundreds tie, each round keeps only its best quarter, so that rounds cost about the same.
_KEPT_SHARE = 0.25


class Screened(NamedTuple):
    """The winner, and per candidate what it showed on the last sample that it met."""

    best: int
    users: Index
    means: Real
    standard_errors: Real
    best_means: Real  # the winner's mean on those same users


def screen(
    scene: Scenario,
    positions: Real,
    errors_of: Callable[[UserSample, int], Real],
    candidates: int,
    first_users: int,
    fewest_kept: int = 24,
) -> Screened:
    """Find the candidate of lowest NMSE_opt on `positions`, starting with `first_users` of them."""
    users, alive = np.zeros(candidates, np.intp), np.arange(candidates)
    means, standard_errors = np.zeros((2, candidates))
    count, rounds = min(first_users, len(positions)), {}
    while True:
        sample = UserSample(scene, positions[:count])
        for index in alive.tolist():
            errors = errors_of(sample, index)
            users[index], means[index] = count, errors.mean()
            standard_errors[index] = errors.std() / np.sqrt(count)
        rounds[count] = means.copy()
        best = int(alive[means[alive].argmin()])
        if count == len(positions):
            best_means = np.array([rounds[int(met)][best] for met in users])
            return Screened(best, users, means, standard_errors, best_means)
        margins = _STANDARD_ERRORS * np.hypot(standard_errors[alive], standard_errors[best])
        alive = alive[means[alive] - margins <= _FLAT_TOP * means[best]]
        if count >= FIRST_ROUND_USERS:
            most = max(round(_KEPT_SHARE * len(margins)), fewest_kept)
            alive = alive[np.argsort(means[alive], kind="stable")[:most]]
        count = min(max(count * _GROWTH, FIRST_ROUND_USERS), len(positions))


def best_of(
    scene: Scenario, positions: Real, shapes: list[Shape], grid_of: Callable[[Shape], Real]
) -> Shape:
    """The one of `shapes` whose grid has the lowest NMSE_opt on `positions`."""
    found = screen(
        scene,
        positions,
        lambda sample, index: sample.errors(grid_of(shapes[index])),
        len(shapes),
        first_users=200,
        fewest_kept=4,
    )
    return shapes[found.best]
