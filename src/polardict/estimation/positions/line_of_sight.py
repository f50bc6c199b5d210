"""What the pilots say of the direct path: each source that it could have, and how likely.

The direct path is taken to be the strongest, unless a rival of some strength arrives before it.
Each path that could be direct gives one *line-of-sight hypothesis* for each of its grating lobes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Index, Real, energy, power
from polardict.estimation.paths.aliases import aliased, in_each_lobe
from polardict.estimation.paths.fringes import floated
from polardict.estimation.paths.hypothesis import FALSE_PATHS, Hypothesis
from polardict.estimation.paths.least_squares import Fit, Problem
from polardict.estimation.paths.scan.hierarchical import HierarchicalSearch
from polardict.model.scenario import Scenario

# The odds that a path is direct, against the strongest, are its share of that one's power to this
# exponent: one in a hundred at −5 dB.
_POWER_EXPONENT = 4
# Its delay moves those odds within these limits: at best it ties at −10 dB. An early path is never
# certain, since it may be noise.
_DELAY_ODDS, _MOST_ODDS = (1e-3, 1e4), 3.0
# Even the users' region cannot make up for lower odds than these.
_LEAST_ODDS = 1e-6
# A path stands clear if it has this many times the threshold's energy.
_CLEAR = 2.0
# A step that the pilots say nothing of is given this deviation, to keep the algebra finite.
_UNKNOWN_RAD = 100.0
# Fringes are π rad apart at least. Under this deviation, the tilts pick the right one of them.
_SURE_TILT_RAD = 0.5
# Peaks over the users' region: how many are weighed, and how well two may correlate and stay apart.
_MOST_PEAKS, _SAME_PEAK = 8, 0.7


class LinesOfSight(NamedTuple):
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
    scene: Scenario, problem: Problem, fit: Fit, noise: float, doubt: float
) -> LinesOfSight:
    own, odds = problem.sensing.aperture.angles + 1, direct_odds(scene, problem, fit)
    steps_rad, covariances = _gaussians(fit, own, noise)
    if levels := problem.sensing.scan.gapped_levels:
        _, loose_rad, _, tilts = floated(problem, fit, levels[-1], noise)
        unsure = np.diagonal(tilts, 0, 1, 2)[:, :-1].max(axis=1) > _SURE_TILT_RAD**2
        steps_rad[unsure], covariances[unsure] = loose_rad[unsure], (covariances + tilts)[unsure]
    is_likely = odds > _LEAST_ODDS
    has_lobes = is_likely & np.isin(np.arange(len(odds)), aliased(problem.sensing, fit.paths))
    parts = [
        [each[is_likely & ~has_lobes] for each in (fit.paths[:, :-1], steps_rad, covariances, odds)]
    ]
    for path in np.flatnonzero(has_lobes):
        lobes, misfits = in_each_lobe(replace(problem, noise=0), fit, path, steps=2)
        likelihoods = np.exp((misfits.min() - misfits) / noise)
        part = lobes.paths[:, 0, :-1], *_gaussians(lobes, own, noise), odds[path] * likelihoods
        parts.append([values[likelihoods > _LEAST_ODDS] for values in part])
    sources, steps_rad, covariances, odds = map(np.concatenate, zip(*parts, strict=True))
    return LinesOfSight(sources, steps_rad, covariances, odds, doubt)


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


def _of_region(problem: Problem, region: HierarchicalSearch) -> LinesOfSight:
    """The best single waves from the users' region, with all else in the pilots taken for noise."""
    plain = replace(problem, noise=1e-30, tied=False, spreading=True)
    signal = problem.sensing.scan.at_strongest_delays(problem.sensing.scanned(problem.y))[0]
    cells = region.best_cells(signal).thirds()
    cells = cells[_separate_peaks(plain, cells.sources)].thirds()
    sources = cells.sources[_separate_peaks(plain, cells.sources)]
    peaks = plain.fit(np.insert(sources, sources.shape[1], 0, axis=1)[:, None])
    # Reflections are alike on all subcarriers, so only the rows count as samples of them.
    rows, misfits = problem.y.shape[1], np.maximum(peaks.misfit, 1e-9)
    odds = (misfits.min() / misfits) ** rows
    by_chance = region.count * misfits.min() ** rows
    gaussians = _gaussians(peaks, problem.sensing.aperture.angles + 1, misfits.min() / rows)
    return LinesOfSight(sources, *gaussians, odds, by_chance / (by_chance + odds.sum()))


def lines_of_sight(scene: Scenario, best: Hypothesis, expected_nmse: float) -> LinesOfSight | None:
    """None if nothing but noise was seen."""
    problem, fit, region = best.problem, best.fit, best.problem.sensing.scan.region
    if not problem.y.any():
        return None
    # What the model misses makes a position as uncertain as noise does.
    noise = float(best.levels[fit.energies.argmax()]) if fit else best.noise
    strength = float(fit.energies.max()) / noise if fit else 0.0
    if region and strength < _CLEAR * best.threshold:
        found = _of_region(problem, region)
        if found.doubt < FALSE_PATHS:
            return found
    if fit is None:
        return None
    # Noise passes the threshold e times less often for each variance above it.
    by_chance = FALSE_PATHS * np.exp(min(best.threshold - strength, 0))
    # Where much of the channel is missed, the direct path may be too.
    return _of_paths(scene, problem, fit, noise, min(by_chance + expected_nmse**2, 1 / 2))
