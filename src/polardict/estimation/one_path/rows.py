"""What `gridless` and `posterior_mean` share: one wave a column, which the pilots may refute."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from polardict.base.arrays import Complex, Mask, blocks, energy, in_single_precision, power
from polardict.base.errors import AssumptionWarning
from polardict.estimation.common.wave_tables import PARABOLIC_SHARE
from polardict.estimation.interface import Combiner, Estimate, Pilots, combine
from polardict.estimation.one_path.wavefront_fit import WavefrontFit
from polardict.model.aperture import Aperture
from polardict.model.regions import Sector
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
# White noise gains this much log-likelihood as scattered waves about once in a thousand times.
_CLEAR_SCATTER = 5
# The strongest waves of a residual that are sought, and the peaks of a scan that each starts from.
_WAVES_SOUGHT, _STARTS = 3, 3
_MANY_PATHS = (
    "the channel seems to have more than one path, or the array or the noise is not as stated; "
    "fit_paths (the estimator paths) takes any number of paths"
)


class OnePath:
    """Runs an estimator of one wave, and warns with `misplaced` if that wave is not as assumed."""

    def __init__(self, name: str, scene: Scenario, estimate: RowEstimate, misplaced: str) -> None:
        self._name, self._estimate, self._misplaced = name, estimate, misplaced
        self._scene, self._cause = scene, ""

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
        if is_loud or ((pilots.one_combiner or not variance) and self._shows_more(*case)):
            self._cause = self._cause or self._likely_cause(*case)
            text = f"{self._name} leaves a residual far above the noise: {self._cause}"
            warnings.warn(text, AssumptionWarning, stacklevel=2)
        return Estimate(rows.reshape(count, users, subcarriers, -1).mT)

    @cached_property
    def _anywhere(self) -> WavefrontFit:
        """Fits a wave from any direction, and from as near as a scan of parabolas finds it."""
        line = replace(self._scene.line, height_m=0)
        near_m = min(PARABOLIC_SHARE * Aperture(line).fresnel_distance_m, self._scene.range_min_m)
        return WavefrontFit(Scenario(line, Sector(near_m, 20 * near_m, 90, "polar")))

    def _less_a_wave(self, combiner: Combiner, y: Complex) -> Complex:
        """What the best wave from anywhere leaves of each row of ``(n, P)`` pilots."""
        fit, combiner, y = self._anywhere, combiner[None], y[None]
        rows = fit.responses(*fit.refine(combiner, y, *fit.scan(combiner, y, _STARTS)))
        return fit.project(fit.sensed(combiner, rows), y)[1][0, :, 0]

    def _is_clear(self, combiner: Combiner, y: Complex, residual: Complex) -> Mask:
        """For each user, whether the residual is notable and clearly no white noise."""
        energies = [energy(residual.astype(complex))]
        is_scattered = _is_scattered(combiner, residual)
        is_notable = energies[0] > 2 * _TOLERATED_SHARE * energy(y.astype(complex))
        for _ in range(_WAVES_SOUGHT):
            residual = self._less_a_wave(combiner, residual)
            energies.append(energy(residual.astype(complex)))
        # In noise variances, less what noise alone would show.
        gains = -len(combiner) * np.diff(np.log(np.array(energies) + 1e-300), axis=0)
        beyond = (gains - _CLEAR_WAVE / 2).cumsum(axis=0).max(axis=0)
        return np.asarray(is_notable & (is_scattered | (beyond > _CLEAR_WAVE / 2)))

    def _shows_more(self, combiner: Combiner, y: Complex, residual: Complex) -> bool:
        """Without the noise's level, only its structure shows that a residual is not noise."""
        shares = energy(residual.astype(complex)) / (energy(y.astype(complex)) + 1e-300)
        spread = np.linspace(0, len(y) - 1, min(len(y), _USERS_EXAMINED)).astype(int)
        users = np.argsort(shares)[spread]
        return bool(self._is_clear(combiner, y[users], residual[users]).mean() > 0.15)

    def _likely_cause(self, combiner: Combiner, y: Complex, residual: Complex) -> str:
        """Whether one free wave does clearly better than ours, and more waves do not."""
        worst = np.argsort(-energy(residual))[:5]
        left = self._less_a_wave(combiner, y[worst])
        is_one = energy(left) < 0.9 * energy(residual[worst])
        is_one &= ~self._is_clear(combiner, y[worst], left)
        return self._misplaced if is_one.mean() > 0.5 else _MANY_PATHS


def _is_scattered(combiner: Combiner, residual: Complex) -> Mask:
    """Whether a residual is strong where A's gain is, as many weak waves are and noise is not."""
    live = combiner.any(axis=1)
    gains, modes = np.linalg.eigh(combiner[live].astype(complex) @ combiner[live].conj().T)
    powers = power(residual[:, live] @ modes.conj()) + 1e-300
    # The modes' variances, from noise alone to waves alone.
    variances = 1 + np.outer([0, 1, 10, 1000], gains / gains.mean())
    misfits = np.log(powers @ (1 / variances).T) * len(gains) + np.log(variances).sum(axis=1)
    return np.asarray(misfits[:, 0] - misfits.min(axis=1) > _CLEAR_SCATTER)


def _exceeds_noise(y: Complex, residual: Complex, combiner: Combiner, variance: float) -> bool:
    length, users = combiner.any(axis=2).sum(axis=1).mean(), y.shape[0] * y.shape[1]
    excess = energy(residual.astype(complex)).mean() - length * variance
    by_chance = variance * (_TOLERATED_EXCESS + 6 * np.sqrt(length / users))
    return bool(excess > max(by_chance, _TOLERATED_SHARE * energy(y.astype(complex)).mean()))
