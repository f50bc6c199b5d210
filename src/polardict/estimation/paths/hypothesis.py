"""One explanation of a user's pilots as paths, dense multipath and noise, and what it costs.

The cost is the penalised likelihood: minus the log likelihood of the paths' residual, under the
dense multipath and noise that are learnt from that residual, plus a penalty for each unknown.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Index, Mask, Real, energy
from polardict.estimation.paths.dense.eigenmodes import Eigenmodes, eigenmodes
from polardict.estimation.paths.dense.spectrum import Spectrum
from polardict.estimation.paths.dense.white import White
from polardict.estimation.paths.least_squares import Fit, Problem
from polardict.estimation.paths.sensing import LEAST_NOISE
from polardict.estimation.paths.visibility import EDGE_PENALTY, FIRST_EDGE_PENALTY, counted

# How many paths pure noise may add to a fit, on average. Such paths get little weight.
FALSE_PATHS = 0.1
# Waves this near in direction may be one cluster, or one path that a quarter of the array sees.
_NEIGHBOUR_RAD = 8.0
# Paths share a delay if their phases over the band correlate above this.
_SAME_DELAY = 0.5
# Dense multipath under this share of the pilots is not worth a search or a word.
NOTABLE_SHARE = 0.05


@lru_cache(maxsize=64)
def _threshold(cells: float, dimensions: int, gains: int) -> float:
    # Noise has about V·(T/π)^(d/2)·e^(−T) peaks above T in a volume V of d dimensions, measured
    # in radians (Adler and Taylor, 2007). Scanned waves are about a radian apart.
    trials = cells * (math.log(cells / FALSE_PATHS) / math.pi) ** (dimensions / 2)
    # A wave's energy over n free gains has a gamma distribution of shape n.
    return float(special.gammainccinv(gains, FALSE_PATHS / max(trials, 1)))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    problem: Problem
    # The noise variance that the user gave, in the problem's units.
    stated: float | None
    fit: Fit | None = None
    # None stands for the residual's `modes`, which are all that the search can afford.
    dense: White | Spectrum | None = None

    @property
    def count(self) -> int:
        return len(self.fit.paths) if self.fit else 0

    @property
    def spare(self) -> float:
        return self.problem.spare(self.count)

    @cached_property
    def residual(self) -> Complex:
        return self.problem.residual(self.fit) if self.fit else self.problem.y

    @cached_property
    def residual_energy(self) -> float:
        return float(energy(self.residual.ravel()))

    @cached_property
    def modes(self) -> Eigenmodes:
        return eigenmodes(self.residual, self.stated, self.spare)

    @property
    def noise(self) -> float:
        return self.modes.rest if self.stated is None else max(self.stated, LEAST_NOISE)

    @property
    def leaves_noise(self) -> bool:
        """Whether the residual is white over the band, and within three deviations of the noise."""
        margin = 1 + 3 * self.spare**-0.5
        return not len(self.modes.vectors) and self.modes.rest <= margin * self.noise

    @property
    def may_hide_more(self) -> bool:
        """On one tone with no stated variance, whatever is left passes for noise."""
        is_blind = self.stated is None and len(self.residual) == 1
        return not self.leaves_noise or (is_blind and self.residual_energy > NOTABLE_SHARE)

    def threshold_among(self, cells: float) -> float:
        """The energy, in variances, that the best of so many waves seldom takes from noise."""
        problem, sensing = self.problem, self.problem.sensing
        delays = len(sensing.tones.delays_s) if problem.has_delays else 1
        dimensions = sensing.aperture.angles + 1 + problem.has_delays
        return _threshold(cells * delays, dimensions, 1 if problem.tied else len(problem.y))

    @property
    def threshold(self) -> float:
        return self.threshold_among(self.problem.sensing.scan.far_cells)

    def share_delay(self, paths: Real) -> Mask:
        """``(L, L)``, as are the next two."""
        phases = self.problem.sensing.tones.phases(paths[:, -1])
        return np.asarray(np.abs(phases.conj() @ phases.T) > _SAME_DELAY * phases.shape[1])

    def share_direction(self, paths: Real) -> Mask:
        places_rad = paths[:, :-2] * self.problem.sensing.aperture.direction_scales
        return np.asarray(energy(places_rad[:, None] - places_rad) < _NEIGHBOUR_RAD**2)

    def neighbours_among(self, paths: Real) -> Mask:
        is_near = self.share_direction(paths)
        return is_near & self.share_delay(paths) if is_near.sum() > len(paths) else is_near

    @property
    def is_near(self) -> Mask:
        """Which paths are well within the ranges that the scan's table lacks."""
        assert self.fit is not None
        return np.asarray(self.fit.paths[:, -2] * self.problem.sensing.scan.far_m > 2)

    @cached_property
    def thresholds(self) -> Real:
        """What each path must explain, in variances: it names one of the waves that were tried."""
        fit, scan = self.fit, self.problem.sensing.scan
        assert fit is not None
        thresholds = np.full(self.count, self.threshold)
        if self.is_near.any() and scan.near:
            thresholds[self.is_near] = self.threshold_among(scan.far_cells + scan.near.count)
        return thresholds if fit.edges is None else thresholds + EDGE_PENALTY * counted(fit.edges)

    @cached_property
    def levels(self) -> Real:
        """The variance of dense multipath and noise that each path meets."""
        assert self.fit is not None
        return self.modes.level_along(self.fit.subcarrier_gains)

    @cached_property
    def penalty(self) -> float:
        fit, problem, rows = self.fit, self.problem, self.problem.y.shape[1]
        if fit is None:
            return 0.0
        # Occam's factor: the stronger a path, the more finely its unknowns are chosen.
        strengths = fit.energies / self.levels / self.threshold
        # Free gains, like a mode's entries, pay only what they would gain from noise.
        unknowns = problem.freedom - (0 if problem.tied else len(problem.y) - 1)
        penalties = self.thresholds + unknowns * np.log(np.maximum(strengths, 1))
        # Most channels have delays and no edges, so the first exception costs more.
        rare = (fit.edges is not None) * (FIRST_EDGE_PENALTY - EDGE_PENALTY)
        rare += 0 if problem.tied else self.threshold
        # Each mode, and each path with free gains, leaves one row fewer to contradict a false path.
        left = rows - len(self.modes.vectors) - (0 if problem.tied else self.count)
        return float((penalties.sum() + rare) * rows / max(left, 1))

    @property
    def rough_penalty(self) -> float:
        """The part of the cost that is known only roughly."""
        return self.penalty + (self.dense.penalty if isinstance(self.dense, Spectrum) else 0)

    @cached_property
    def cost(self) -> float:
        return (self.dense or self.modes).cost + self.penalty

    def refitted(self, paths: Real, edges: Real | None, toggled: bool = False) -> "Hypothesis":
        """With the best paths near these, and if `toggled` the other choice of spreading."""
        spreading = self.problem.spreading != toggled
        problem = replace(self.problem, noise=self.noise, spreading=spreading)
        edges = edges if edges is not None and counted(edges).any() else None
        return Hypothesis(problem, self.stated, problem.refined(problem.fit(paths, edges)))

    def without(self, dropped: Index | Mask | np.intp) -> "Hypothesis":
        """The other paths stay where they are, with new gains."""
        assert self.fit is not None
        kept = np.delete(np.arange(self.count), dropped)
        fit = self.problem.only(self.fit, kept) if kept.size else None
        return Hypothesis(self.problem, self.stated, fit)

    def polished(self) -> "Hypothesis":
        """With its paths placed to its own noise."""
        if not (fit := self.fit):
            return self
        problem = replace(self.problem, noise=self.noise)
        if problem.ridge < fit.ridge / 2:
            fit = problem.fit(fit.paths, fit.edges)
        fit = problem.refined(fit)
        return self if fit is self.fit else Hypothesis(problem, self.stated, fit)
