"""The diffuse power over the antennas: one end of a large array may be far the stronger.

log p is a constant plus slow cosines over the aperture, whose weights θ have a Gaussian prior.
Fisher's scoring finds them, and Laplace's approximation gives their odds against equal powers.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Real, power
from polardict.estimation.paths.diffuse import Diffuse, Modes
from polardict.estimation.paths.waves import Sensing

# Detail down to an eighth of the array. Finer detail needs more pilots than a user has.
_MOST_HALF_PERIODS = 8
# The prior deviation of the slowest cosine in log p, 6 dB. Faster ones fall as in a random walk.
_SLOWEST_DEVIATION = 1.4
# The likelihood is far from a parabola over longer steps in log p.
_LONGEST_STEP = 1.5
# Enough for a range of 50 dB.
_MOST_STEPS = 8
# A step that promises less log likelihood than this is not worth a decomposition.
_LEAST_GAIN = 0.2


def _cosines(elements_m: Real) -> Real:
    """``(M, n)`` shapes of log p, each scaled by its prior deviation. The first is constant."""
    sides_m = np.ptp(elements_m, axis=0) + 1e-300
    orders = np.array(list(product(range(_MOST_HALF_PERIODS + 1), repeat=len(sides_m))))[1:]
    half_periods = np.linalg.norm(orders * (sides_m.max() / sides_m), axis=1)
    slow = half_periods <= _MOST_HALF_PERIODS
    angles = np.pi * (elements_m - elements_m.min(axis=0)) / sides_m
    shapes = np.cos(angles[:, None] * orders[slow]).prod(axis=2)
    shapes = (shapes - shapes.mean(axis=0)) * half_periods[slow] ** -(0.5 + len(sides_m) / 2)
    return _SLOWEST_DEVIATION * np.column_stack([np.ones(len(shapes)), shapes])


def _score(diffuse: Diffuse, residual: Complex, shapes: Real) -> tuple[Real, Real]:
    """The log likelihood's slope by θ, and Fisher's information with crosstalk spread evenly."""
    modes, levels = diffuse.modes, diffuse.levels
    matched = modes.rotated(diffuse.weighted(residual)) @ modes.combiner.conj() / diffuse.noise
    found = levels[0] * power(matched).sum(axis=0)
    found += (levels[1:] - levels[0]) @ power(diffuse.spectra.conj() @ matched)
    # The share of each antenna's variance that the pilots resolve, at each level.
    resolved = levels[:, None] / diffuse.noise * (diffuse.weights @ np.abs(modes.combiner) ** 2)
    resolved *= modes.antenna_powers
    own = diffuse.ranks @ resolved**2
    whole = diffuse.ranks @ ((1 - diffuse.weights) ** 2).sum(axis=1)
    shared = diffuse.ranks @ (resolved * (1 - resolved)) + 1e-300
    mean_shape = shared @ shapes / shared.sum()
    information = (shapes.T * own) @ shapes + (whole - own.sum()) * np.outer(mean_shape, mean_shape)
    return (found * modes.antenna_powers - diffuse.ranks @ resolved) @ shapes, information


def _weighed(even: Diffuse, residual: Complex, sensing: Sensing) -> Iterator[tuple[float, Diffuse]]:
    """`even` and its likeliest profile, each with its probability."""
    shapes, best = _cosines(sensing.aperture.elements_m), even
    theta, gain, even_cost = np.zeros(shapes.shape[1]), 0.0, even.cost_of(residual)
    for _ in range(_MOST_STEPS):
        slope, information = _score(best, residual, shapes)
        curvature = information + np.eye(len(theta))
        step = np.linalg.solve(curvature, slope - theta)
        if step @ (slope - theta) / 2 < _LEAST_GAIN:
            break
        moved = theta + step / max(np.abs(shapes @ step).max() / _LONGEST_STEP, 1)
        powers = even.modes.antenna_powers * np.exp(shapes @ moved)
        modes = Modes.of(sensing.combiner, powers)
        trial = replace(even, modes=modes, levels=even.levels * powers[0] / modes.antenna_powers[0])
        trial_gain = even_cost - trial.cost_of(residual) - float(moved @ moved) / 2
        if trial_gain < gain:
            break
        best, theta, gain = trial, moved, trial_gain
    # Both have the constant, so only the cosines are paid for.
    volume = (np.linalg.slogdet(curvature)[1] - np.log(curvature[0, 0])) / 2
    probability = float(special.expit(gain - volume))
    yield from ((1 - probability, even), (probability, best))


def with_profiles(
    diffuse: Diffuse, residual: Complex, sensing: Sensing
) -> list[tuple[float, Diffuse]]:
    """Parts of D with their own powers over the antennas, and the weights of their estimates.

    A spectrum that holds most of the power gets a profile to itself: it is often a direct ray that
    the model misses, and far less even than the echoes.
    """
    shares = diffuse.ranks * diffuse.levels / (diffuse.ranks @ diffuse.levels)
    is_main = np.append(False, shares[1:] > 1 / 2)
    parts = [
        replace(diffuse, levels=diffuse.levels * own, trust=np.where(own, diffuse.trust, 1))
        for own in (is_main, ~is_main)
    ]
    return [pair for part in parts if part.is_present for pair in _weighed(part, residual, sensing)]
