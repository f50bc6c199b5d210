"""Add paths, refit them jointly and drop the weak, until one user's pilots leave only noise.

The loop is of the family of Newtonised OMP (Mamandipoor, Ramasamy and Madhow, IEEE Trans. Signal
Process., 2016). A path stays if it explains more than the best of all scanned waves would in noise.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from polardict.base.arrays import Index, Real, power
from polardict.estimation.paths.peaks import LEAST_SHARE, PeakFinder
from polardict.estimation.paths.waves import Fit, Problem, Products

MOST_PATHS = 96
# The threshold is ln(scanned waves) plus this, in units of the noise variance.
_MARGIN = 4.0
# A candidate off the scan's mesh shows only part of the energy that it has once refitted.
_SCAN_LOSS = 0.7
# Responses are in single precision, so what lies under this share of the pilots is rounding.
_LEAST_NOISE_SHARE = 1e-9
_SINGLE_PRECISION_NOISE_SHARE = 1e-5
_MOST_ROUNDS = 60


class Search:
    """`noise` is the variance of an entry of the pilots, which have unit energy, or None."""

    def __init__(self, problem: Problem, peaks: PeakFinder, noise: float | None) -> None:
        self.problem, self._peaks, self._known_noise = problem, peaks, noise
        self.fit: Fit | None = None
        self.residual = problem.y
        self.most_paths = min(MOST_PATHS, int(0.6 * problem.y.size / problem.freedom))
        subcarriers = len(problem.y)
        waves = len(peaks.scan.sources) * (len(peaks.delays_s) / 2 if problem.has_delays else 1)
        # In noise, a wave's energy over n free gains has a gamma distribution of shape n.
        gains = 1 if problem.tied else subcarriers
        self._threshold = float(special.gammainccinv(gains, math.exp(-_MARGIN) / waves))
        self._sensed_energy = peaks.mean_energy * subcarriers / gains
        self._ridge = 0.0

    @property
    def count(self) -> int:
        return len(self.fit.paths) if self.fit else 0

    @property
    def residual_energy(self) -> float:
        return float(np.vdot(self.residual, self.residual).real)

    @property
    def spare(self) -> float:
        """The complex measurements that the paths have not used up."""
        return max(self.problem.y.size - self.count * self.problem.freedom, 1)

    @property
    def noise(self) -> float:
        estimated = self.residual_energy / self.spare
        return max(
            estimated if self._known_noise is None else self._known_noise, _LEAST_NOISE_SHARE
        )

    def _needed_energy(self, is_fitted: bool = True) -> float:
        """What a path must explain. With the noise unknown, this is a likelihood-ratio test."""
        if self._known_noise is not None:
            return self._threshold * self.noise
        exponent = self._threshold / self.spare
        share = math.expm1(min(exponent, 30)) if is_fitted else -math.expm1(-exponent)
        return share * self.spare * self.noise

    def _adopt(self, fit: Fit | None) -> None:
        self.fit = fit
        self.residual = self.problem.residual(fit) if fit else self.problem.y

    def _refined(self, fit: Fit, tolerance: float, most_steps: int, share: float = 0.0) -> Fit:
        """Levenberg's steps, until one promises under `tolerance` plus a `share` of the misfit."""
        problem, damping = self.problem, 1e-3
        for _ in range(most_steps):
            steps_rad = problem.step(fit, damping)
            enough = tolerance + share * fit.misfit
            if steps_rad.T.ravel() @ fit.gradient < enough:
                break
            trial = problem.fit(problem.moved(fit.paths, steps_rad), self._ridge)
            if trial.misfit >= fit.misfit:
                damping = max(10 * damping, 0.02)
                continue
            fit, damping, gain = trial, damping / 4, fit.misfit - trial.misfit
            if gain < enough:
                break
        return fit

    def _select(self, candidates: Real) -> Real:
        """Those candidates that explain enough beside the paths and each other, by exact scores."""
        known = self.count
        paths = np.concatenate([self.fit.paths, candidates]) if self.fit else candidates
        gram, correlations, _ = self.problem.products(paths, slopes=False)
        gram = gram + self._ridge * np.eye(len(paths))
        # Rows of the candidates, with what the known paths account for taken out.
        table = np.concatenate([gram[..., known:], correlations], axis=-1)
        table = table[:, known:] - gram[:, known:, :known] @ np.linalg.solve(
            gram[:, :known, :known], table[:, :known]
        )
        picked: list[int] = []
        least = _SCAN_LOSS * self._needed_energy(is_fitted=False)
        while len(picked) < min(len(candidates), self.most_paths - known):
            norms = np.diagonal(table, 0, 1, 2)[:, : len(candidates)].real + self._ridge
            scores = (power(table[..., len(candidates) :]).sum(axis=2) / norms).sum(axis=0)
            scores[picked] = 0
            best = int(scores.argmax())
            if scores[best] <= least:
                break
            least = max(least, LEAST_SHARE * scores[best])
            picked.append(best)
            table = table - table[..., best, None] * (table[:, best] / norms[:, [best]])[:, None]
        return candidates[picked]

    def _best_alias(self, fit: Fit, index: int) -> Real:
        """Grating lobes differ only in the wavefront's curvature, so each must be tried."""
        problem, path = self.problem, fit.paths[index]
        aperture = problem.sensing.aperture
        cosines = path[: aperture.rank] + self._peaks.scan.alias_shifts
        reach = 1 + 1 / aperture.direction_scales.max()
        cosines = cosines[np.linalg.norm(cosines, axis=1) < reach]
        if len(cosines) < 2:
            return np.asarray(path)
        lobes = np.tile(path, (len(cosines), 1))
        lobes[:, :-2] = cosines
        lobes[:, -2] *= aperture.focus_rad(path[:-1]) / (aperture.focus_rad(lobes[:, :-1]) + 1e-300)
        lobes[:, :-1] = aperture.feasible(lobes[:, :-1])
        own = problem.subcarrier_gains(fit)[index, :, None] * fit.products.sensed[index]
        alone = replace(problem, y=problem.residual(fit) + own)
        tried = alone.fit(lobes[:, None], self._ridge)
        for _ in range(2):
            tried = alone.fit(alone.moved(tried.paths, alone.step(tried, 1e-3)), self._ridge)
        return np.asarray(tried.paths[tried.misfit.argmin(), 0])

    def _unaliased(self, fit: Fit, first: int) -> Fit:
        if len(self._peaks.scan.alias_shifts) == 1:
            return fit
        aperture, paths = self.problem.sensing.aperture, fit.paths.copy()
        for index in range(first, len(paths)):
            paths[index] = self._best_alias(fit, index)
        shifts_rad = (paths - fit.paths)[:, :-2] * aperture.direction_scales
        if np.abs(shifts_rad).max() < 2:
            return fit
        trial = self._refined(self.problem.fit(paths, self._ridge), self.noise, 3)
        return trial if trial.misfit < fit.misfit else fit

    def _better_taper(self, fit: Fit) -> Fit:
        """Real waves fall as 1/r across the array and many models' do not, so the data decide."""
        aperture = self.problem.sensing.aperture
        slopes = fit.paths[:, :-2] * aperture.direction_scales / aperture.wavenumber
        at_stake = self.problem.energies(fit) @ (np.vecdot(slopes, slopes) * fit.paths[:, -2] ** 2)
        if at_stake < max(3 * self.noise, 1e-3 * fit.misfit):
            return fit
        other = replace(self.problem, tapered=not self.problem.tapered)
        trial = other.fit(fit.paths, self._ridge)
        if trial.misfit >= fit.misfit:
            return fit
        self.problem = other
        return trial

    def _keeping(self, fit: Fit, kept: Index) -> Fit | None:
        if not kept.size:
            return None
        gram, correlations, sensed = fit.products
        columns = (np.arange(0, gram.shape[-1], len(fit.paths))[:, None] + kept).ravel()
        products = Products(gram[:, columns][..., columns], correlations[:, columns], sensed[kept])
        return self.problem.fit(fit.paths[kept], self._ridge, products)

    def _drop_weak(self) -> None:
        """Drop paths one by one while the others' gains can make up for them."""
        while self.fit:
            count = self.count
            own = self.fit.products.gram[:, :count, :count] + self._ridge * np.eye(count)
            variances = np.diagonal(np.linalg.inv(own), 0, 1, 2).real
            losses = (power(self.fit.gains).sum(axis=2) / variances).sum(axis=0)
            if losses.min() > self._needed_energy():
                return
            self._adopt(self._keeping(self.fit, np.delete(np.arange(count), losses.argmin())))

    def _merge_twins(self) -> None:
        """Two paths that stand in for one between them are each needed only while both stay put."""
        while self.fit and self.count > 1:
            count = self.count
            gram = self.fit.products.gram[:, :count, :count]
            norms = np.sqrt(np.diagonal(gram, 0, 1, 2).real) + 1e-150
            likeness = np.triu((np.abs(gram) / norms[:, None] / norms[..., None]).mean(axis=0), 1)
            pair = np.array(np.unravel_index(likeness.argmax(), likeness.shape))
            if likeness.max() < 0.7:
                return
            weaker = pair[self.problem.energies(self.fit)[pair].argmin()]
            merged = self._keeping(self.fit, np.delete(np.arange(count), weaker))
            assert merged is not None
            merged = self._refined(merged, self.noise, 4)
            if merged.misfit - self.fit.misfit > _SCAN_LOSS * self._needed_energy():
                return
            self._adopt(merged)

    def _grow(self) -> bool:
        """One round of adding paths. Returns whether it was worth another."""
        # No path is likely to hold more than all of the pilots' energy.
        self._ridge = self._sensed_energy * min(self.noise, 1e-3 / self.problem.y.size**0.5)
        single = self.noise > _SINGLE_PRECISION_NOISE_SHARE
        self.problem = replace(self.problem, precision=np.complex64 if single else np.complex128)
        least = _SCAN_LOSS**2 * self._needed_energy(is_fitted=False)
        candidates = self._peaks(self.problem, self.residual, least)
        new = self._select(candidates) if len(candidates) else candidates
        if not len(new):
            return False
        known, before = self.count, self.residual_energy
        fit = self.problem.fit(
            np.concatenate([self.fit.paths, new]) if self.fit else new, self._ridge
        )
        # While strong paths are still missing, there is no use in placing these to the noise.
        excess = max(1 - self.spare * self.noise / before, 0) if self._known_noise else 0.1
        fit = self._refined(fit, 2 * self.noise, 8, 0.03 * excess)
        self._adopt(self._better_taper(self._unaliased(fit, known)))
        self._drop_weak()
        return before - self.residual_energy > _SCAN_LOSS * self._needed_energy()

    def run(self) -> "Search":
        for _ in range(_MOST_ROUNDS):
            if self.count >= self.most_paths or not self._grow():
                break
        if self.fit:
            self._ridge = self._sensed_energy * self.noise
            fit = self.problem.fit(self.fit.paths, self._ridge, self.fit.products)
            self._adopt(self._refined(self._unaliased(fit, 0), 0.3 * self.noise, 12))
            self._drop_weak()
            self._merge_twins()
        return self

    def shrunk(self) -> Fit | None:
        """The fit with Wiener's gains, which scale down weak paths: those are partly noise."""
        if not self.fit:
            return None
        strengths = power(self.fit.gains).sum(axis=(0, 2))
        ridge = self._ridge + self.problem.freedom * self.noise / (strengths + 1e-300)
        return self.problem.fit(self.fit.paths, ridge, self.fit.products)
