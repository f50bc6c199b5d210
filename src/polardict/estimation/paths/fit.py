"""A channel as the few spherical waves that its pilots support."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.common.assumptions import require_enough_pilots
from polardict.estimation.interface import Pilots
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.forecast import Posterior, posterior
from polardict.estimation.paths.pathset import PathSet
from polardict.estimation.paths.peaks import PeakFinder
from polardict.estimation.paths.reach import aperture_and_scan
from polardict.estimation.paths.result import with_diffuse
from polardict.estimation.paths.search import search
from polardict.estimation.paths.verdict import UNPREDICTED, refutation, warn_of
from polardict.estimation.paths.waves import Problem, Sensing
from polardict.model.scenario import Scenario

# Sensed waves that correlate above this come from one direction.
_SAME_DIRECTION = 0.9
# Paths in one direction that number this share of the subcarriers have about free gains' unknowns.
_PILE_SHARE = 0.2
# Noise leaves S variances in a path's direction, and seldom this many times S + 2.
_LEFT_OVER = 2


class Fitted(NamedTuple):
    fit: PathFit
    # The warning that it calls for, if any.
    cause: str
    # In the search's own terms, from which a position is found.
    paths: PathSet


class PathFitter:
    """Fits users who share a scenario and a combiner."""

    def __init__(self, scene: Scenario, combiner: Complex | Real) -> None:
        self._scene, (aperture, self._scan) = scene, aperture_and_scan(scene)
        self._sensing = Sensing(scene, aperture, combiner)

    def __call__(self, y: Complex, noise_variance: float | None) -> Fitted:
        """To ``(P, S)`` pilots."""
        problem = Problem.of(self._sensing, y, tied=True)
        peaks = PeakFinder(self._sensing, self._scan)
        noise = None if noise_variance is None else noise_variance / problem.scale / problem.scale
        found = posterior(*search(problem, peaks, noise))
        if len(problem.y) > 1 and _may_lack_delays(found):
            free = search(replace(problem, tied=False), peaks, noise)
            # Delays are the rule, so free gains must win by what one more path would cost.
            lead = found.account.cost - free[0].cost
            if free[0].paths.count and lead > found.account.paths.threshold:
                found = min(found, posterior(*free), key=lambda one: one.expected_nmse)
        fit, cause = with_diffuse(self._scene, found, y, noise_variance), refutation(found, noise)
        return Fitted(replace(fit, doubtful=cause == UNPREDICTED), cause, found.account.paths)


def _may_lack_delays(found: Posterior) -> bool:
    """Whether paths explain little, pile up in one direction, or leave much energy there."""
    tied = found.account
    fit, residual = tied.paths.fit, tied.paths.residual
    if fit is None or found.diffuse_share > 1 / 2:
        return True
    sensed, subcarriers = fit.products.sensed, len(residual)
    middle = sensed[:, sensed.shape[1] // 2].astype(complex)
    middle /= np.linalg.norm(middle, axis=1, keepdims=True) + 1e-300
    neighbours = (np.abs(middle.conj() @ middle.T) > _SAME_DIRECTION).sum(axis=1)
    if neighbours.max() > max(_PILE_SHARE * subcarriers, 1):
        return True
    left = power(np.vecdot(sensed, residual)) / (energy(sensed) + 1e-300)
    level = max(power(residual).mean(), tied.background.noise)
    return bool(left.sum(axis=1).max() / level > _LEFT_OVER * (subcarriers + 2))


def fit_users(scene: Scenario, pilots: Pilots, known_noise: bool) -> list[Fitted]:
    """Every user's, realisation after realisation. Refutations that are common get a warning."""
    noise_variance, results = pilots.noise_variance if known_noise else None, []
    for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
        require_enough_pilots(combiner, scene.subcarriers)
        fitter = PathFitter(scene, combiner)
        results += [fitter(user, noise_variance) for user in y]
    warn_of([one.cause for one in results])
    return results
