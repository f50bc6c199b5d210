"""Least squares over waves whose gains are projected out: Golub and Pereyra's variable projection.

The model is y ≈ Σ_l g_l·ψ(θ_l). Everything follows from the inner products among the L sensed waves
ψ and their derivatives by θ, and of those with y, so callers may form these in any cheap way.
"""

from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, with_diagonal

# Beyond about this much RMS phase, a wave's derivative no longer says where the wave goes.
LONGEST_STEP_RAD = 0.7


class Linearised(NamedTuple):
    gains: Complex  # (..., L, S)
    explained: Real  # (...,): the energy of y that the waves account for
    normal: Real  # (..., n·L, n·L)
    gradient: Real  # (..., n·L): Gauss-Newton's step solves normal·step = gradient


def linearise(gram: Complex, correlations: Complex, waves: int, ridge: Real | float) -> Linearised:
    """Gains, and the normal equations for θ in Kaufman's form.

    `gram` is ``(..., C, C)`` and `correlations` ``(..., C, S)``, for S vectors y that share θ. The
    C columns are the L `waves`, then their derivatives by the first parameter, and so on. `ridge`
    is added to each wave's energy: it is the noise variance over the gain's prior variance.
    """
    own, cross = with_diagonal(gram[..., :waves, :waves], ridge), gram[..., :waves, waves:]
    vectors = correlations.shape[-1]
    solved = np.linalg.solve(own, np.concatenate([correlations[..., :waves, :], cross], axis=-1))
    gains, projected = solved[..., :vectors], cross.mT.conj() @ solved
    weights = np.concatenate([gains] * (gram.shape[-1] // waves - 1), axis=-2)
    outside = gram[..., waves:, waves:] - projected[..., vectors:]
    return Linearised(
        gains,
        np.vecdot(gains, correlations[..., :waves, :]).real.sum(axis=-1),
        (outside * (weights.conj() @ weights.mT)).real,
        np.vecdot(weights, correlations[..., waves:, :] - projected[..., :vectors]).real,
    )


def damped_step(
    normal: Real, gradient: Real, damping: Real, waves: int, longest_rad: Real | float
) -> Real:
    """Levenberg's step as ``(..., L, n)``, with no wave moved further than `longest_rad`.

    Parameters are in radians of RMS phase, so one limit serves them all. `damping` is per wave.
    """
    diagonal = np.concatenate([damping] * (gradient.shape[-1] // waves), axis=-1)
    step = np.linalg.solve(with_diagonal(normal, diagonal), gradient[..., None])
    moves = step.reshape(*gradient.shape[:-1], -1, waves).mT
    lengths = np.sqrt(np.vecdot(moves, moves))[..., None]
    return np.asarray(moves / np.maximum(lengths / longest_rad, 1))
