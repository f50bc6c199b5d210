"""Subarrays far apart: moving each path to its right fringe.

Their beam is one subarray's wide beam, cut into many fringes. Neighbouring fringes have the same
phases between the subarrays, and differ only by a slight tilt within each. So all paths are first
fitted with those tilts free. Each then goes to the source whose wave is most like its tilted one.
Satellite receivers count whole carrier cycles in the same way: a float solution, and then a fix.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Real
from polardict.estimation.paths.least_squares import Fit, Problem
from polardict.estimation.paths.scan.cells import Cells
from polardict.estimation.paths.scan.hierarchical import KEPT_CELLS, HierarchicalSearch
from polardict.estimation.paths.scan.subarrays import Level
from polardict.model.aperture import Aperture

# A path is in its subarrays' beam, so its tilts are of about this RMS phase at most.
_TILT_RAD = 0.5
# Tilts are followed if they explain this many noise variances. By chance they explain 1.5.
_LEAST_GAIN = 3.0
# The fix is sought within so many deviations of the float solution, and a fringe further.
_DEVIATIONS = 4.0


class _Tilting(Aperture):
    """Its phase slopes are the aperture's, and then their parts within the subarrays."""

    def __init__(self, aperture: Aperture, subarrays: Level) -> None:
        vars(self).update(vars(aperture), angles=2 * aperture.angles + 1)
        self._whole, self._subarrays = aperture, subarrays

    def phase_slopes(self, sources: Real, extra_m: Real, stretch: Real) -> Real:
        slopes = self._whole.phase_slopes(sources, extra_m, stretch)
        return np.concatenate([slopes, slopes - self._subarrays.means(slopes)], axis=-2)


class Floated(NamedTuple):
    """Gauss-Newton's steps for each path's source, with the tilts free."""

    phases_rad: Real  # (L, M): what the steps add to the phase lag at each antenna
    steps_rad: Real  # (L, n): to the source that the subarrays see
    tilts_rad: Real  # (L, n): the part of those steps that the phases between subarrays lack
    covariances: Real  # (L, n, n) of the tilts


def floated(problem: Problem, fit: Fit, subarrays: Level, noise: float) -> Floated:
    aperture, sensing, sources = problem.sensing.aperture, copy(problem.sensing), fit.paths[:, :-1]
    sensing.aperture, own = _Tilting(aperture, subarrays), aperture.angles + 1
    free = replace(problem, sensing=sensing).fit(fit.paths, fit.edges)
    slopes = sensing.aperture.phase_slopes(sources, *aperture.waves.distances(sources))
    # Rows of the normal equations: one for each kind of step, and within that for each path.
    rows = np.arange(len(free.gradient)).reshape(-1, len(sources)).T
    priors = np.ones(rows.shape)
    priors[:, : 2 * own] = slopes.var(axis=2) + 1e-30
    inverse = np.linalg.inv(free.normal + np.diag(priors.T.ravel() * noise / 2 / _TILT_RAD**2))
    steps_rad, tilted = (inverse @ free.gradient)[rows[:, : 2 * own]], rows[:, own : 2 * own]
    return Floated(
        (steps_rad[:, None] @ slopes)[:, 0],
        steps_rad[:, :own] + steps_rad[:, own:],
        steps_rad[:, own:],
        inverse[tilted[..., None], tilted[:, None]] * noise / 2,
    )


def best_fringes(problem: Problem, fit: Fit) -> Real:
    """The fit's paths, each in the fringe that its float solution points to."""
    aperture, levels = problem.sensing.aperture, problem.sensing.scan.gapped_levels
    subarrays, paths = levels[-1], fit.paths.copy()
    noise = max(float(fit.misfit), 0) / problem.y.size + 1e-30
    phases_rad, steps_rad, tilts_rad, covariances = floated(problem, fit, subarrays, noise)
    gains = np.vecdot(tilts_rad, np.linalg.solve(covariances, tilts_rad[..., None])[..., 0]) / 2
    is_wrong = gains > _LEAST_GAIN
    if len(subarrays.sizes) > aperture.angles + 2:
        # More subarrays than a source has freedom: in a wrong lobe, their phases disagree too.
        match, weight = map(subarrays.means, problem.by_antenna(fit, problem.residual(fit), noise))
        errors_rad = np.angle(match)
        disagree = np.vecdot(weight, errors_rad**2) > len(subarrays.sizes) + _LEAST_GAIN
        phases_rad = phases_rad - disagree[:, None] * (subarrays.means(phases_rad) + errors_rad)
        is_wrong |= disagree
    for index in np.flatnonzero(is_wrong):
        source = paths[index, :-1]
        wave = aperture.waves.response(source, False, np.complex64, phases_rad[index] / (2 * np.pi))
        reach_rad = _DEVIATIONS * np.sqrt(covariances[index].diagonal()) + np.pi
        box = Cells.about(aperture, aperture.moved(source, steps_rad[index]), reach_rad)
        carrier = np.array([1 / aperture.wavelength_m])
        paths[index, :-1] = HierarchicalSearch(box, levels, carrier, 2 * KEPT_CELLS).peak(wave)
    return paths
