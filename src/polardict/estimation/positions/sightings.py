"""What the pilots say of the direct path: each source that it could have, and how likely.

The direct path is taken to be the strongest, unless a rival of some strength arrives before it.
Each path that could be direct gives one *sighting* for each of its grating lobes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Index, Real, energy, power
from polardict.estimation.paths.fringes import floated
from polardict.estimation.paths.lobes import fitted_lobes, has_lobes
from polardict.estimation.paths.pathset import PathSet
from polardict.estimation.paths.scan import Scan
from polardict.estimation.paths.waves import Fit, Problem
from polardict.estimation.paths.zoom import Zoom
from polardict.model.scenario import Scenario

# The odds that a path is direct, against the strongest, are its share of that one's power to this
# exponent: one in a hundred at −5 dB.
_POWER_EXPONENT = 4
# Its delay moves those odds within these limits: at best it ties at −10 dB. An early path is never
# certain, since it may be noise.
_DELAY_ODDS, _MOST_ODDS = (1e-3, 1e4), 3.0
# Even the users' region cannot make up for lower odds than these.
_LEAST_ODDS = 1e-6
# Noise alone passes the search's threshold this often, and e times less for each variance above.
_FALSE_ODDS = 0.1
# A path stands clear if it has this many times the threshold's energy.
_CLEAR = 2.0
# A step that the pilots say nothing of is given this deviation, to keep the algebra finite.
_UNKNOWN_RAD = 100.0
# Fringes are π rad apart at least. Under this deviation, the tilts pick the right one of them.
_SURE_TILT_RAD = 0.5
# Peaks over the users' region: how many are weighed, and how well two may correlate and stay apart.
_MOST_PEAKS, _SAME_PEAK = 8, 0.7


class Sightings(NamedTuple):
    sources: Real  # (H, rank + 1)
    # The likelihood of the steps of `Aperture.moved` from each source is about Gaussian.
    steps_rad: Real  # (H, n): its mean
    covariances: Real  # (H, n, n)
    odds: Real  # (H,)
    doubt: float  # the probability that all of them are noise


def _gaussians(fit: Fit, own: int, noise: float) -> tuple[Real, Real]:
    """Means and covariances of each path's first `own` steps, whatever the other unknowns are."""
    size = fit.gradient.shape[-1]
    inverse = np.linalg.inv(fit.normal + noise / 2 / _UNKNOWN_RAD**2 * np.eye(size))
    rows = np.arange(size).reshape(-1, fit.paths.shape[-2])[:own].T
    steps_rad = (inverse @ fit.gradient[..., None])[..., rows, 0]
    covariances = inverse[..., rows[..., None], rows[:, None]] * noise / 2
    return steps_rad.reshape(-1, own), covariances.reshape(-1, own, own)


def direct_odds(scene: Scenario, problem: Problem, fit: Fit) -> Real:
    """For each path, the odds that it is the direct one."""
    powers = energy(fit.subcarrier_gains)
    strongest = powers.argmax()
    shares = powers / (powers[strongest] + 1e-300)
    odds = shares**_POWER_EXPONENT
    if not problem.has_delays or len(odds) == 1:
        return np.asarray(odds)
    period_s = problem.sensing.tones.period_s
    lags_s = (fit.paths[:, -1] - fit.paths[strongest, -1]) % period_s
    # A reflection's detour is taken as exponential, with a mean of half the strongest's range.
    # Delays wrap round, so either the path lags the strongest, or that lags it by the rest.
    detour_m = 0.5 / max(fit.paths[strongest, -2], 1 / scene.range_max_m)
    exponents = (2 * lags_s - period_s) * scene.array.speed_of_light_m_per_s / detour_m
    # Delays count as different a radian of RMS phase apart.
    differs = np.minimum(lags_s, period_s - lags_s) * problem.sensing.tones.scale_hz > 1
    odds *= np.exp(differs * exponents.clip(*np.log(_DELAY_ODDS)))
    return np.asarray(np.minimum(odds, _MOST_ODDS))


