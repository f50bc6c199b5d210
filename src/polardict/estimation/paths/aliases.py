"""Grating lobes: directions that sparse antennas tell apart only in fine detail."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Index, Mask, Real, energy
from polardict.estimation.paths.least_squares import Fit, Problem
from polardict.estimation.paths.sensing import Sensing


def lobes(sensing: Sensing, paths: Real) -> tuple[Real, Mask]:
    """``(..., n, rank)`` cosines of the lobes, and which are within a beam of a real direction."""
    cosines = paths[..., None, :-2] + sensing.alias_shifts
    return cosines, energy(cosines) < (1 + 1 / sensing.aperture.direction_scales.max()) ** 2


def aliased(sensing: Sensing, paths: Real) -> Index:
    """The paths that have more than one lobe."""
    return np.flatnonzero(lobes(sensing, paths)[1].sum(axis=1) > 1)


def in_each_lobe(
    problem: Problem, fit: Fit, path: int | np.intp, steps: int = 1
) -> tuple[Fit, Real]:
    """One path fitted to its own signal in each lobe, and the misfits after one more step."""
    aperture, (cosines, is_real) = problem.sensing.aperture, lobes(problem.sensing, fit.paths[path])
    starts = np.tile(fit.paths[path], (is_real.sum(), 1))
    starts[:, :-2] = cosines[is_real]
    # Each keeps about the same curvature.
    curvature_rad = aperture.focus_rad(fit.paths[path, :-1])
    starts[:, -2] *= curvature_rad / (aperture.focus_rad(starts[:, :-1]) + 1e-300)
    starts[:, :-1] = aperture.feasible(starts[:, :-1])
    own = fit.subcarrier_gains[path, :, None] * fit.products.sensed[path]
    alone = replace(problem, y=problem.residual(fit) + own)
    tried = alone.fit(starts[:, None])
    for _ in range(steps):
        tried = alone.fit(alone.moved(tried.paths, alone.step(tried)))
    return tried, tried.misfit - np.vecdot(alone.step(tried)[:, 0], tried.gradient)


def best_lobes(problem: Problem, fit: Fit) -> Real:
    """The fit's paths, each in the lobe that best fits its own signal."""
    paths = fit.paths.copy()
    for path in aliased(problem.sensing, paths):
        tried, misfits = in_each_lobe(problem, fit, path)
        # Of n lobes, one always fits the noise better, by about log n variances.
        is_own = (shifts := energy(tried.paths[:, 0, :-2] - paths[path, :-2])) == shifts.min()
        best = (misfits - is_own * np.log(len(misfits)) * problem.noise).argmin()
        paths[path] = problem.moved(tried.paths, problem.step(tried))[best, 0]
    return paths
