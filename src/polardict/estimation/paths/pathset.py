"""A set of paths, what it leaves of the pilots, and what one more path would have to explain.

A path stays if it explains more than the best of all scanned waves would in noise.
"""

import math
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import special

from polardict.base.arrays import Index, Mask, Real, energy, power
from polardict.estimation.paths.background import LEAST_NOISE_SHARE
from polardict.estimation.paths.diffuse import Diffuse
from polardict.estimation.paths.peaks import PeakFinder
from polardict.estimation.paths.visibility import counted
from polardict.estimation.paths.waves import Fit, Problem, Products

# Time grows with the cube of the count. Channels with more paths are diffuse.
MOST_PATHS = 96
# Paths may use up this share of the measurements. The rest is needed to judge them.
_MOST_USED_SHARE = 0.6
# How many paths pure noise may add to a fit, on average. Such paths get little weight.
_FALSE_PATHS = 0.1
# Rays of a cluster beat, and so give up to about this many edges a path. Regions give nearly two.
_STRAY_EDGES = 0.15
# A candidate off the scan's mesh shows only part of the energy that it has once refitted.
SCAN_LOSS = 0.7
# Waves this near in direction may be one path that only a quarter of the array sees.
NEIGHBOUR_RAD = 8.0
# So may those whose gains over the band correlate above this, as at adjacent delays of the scan.
_NEIGHBOUR_LIKENESS = 0.5
# Levenberg's damping, as a share of each path's energy: at first, and at least after a failed step.
_FIRST_DAMPING, _RETRY_DAMPING = 1e-3, 0.02
# Steps of Gauss-Newton for a trial, for a round of new paths, and at the end.
TRIAL_STEPS, _ROUND_STEPS, LAST_STEPS = 3, 8, 12
# While strong paths are missing, a step must win this share of the misfit, with the noise known.
ROUGH_SHARE = 0.015
# With it unknown nothing says whether they are, so the share is smaller.
_BLIND_SHARE = 0.003
# A rough step must also win so many noise variances.
_ROUGH_NOISES = 2
# Damping rises faster after a failed step than it falls after a good one.
_DAMPING_RISE, _DAMPING_FALL = 10, 4


