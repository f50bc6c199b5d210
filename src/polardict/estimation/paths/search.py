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
# How many paths pure noise may add to a fit, on average. Such paths get little weight.
_FALSE_PATHS = 0.1
# A path's weight passes one half this far above the threshold, and rises over this width, both in
# noise variances. NMSE hardly changes when either is halved or doubled.
_TRUST_MARGIN, _TRUST_WIDTH = 4.0, 2.5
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
        # Noise has about V·(T/π)^(d/2)·e^(−T) peaks above T in a volume V of d dimensions, measured
        # in radians (Adler and Taylor, 2007). Scanned waves are about a radian apart.
        volume = len(peaks.scan.sources) * (len(peaks.delays_s) if problem.has_delays else 1)
        dimensions = problem.sensing.aperture.angles + 1 + problem.has_delays
        trials = volume * (math.log(volume / _FALSE_PATHS) / math.pi) ** (dimensions / 2)
        # A wave's energy over n free gains has a gamma distribution of shape n.
        gains = 1 if problem.tied else subcarriers
        self._threshold = float(special.gammainccinv(gains, _FALSE_PATHS / max(trials, 1)))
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

    def _refined(
        self, problem: Problem, fit: Fit, tolerance: float, most_steps: int, share: float = 0.0
    ) -> Fit:
        """Levenberg's steps, until one promises under `tolerance` plus a `share` of the misfit."""
        damping = 1e-3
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
        # With few measurements, wrong picks would crowd out the right ones.
        room = max(int(self.spare / (12 * self.problem.freedom)), 1)
        while len(picked) < min(len(candidates), self.most_paths - known, room):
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

    def _lobes(self, path: Real) -> Real:
        """The path in each of its grating lobes, with about the same curvature."""
        aperture = self.problem.sensing.aperture
        cosines = path[: aperture.rank] + self._peaks.scan.alias_shifts
        cosines = cosines[np.linalg.norm(cosines, axis=1) < 1 + 1 / aperture.direction_scales.max()]
        lobes = np.tile(path, (len(cosines), 1))
        lobes[:, :-2] = cosines
        lobes[:, -2] *= aperture.focus_rad(path[:-1]) / (aperture.focus_rad(lobes[:, :-1]) + 1e-300)
        lobes[:, :-1] = aperture.feasible(lobes[:, :-1])
        return lobes

    def _unaliased(self, problem: Problem, fit: Fit) -> Fit:
        """Grating lobes differ only in fine detail, so each is fitted to its path's own signal."""
        aperture, paths = problem.sensing.aperture, fit.paths.copy()
        ambiguous = np.linalg.norm(paths[:, None, :-2] + self._peaks.scan.alias_shifts, axis=2)
        counts = (ambiguous < 1 + 1 / aperture.direction_scales.max()).sum(axis=1)
        for index in np.flatnonzero(counts > 1):
            own = problem.subcarrier_gains(fit)[index, :, None] * fit.products.sensed[index]
            alone = replace(problem, y=problem.residual(fit) + own)
            tried = alone.fit(self._lobes(paths[index])[:, None], self._ridge)
            tried = alone.fit(alone.moved(tried.paths, alone.step(tried, 1e-4)), self._ridge)
            steps_rad = alone.step(tried, 1e-4)
            best = (tried.misfit - np.vecdot(steps_rad[:, 0], tried.gradient)).argmin()
            paths[index] = alone.moved(tried.paths[best], steps_rad[best])[0]
        if np.abs((paths - fit.paths)[:, :-2] * aperture.direction_scales).max() < 2:
            return fit
        trial = self._refined(problem, problem.fit(paths, self._ridge), self.noise, 3)
        # Among many lobes, one always fits the noise a little better.
        return trial if trial.misfit < fit.misfit - 2 * self.noise else fit

    def _settle(self, fit: Fit) -> None:
        """Choose the lobes and the taper: real waves fall as 1/r, and many models' do not."""
        aperture, problem = self.problem.sensing.aperture, self.problem
        fit = self._unaliased(problem, fit)
        # A path in the wrong lobe may hide its taper, so take that of end-fire.
        spread_m = aperture.direction_scales.max() / aperture.wavenumber
        at_stake = problem.energies(fit) @ (spread_m * fit.paths[:, -2]) ** 2
        if at_stake > max(8 * self.noise, 0.01 * fit.misfit):
            other = replace(problem, tapered=not problem.tapered)
            trial = self._unaliased(other, other.fit(fit.paths, self._ridge))
            trial = self._refined(other, trial, self.noise, 2)
            if trial.misfit < fit.misfit:
                self.problem, fit = other, trial
        self._adopt(fit)
        self._drop_weak()

    def _keeping(self, fit: Fit, kept: Index) -> Fit | None:
        if not kept.size:
            return None
        gram, correlations, sensed = fit.products
        columns = (np.arange(0, gram.shape[-1], len(fit.paths))[:, None] + kept).ravel()
        products = Products(gram[:, columns][..., columns], correlations[:, columns], sensed[kept])
        return self.problem.fit(fit.paths[kept], self._ridge, products)

    def _losses(self, fit: Fit) -> tuple[Real, Real]:
        """The energy that only each path explains, and its sensed norm beside the others."""
        count = len(fit.paths)
        own = fit.products.gram[:, :count, :count] + self._ridge * np.eye(count)
        norms = 1 / np.diagonal(np.linalg.inv(own), 0, 1, 2).real
        return (power(fit.gains).sum(axis=2) * norms).sum(axis=0), norms.mean(axis=0)

    def _drop_weak(self) -> None:
        """Drop paths one by one while the others' gains can make up for them."""
        while self.fit:
            count, losses = self.count, self._losses(self.fit)[0]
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
            merged = self._refined(self.problem, merged, self.noise, 4)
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
        before = self.residual_energy
        fit = self.problem.fit(
            np.concatenate([self.fit.paths, new]) if self.fit else new, self._ridge
        )
        # While strong paths are still missing, there is no use in placing these to the noise.
        if self._known_noise is None:
            fit = self._refined(self.problem, fit, 0, 8, 0.003 + 2 / self.spare)
        else:
            excess = max(1 - self.spare * self.noise / before, 0)
            fit = self._refined(self.problem, fit, 2 * self.noise, 8, 0.015 * excess)
        self._adopt(fit)
        self._settle(fit)
        return before - self.residual_energy > _SCAN_LOSS * self._needed_energy()

    def run(self) -> "Search":
        for _ in range(_MOST_ROUNDS):
            if self.count >= self.most_paths or not self._grow():
                break
        if self.fit:
            self._ridge = self._sensed_energy * self.noise
            fit = self.problem.fit(self.fit.paths, self._ridge, self.fit.products)
            self._adopt(self._refined(self.problem, fit, 0.03 * self.count * self.noise, 12))
            self._drop_weak()
            self._merge_twins()
        return self

    def shrunk(self) -> Fit | None:
        """The fit with Wiener's gains, which scale down weak paths: those are partly noise."""
        if not self.fit:
            return None
        strengths = power(self.fit.gains).sum(axis=(0, 2))
        ridge = self._ridge + self.problem.freedom * self.noise / (strengths + 1e-300)
        losses, norms = self._losses(self.fit)
        # One that barely passed the threshold may be all noise.
        margins = (losses - self._needed_energy()) / self.noise - _TRUST_MARGIN
        ridge = ridge + norms * np.exp(-np.maximum(margins / _TRUST_WIDTH, -30))
        return self.problem.fit(self.fit.paths, ridge, self.fit.products)
