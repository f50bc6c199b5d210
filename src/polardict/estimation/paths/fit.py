"""From one user's pilots to a `PathFit`: search, weigh against dense multipath, and judge."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from polardict.base.arrays import Complex, Real
from polardict.estimation.common.assumptions import require_enough_pilots
from polardict.estimation.interface import Pilots
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.hypothesis import Hypothesis
from polardict.estimation.paths.least_squares import Problem
from polardict.estimation.paths.posterior import posterior
from polardict.estimation.paths.result import described
from polardict.estimation.paths.rivals import rivals
from polardict.estimation.paths.rows import independent_rows
from polardict.estimation.paths.search import search
from polardict.estimation.paths.sensing import Sensing
from polardict.estimation.paths.verdict import UNMEASURED, UNPREDICTED, refutation, warn_of
from polardict.model.scenario import Scenario


class Fitted(NamedTuple):
    fit: PathFit
    # The warning that it calls for, if any.
    cause: str
    # The search's result, from which a position is found.
    hypothesis: Hypothesis


class PathFitter:
    """Fits users who share a scenario and a combiner."""

    def __init__(self, scene: Scenario, combiner: Complex | Real) -> None:
        self._combiner, self._rows = combiner, independent_rows(combiner)
        self._sensing = Sensing(scene, self._rows.kept(combiner))

    def __call__(self, y: Complex, noise_variance: float | None) -> Fitted:
        """To ``(P, S)`` pilots."""
        rows = np.ascontiguousarray(self._rows.kept(y).T, complex)
        scale = float(linalg.norm(rows.ravel())) or 1.0  # SciPy's norm cannot overflow.
        is_stated = noise_variance is not None
        stated = noise_variance and noise_variance / scale / scale
        stated = stated if is_stated else self._rows.noise(y / scale)
        empty = Hypothesis(Problem(self._sensing, rows / scale, 1 / rows.size), stated)
        best = search(empty)
        found = posterior(best, rivals(best, empty))
        fit, cause = described(found, scale, y, self._combiner), refutation(found, is_stated)
        if is_stated:
            fit = replace(fit, noise_variance=np.asarray(noise_variance)[()])
        return Fitted(replace(fit, doubtful=cause in (UNPREDICTED, UNMEASURED)), cause, best)


def fit_users(scene: Scenario, pilots: Pilots, known_noise: bool) -> list[Fitted]:
    """Every user's, realisation after realisation. Refutations that are common get a warning."""
    noise_variance, results = pilots.noise_variance if known_noise else None, []
    for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
        require_enough_pilots(combiner, scene.subcarriers)
        fitter = PathFitter(scene, combiner)
        results += [fitter(user, noise_variance) for user in y]
    warn_of([one.cause for one in results])
    return results
