"""Grating lobes: directions that a sparse array tells apart only in fine detail."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Mask, Real, energy
from polardict.estimation.paths.scan import Scan
from polardict.estimation.paths.waves import Fit, Problem
from polardict.model.aperture import Aperture

# A lone path has no neighbour to be confused with, so its steps need next to no damping.
_DAMPING = 1e-4


def is_real(aperture: Aperture, cosines: Real) -> Mask:
    """Whether these are within a beam's width of a real direction."""
    return np.asarray(energy(cosines) < (1 + 1 / aperture.direction_scales.max()) ** 2)


def lobes_of(aperture: Aperture, scan: Scan, path: Real) -> Real:
    """The path in each of its grating lobes, with about the same curvature."""
    cosines = path[: aperture.rank] + scan.alias_shifts
    cosines = cosines[is_real(aperture, cosines)]
    lobes = np.tile(path, (len(cosines), 1))
    lobes[:, :-2] = cosines
    lobes[:, -2] *= aperture.focus_rad(path[:-1]) / (aperture.focus_rad(lobes[:, :-1]) + 1e-300)
    lobes[:, :-1] = aperture.feasible(lobes[:, :-1])
    return lobes


def has_lobes(aperture: Aperture, scan: Scan, paths: Real) -> Mask:
    return np.asarray(is_real(aperture, paths[:, None, :-2] + scan.alias_shifts).sum(axis=1) > 1)


def fitted_lobes(
    problem: Problem, fit: Fit, path: int | np.intp, scan: Scan, ridge: float, steps: int = 1
) -> tuple[Fit, Real]:
    """One path fitted to its own signal in each lobe, and the misfits after one more step."""
    lobes = lobes_of(problem.sensing.aperture, scan, fit.paths[path])
    own = fit.subcarrier_gains[path, :, None] * fit.products.sensed[path]
    alone = replace(problem, y=problem.residual(fit) + own)
    tried = alone.fit(lobes[:, None], ridge)
    for _ in range(steps):
        tried = alone.fit(alone.moved(tried.paths, alone.step(tried, _DAMPING)), ridge)
    return tried, tried.misfit - np.vecdot(alone.step(tried, _DAMPING)[:, 0], tried.gradient)


def best_lobes(problem: Problem, fit: Fit, scan: Scan, ridge: float) -> Real:
    """The fit's paths, each in the lobe that best fits its own signal."""
    paths = fit.paths.copy()
    for path in np.flatnonzero(has_lobes(problem.sensing.aperture, scan, paths)):
        lobes, misfits = fitted_lobes(problem, fit, path, scan, ridge)
        paths[path] = problem.moved(lobes.paths, problem.step(lobes, _DAMPING))[misfits.argmin(), 0]
    return paths
