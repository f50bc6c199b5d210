"""The white part's power over the antennas: one end of a large array may be far the stronger.

log p is a constant plus slow cosines over the aperture, whose weights θ have a Gaussian prior.
Fisher's scoring finds them, and Laplace's approximation gives their odds against equal powers.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.paths.dense.white import Beams, White
from polardict.estimation.paths.sensing import Sensing

# Detail down to an eighth of the array. Finer detail needs more pilots than a user has.
_MOST_HALF_PERIODS = 8
# The prior deviation of the slowest cosine in log p, 6 dB. Faster ones fall as in a random walk.
_SLOWEST_DEVIATION = 1.4
# The likelihood is far from a parabola over longer steps than that. These reach a range of 50 dB.
_MOST_STEPS = 8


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


def _score(white: White, shapes: Real) -> tuple[Real, Real]:
    """The log likelihood's slope by θ, and Fisher's information with crosstalk spread evenly."""
    beams, levels, (rest, along) = white.beams, white.levels, white.matches
    found = levels[0] * energy(rest.T) + levels[1:] @ power(along)
    # The share of each antenna's variance that the pilots resolve, at each level.
    resolved = levels[:, None] / white.variances @ np.abs(beams.combiner) ** 2
    resolved *= beams.antenna_powers
    own = white.ranks @ resolved**2
    whole = white.ranks @ ((1 - white.noise / white.variances) ** 2).sum(axis=1)
    shared = white.ranks @ (resolved * (1 - resolved)) + 1e-300
    mean_shape = shared @ shapes / shared.sum()
    information = (shapes.T * own) @ shapes + (whole - own.sum()) * np.outer(mean_shape, mean_shape)
    return (found * beams.antenna_powers - white.ranks @ resolved) @ shapes, information


def _weighed(even: White, sensing: Sensing) -> Iterator[tuple[float, White]]:
    """`even` and its likeliest profile, each with its probability."""
    shapes, best = _cosines(sensing.aperture.elements_m), even
    theta, gain = np.zeros(shapes.shape[1]), 0.0
    for _ in range(_MOST_STEPS):
        slope, information = _score(best, shapes)
        curvature = information + np.eye(len(theta))
        step = np.linalg.solve(curvature, slope - theta)
        if step @ (slope - theta) < 1 / 2:  # It is not worth a decomposition.
            break
        moved = theta + step / max(np.abs(shapes @ step).max() / _SLOWEST_DEVIATION, 1)
        powers = even.beams.antenna_powers * np.exp(shapes @ moved)
        beams = Beams.of(sensing.combiner, powers)
        trial = replace(even, beams=beams, levels=even.levels * powers[0] / beams.antenna_powers[0])
        trial_gain = even.cost - trial.cost - float(moved @ moved) / 2
        if trial_gain < gain:
            break
        best, theta, gain = trial, moved, trial_gain
    # Both have the constant, so only the cosines are paid for.
    volume = (np.linalg.slogdet(curvature)[1] - np.log(curvature[0, 0])) / 2
    probability = float(special.expit(gain - volume))
    yield from ((1 - probability, even), (probability, best))


def profiled_posterior(white: White, sensing: Sensing) -> tuple[Complex, float]:
    """`White.posterior`, with each part of D on its own powers over the antennas.

    A mode that holds most of the power is a part by itself: it is often a direct ray that the model
    misses, and far less even than the echoes.
    """
    is_main = np.append(False, white.levels[1:] > white.ranks @ white.levels / 2)
    estimate, error = np.zeros((len(white.residual), len(white.beams.antenna_powers)), complex), 0.0
    for own in (is_main, ~is_main):
        part = replace(white, levels=white.levels * own, trust=np.where(own[1:], white.trust, 1))
        for weight, profiled in _weighed(part, sensing) if part.energy else ():
            channel, missed = profiled.posterior()
            estimate, error = estimate + weight * channel, error + weight * missed
    return estimate, error