class PathSet:
    """`known_noise` is the variance of an entry of the pilots, which have unit energy, or None."""

    def __init__(self, problem: Problem, peaks: PeakFinder, known_noise: float | None) -> None:
        self.problem, self.peaks, self.known_noise = problem, peaks, known_noise
        self._stated_noise = known_noise
        self.adopt(None)
        self.most = min(MOST_PATHS, int(_MOST_USED_SHARE * problem.y.size / problem.freedom))
        subcarriers = len(problem.y)
        # Noise has about V·(T/π)^(d/2)·e^(−T) peaks above T in a volume V of d dimensions, measured
        # in radians (Adler and Taylor, 2007). Scanned waves are about a radian apart.
        volume = peaks.scan.cells * (
            len(problem.sensing.tones.delays_s) if problem.has_delays else 1
        )
        dimensions = problem.sensing.aperture.angles + 1 + problem.has_delays
        trials = volume * (math.log(volume / _FALSE_PATHS) / math.pi) ** (dimensions / 2)
        # A wave's energy over n free gains has a gamma distribution of shape n.
        gains = 1 if problem.tied else subcarriers
        self.threshold = float(special.gammainccinv(gains, _FALSE_PATHS / max(trials, 1)))
        self.sensed_energy = peaks.mean_energy * subcarriers / gains
        self.ridge, self.rounds, self.one_by_one = 0.0, 0, False

    @property
    def edge_count(self) -> int:
        return edge_count_of(self.fit) if self.fit else 0

    @property
    def has_regions(self) -> bool:
        return self.edge_count > _STRAY_EDGES * self.count

    @property
    def noise(self) -> float:
        known = self.known_noise
        return max(self.residual_energy / self.spare if known is None else known, LEAST_NOISE_SHARE)

    def needed_energy(self, is_fitted: bool = True) -> float:
        """What a path must explain. Against a learnt variance, this is a likelihood-ratio test."""
        diffuse, samples = self.problem.diffuse, self.spare
        if diffuse is None and self.known_noise is not None:
            return self.threshold * self.noise
        if diffuse and len(diffuse.spectra):
            # A spectrum's level is learnt from one value a row.
            samples = max(self.residual.shape[1] - len(diffuse.spectra), 1)
        exponent = self.threshold / samples
        share = math.expm1(min(exponent, 30)) if is_fitted else -math.expm1(-exponent)
        return share * samples * self.noise

    def adopt(self, fit: Fit | None) -> None:
        problem = self.problem
        self.fit, self.count = fit, len(fit.paths) if fit else 0
        self.residual = problem.residual(fit) if fit else problem.y
        self.residual_energy = float(np.vdot(self.residual, problem.weighted(self.residual)).real)
        # The residual's degrees of freedom: complex measurements that the paths have not used.
        self.spare = max(problem.y.size - self.count * problem.freedom, 1)

    def against(self, background: Diffuse | None) -> "PathSet":
        """These paths, weighted by that background, or again by white noise."""
        other = copy(self)
        other.known_noise = background.noise if background else self._stated_noise
        diffuse = background if background and background.is_present else None
        other.problem = replace(self.problem, diffuse=diffuse)
        fit = self.fit
        other.adopt(fit and other.problem.fit(fit.paths, self.ridge, edges=fit.edges))
        return other

    def refined(
        self, problem: Problem, fit: Fit, tolerance: float, most_steps: int, share: float = 0.0
    ) -> Fit:
        """Levenberg's steps, until one promises under `tolerance` plus a `share` of the misfit."""
        damping = _FIRST_DAMPING
        for _ in range(most_steps):
            steps_rad = problem.step(fit, damping)
            enough = tolerance + share * fit.misfit
            if steps_rad.T.ravel() @ fit.gradient < enough:
                break
            trial = problem.fit(problem.moved(fit.paths, steps_rad), self.ridge, edges=fit.edges)
            if trial.misfit >= fit.misfit:
                damping = max(_DAMPING_RISE * damping, _RETRY_DAMPING)
                continue
            fit, damping, gain = trial, damping / _DAMPING_FALL, fit.misfit - trial.misfit
            if gain < enough:
                break
        return fit

    def roughly_refined(self, fit: Fit, left: float) -> Fit:
        """While much energy is `left`, there is no use in placing paths to the noise."""
        if self.known_noise is None:
            share = _BLIND_SHARE + _ROUGH_NOISES / self.spare
            return self.refined(self.problem, fit, 0, _ROUND_STEPS, share)
        share = ROUGH_SHARE * max(1 - self.spare * self.noise / left, 0)
        return self.refined(self.problem, fit, _ROUGH_NOISES * self.noise, _ROUND_STEPS, share)

    def neighbours(self, paths: Real) -> Mask:
        """``(L, L)``: which paths are near each other in both direction and delay."""
        sensing = self.problem.sensing
        places_rad = paths[:, :-2] * sensing.aperture.direction_scales
        is_near = energy(places_rad[:, None] - places_rad) < NEIGHBOUR_RAD**2
        if np.count_nonzero(is_near) > len(paths):
            phases = sensing.tones.phases(paths[:, -1])
            is_near &= np.abs(phases.conj() @ phases.T) > _NEIGHBOUR_LIKENESS * phases.shape[1]
        return is_near

    def piled(self) -> Index:
        """The paths that have a neighbour."""
        if self.fit is None:
            return np.zeros(0, np.intp)
        return np.flatnonzero(self.neighbours(self.fit.paths).sum(axis=1) > 1)

    def without(self, path: Index | np.intp) -> Fit | None:
        fit = self.fit
        assert fit is not None
        kept: Index = np.delete(np.arange(len(fit.paths)), path)
        if not kept.size:
            return None
        gram, correlations, sensed, phases = fit.products
        columns = (np.arange(0, gram.shape[-1], len(fit.paths))[:, None] + kept).ravel()
        gram, phases = gram[:, columns][..., columns], None if phases is None else phases[kept]
        products = Products(gram, correlations[:, columns], sensed[kept], phases)
        edges = None if fit.edges is None else fit.edges[kept]
        return self.problem.fit(fit.paths[kept], self.ridge, products, edges)

    def leaves_noise(self) -> bool:
        """Whether the residual is within three deviations of a known, white noise."""
        if self.known_noise is None or self.problem.diffuse:
            return False
        return self.residual_energy < (self.spare + 3 * math.sqrt(self.spare)) * self.noise

    def crowd(self, share: float = _MOST_USED_SHARE) -> Index:
        """The paths at one delay, if they use up more than this share of the rows."""
        problem = self.problem
        most = share * problem.y.shape[1] / (problem.freedom - 1 / 2)
        if not self.fit or not problem.has_delays or self.count <= most:
            return np.zeros(0, np.intp)
        phases = problem.sensing.tones.phases(self.fit.paths[:, -1]) / len(problem.y) ** 0.5
        likeness = power(phases.conj() @ phases.T)
        fullest = likeness[likeness.sum(axis=1).argmax()]
        return np.flatnonzero((fullest > _NEIGHBOUR_LIKENESS**2) & (fullest.sum() > most))

    def improves_on(self, other: "PathSet") -> bool:
        return other.residual_energy - self.residual_energy > SCAN_LOSS * self.needed_energy()


def edge_count_of(fit: Fit) -> int:
    return 0 if fit.edges is None else int(counted(fit.edges).sum())