def _of_paths(
    scene: Scenario, problem: Problem, fit: Fit, scan: Scan, noise: float, doubt: float
) -> Sightings:
    own, odds = problem.sensing.aperture.angles + 1, direct_odds(scene, problem, fit)
    steps_rad, covariances = _gaussians(fit, own, noise)
    if levels := scan.scouts.gapped_levels:
        _, loose_rad, _, tilts = floated(problem, fit, levels[-1], 0.0, noise)
        unsure = np.diagonal(tilts, 0, 1, 2)[:, :-1].max(axis=1) > _SURE_TILT_RAD**2
        steps_rad[unsure], covariances[unsure] = loose_rad[unsure], (covariances + tilts)[unsure]
    is_likely = odds > _LEAST_ODDS
    aliased = is_likely & has_lobes(problem.sensing.aperture, scan, fit.paths)
    parts = [
        [each[is_likely & ~aliased] for each in (fit.paths[:, :-1], steps_rad, covariances, odds)]
    ]
    for path in np.flatnonzero(aliased):
        lobes, misfits = fitted_lobes(problem, fit, path, scan, 0.0, steps=2)
        likelihoods = np.exp((misfits.min() - misfits) / noise)
        part = lobes.paths[:, 0, :-1], *_gaussians(lobes, own, noise), odds[path] * likelihoods
        parts.append([values[likelihoods > _LEAST_ODDS] for values in part])
    sources, steps_rad, covariances, odds = map(np.concatenate, zip(*parts, strict=True))
    return Sightings(sources, steps_rad, covariances, odds, doubt)


def _separate_peaks(problem: Problem, sources: Real) -> Index:
    """Of these sources, the best for the pilots among each group with much the same wave."""
    paths = np.insert(sources, sources.shape[1], 0, axis=1)[:, None]
    gram, correlations, sensed, _ = problem.products(paths, slopes=False)
    scores = (power(correlations).sum(axis=-1)[..., 0] / (gram[..., 0, 0].real + 1e-300)).sum(
        axis=1
    )
    waves = sensed.reshape(len(sources), -1)
    waves = waves / (np.linalg.norm(waves, axis=1, keepdims=True) + 1e-30)
    left, picked = np.argsort(-scores), list[int]()
    while left.size and len(picked) < _MOST_PEAKS:
        picked.append(left[0])
        left = left[1:][np.abs(waves[left[1:]] @ waves[left[0]].conj()) < _SAME_PEAK]
    return np.array(picked)


def _of_region(problem: Problem, scan: Scan, zoom: Zoom) -> Sightings:
    """The best single waves from the users' region, with all else in the pilots taken for noise."""
    plain = replace(problem, tied=False, tapered=True, diffuse=None)
    cells = scan.scouts.region_cells(problem.sensing.matched(problem.y)).thirds()
    cells = cells[_separate_peaks(plain, cells.sources)].thirds()
    sources = cells.sources[_separate_peaks(plain, cells.sources)]
    peaks = plain.fit(np.insert(sources, sources.shape[1], 0, axis=1)[:, None], 1e-30)
    # Reflections are alike on all subcarriers, so only the rows count as samples of them.
    rows, misfits = problem.y.shape[1], np.maximum(peaks.misfit, 1e-9)
    odds = (misfits.min() / misfits) ** rows
    by_chance = zoom.fine_cells * misfits.min() ** rows
    gaussians = _gaussians(peaks, problem.sensing.aperture.angles + 1, misfits.min() / rows)
    return Sightings(sources, *gaussians, odds, by_chance / (by_chance + odds.sum()))


def sightings_of(scene: Scenario, paths: PathSet, scan: Scan) -> Sightings | None:
    """None if nothing but noise was seen."""
    problem, fit = paths.problem, paths.fit
    if not problem.y.any():
        return None
    # What the model misses makes a position as uncertain as noise does.
    noise = max(paths.noise, paths.residual_energy / paths.spare)
    strength = float(fit.energies.max()) / noise if fit else 0.0
    if scan.scouts.region and strength < _CLEAR * paths.threshold:
        found = _of_region(problem, scan, scan.scouts.region)
        if found.doubt < _FALSE_ODDS:
            return found
    if fit is None:
        return None
    by_chance = _FALSE_ODDS * np.exp(min(paths.threshold - strength, 0))
    return _of_paths(scene, problem, fit, scan, noise, by_chance)
