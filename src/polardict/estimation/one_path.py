"""What `gridless` and `posterior_mean` share: one wave a column, which the pilots may refute."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, blocks, energy
from polardict.base.errors import AssumptionWarning, InputError
from polardict.estimation.estimate import estimate
from polardict.estimation.interface import (
    Combiner,
    Estimate,
    Pilots,
    checked_pilots,
    combine,
    in_single_precision,
)
from polardict.estimation.paths.fit import PathFitter
from polardict.model.scenario import Scenario

# estimate(combiners (R, P, M), pilots (R, n, P), noise variance) -> channels (R, n, M)
RowEstimate = Callable[[Combiner, Complex, float], Complex]

_USERS_PER_BLOCK = 128
_USERS_EXAMINED = 12
# A right model leaves a few noise variances of signal at most, even where it misses the user.
_TOLERATED_EXCESS = 6
_TOLERATED_SHARE = 0.01
# A wave in the residual counts at twice the energy of the strongest that noise would show.
_CLEAR_WAVE = 25
_MANY_PATHS = (
    "the channel seems to have more than one path, or the array or the noise is not as stated; "
    "fit_paths (the estimator paths) takes any number of paths"
)


class OnePath:
    """Runs an estimator of one wave, and warns with `misplaced` if that wave is not as assumed."""

    def __init__(self, name: str, scene: Scenario, estimate: RowEstimate, misplaced: str) -> None:
        self._name, self._estimate, self._misplaced = name, estimate, misplaced
        self._scene = Scenario(scene.array, scene.region)
        self._cause = ""

    def __call__(self, pilots: Pilots) -> Estimate:
        """Each subcarrier is estimated by itself."""
        count, users, length, subcarriers = pilots.y.shape
        y = pilots.y.mT.reshape(count, -1, length).astype(np.complex64, copy=False)
        combiner, variance = in_single_precision(pilots.combiner), pilots.noise_variance
        parts = blocks(y.shape[1], _USERS_PER_BLOCK)
        rows = np.hstack([self._estimate(combiner, y[:, part], variance or 0.0) for part in parts])
        residual = y - combine(combiner, rows[..., None])[..., 0]
        worst = energy(residual).sum(axis=1).argmax()
        case = combiner[worst], y[worst], residual[worst]
        is_loud = variance and _exceeds_noise(y, residual, combiner, variance)
        if is_loud or ((pilots.one_combiner or not variance) and self._holds_waves(*case)):
            self._cause = self._cause or self._likely_cause(*case)
            text = f"{self._name} leaves a residual far above the noise: {self._cause}"
            warnings.warn(text, AssumptionWarning, stacklevel=2)
        return Estimate(rows.reshape(count, users, subcarriers, -1).mT)

    def _holds_waves(self, combiner: Combiner, y: Complex, residual: Complex) -> bool:
        """Without the noise's level, only a clear wave shows that a residual is not noise."""
        with contextlib.suppress(InputError):
            fitter, found = PathFitter(self._scene, combiner), []
            shares = energy(residual.astype(complex)) / (energy(y.astype(complex)) + 1e-300)
            spread = np.linspace(0, len(y) - 1, min(len(y), _USERS_EXAMINED)).astype(int)
            for user in np.argsort(shares)[spread]:
                if shares[user] > 2 * _TOLERATED_SHARE:
                    fit, _ = fitter(residual[user, :, None], None)
                    left = energy(fit.residual[:, 0]) / energy(residual[user].astype(complex))
                    found.append(left < np.exp(-_CLEAR_WAVE / len(combiner)))
            return sum(found) > 0.15 * len(spread)
        return False

    def _likely_cause(self, combiner: Combiner, y: Complex, residual: Complex) -> str:
        cause = f"{self._misplaced}; or {_MANY_PATHS}"
        with contextlib.suppress(InputError):
            fitter, worst = PathFitter(self._scene, combiner), np.argsort(-energy(residual))[:5]
            fits = [fitter(y[user, :, None], None)[0] for user in worst]
            # Whether one free wave does clearly better than ours, and more waves do not.
            is_one = [
                fit.count == 1 and energy(fit.residual[:, 0]) < 0.9 * energy(residual[user])
                for fit, user in zip(fits, worst, strict=True)
            ]
            cause = self._misplaced if np.mean(is_one) > 0.5 else _MANY_PATHS
        return cause


def _exceeds_noise(y: Complex, residual: Complex, combiner: Combiner, variance: float) -> bool:
    length, users = combiner.any(axis=2).sum(axis=1).mean(), y.shape[0] * y.shape[1]
    excess = energy(residual.astype(complex)).mean() - length * variance
    by_chance = variance * (_TOLERATED_EXCESS + 6 * np.sqrt(length / users))
    return bool(excess > max(by_chance, _TOLERATED_SHARE * energy(y.astype(complex)).mean()))


def on_columns(scene: Scenario, y: ArrayLike, A: ArrayLike, name: str, **settings: Any) -> Complex:
    """`estimate` for ``(..., P, K)`` pilots on the carrier, with a column for each user."""
    pilots, combiner = checked_pilots(y, A, scene.array.antennas, last_axis="K")
    found = estimate(replace(scene, band=None), pilots.mT[..., None], combiner, name, **settings)
    return np.asarray(found.channel[..., 0].mT)
