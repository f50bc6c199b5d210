"""Running a Monte Carlo estimator on one combiner's pilots, as the library's functions do."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.errors import InputError
from polardict.estimation.pilots import Estimator, Pilots
from polardict.model.scenario import Scenario

_USERS_PER_BLOCK = 128


def checked_pilots(scene: Scenario, y: ArrayLike, A: ArrayLike) -> tuple[Complex, Real]:
    pilots, combiner = np.asarray(y), np.asarray(A)
    antennas = scene.array.antennas
    if combiner.ndim != 2 or combiner.shape[1] != antennas:
        raise InputError(f"A must be (P, M) with M = {antennas}, not {combiner.shape}")
    if np.any(np.imag(combiner)):
        raise InputError("A must be real, as ±1 combiners are")
    if pilots.ndim < 2 or pilots.shape[-2] != len(combiner) or pilots.size == 0:
        raise InputError(f"y must be (..., P, K) with P = {len(combiner)}, not {pilots.shape}")
    if not (np.isfinite(pilots).all() and np.isfinite(combiner).all()):
        raise InputError("y or A holds NaN or infinity")
    return pilots.astype(np.complex64), combiner.real.astype(np.float32)


def estimate_columns(
    estimator: Estimator, y: Complex, combiner: Real, noise_variance: float
) -> Complex:
    """``(..., P, K)`` pilots to ``(..., M, K)`` channels; every column is a user of its own."""
    columns = np.moveaxis(y, -2, 0).reshape(len(combiner), -1)
    estimates = [
        estimator.estimate(Pilots(columns[None, :, block], combiner[None], noise_variance))[0]
        for block in blocks(columns.shape[1], _USERS_PER_BLOCK)
    ]
    stacked = np.concatenate(estimates, axis=1).reshape(-1, *y.shape[:-2], y.shape[-1])
    return np.moveaxis(stacked, 0, -2)
