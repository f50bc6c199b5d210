"""What Gauss-Newton cannot reach: another grating lobe, and a wave that falls as 1/r."""

from dataclasses import replace
from functools import partial

import numpy as np

from polardict.estimation.paths.fringes import in_best_fringes
from polardict.estimation.paths.lobes import best_lobes, is_real
from polardict.estimation.paths.pathset import ROUGH_SHARE, TRIAL_STEPS, PathSet
from polardict.estimation.paths.waves import Fit, Problem

# A path that moved less than this kept its grating lobe.
_SAME_LOBE_RAD = 2.0
# Among many lobes, one always fits the noise better, by up to about so many variances.
_LOBE_PRICE = 2
# A taper that changes the fit by fewer noise variances than this is not worth a trial.
_LEAST_TAPER = 8


def _unaliased(paths: PathSet, problem: Problem, fit: Fit) -> Fit:
    """The fit with its paths in their best grating lobes, if that is clearly better."""
    if levels := paths.peaks.scan.scouts.gapped_levels:
        refined = partial(paths.refined, problem, tolerance=paths.noise, most_steps=TRIAL_STEPS)
        fit = in_best_fringes(problem, fit, levels, paths.ridge, refined)
    scales = problem.sensing.aperture.direction_scales
    moved = best_lobes(problem, fit, paths.peaks.scan, paths.ridge)
    if np.abs((moved - fit.paths)[:, :-2] * scales).max() < _SAME_LOBE_RAD:
        return fit
    trial = problem.fit(moved, paths.ridge, edges=fit.edges)
    trial = paths.refined(problem, trial, paths.noise, TRIAL_STEPS)
    return trial if trial.misfit < fit.misfit - _LOBE_PRICE * paths.noise else fit


def choose_lobes_and_taper(paths: PathSet, fit: Fit) -> None:
    """Real waves fall as 1/r across the array, and many models' do not."""
    aperture, problem = paths.problem.sensing.aperture, paths.problem
    fit = _unaliased(paths, problem, fit)
    spreads_m = aperture.direction_scales / aperture.wavenumber
    # A path in the wrong lobe may hide its taper, so take that of its most oblique lobe.
    lobes = np.abs(fit.paths[:, None, :-2] + paths.peaks.scan.alias_shifts)
    spread_m = (is_real(aperture, lobes) * np.linalg.norm(lobes * spreads_m, axis=2)).max(axis=1)
    # Even from broadside, the ends of the array are further away than its centre.
    bow_m = aperture.focus_scale_m / aperture.wavenumber * fit.paths[:, -2]
    at_stake = fit.energies @ (np.hypot(spread_m, bow_m) * fit.paths[:, -2]) ** 2
    if at_stake > max(_LEAST_TAPER * paths.noise, ROUGH_SHARE * fit.misfit):
        other = replace(problem, tapered=not problem.tapered)
        trial = _unaliased(paths, other, other.fit(fit.paths, paths.ridge, edges=fit.edges))
        trial = paths.refined(other, trial, paths.noise, TRIAL_STEPS - 1)
        if trial.misfit < fit.misfit:
            paths.problem, fit = other, trial
    if fit is not paths.fit:
        paths.adopt(fit)
