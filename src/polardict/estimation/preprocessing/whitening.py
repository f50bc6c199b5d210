"""Making antenna noise white after it has passed through the combiner."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polardict.base.arrays import Complex, Real, energy
from polardict.base.errors import InputError, require_count
from polardict.estimation.interface import checked_pilots
from polardict.estimation.preprocessing.screening import live_rows

# Cholesky squares the condition number: this keeps its error at the input's own rounding.
_LEAST_PIVOT_SHARE = 0.02


def _gram_schmidt(slots: NDArray[Any]) -> NDArray[Any]:
    """Row by row in double precision, which survives rows that depend on one another."""
    chains, antennas = slots.shape[-2:]
    identity = np.broadcast_to(np.eye(chains), (*slots.shape[:-1], chains))
    work = np.concatenate([slots, identity], axis=-1)
    floors = (100 * np.finfo(slots.dtype).eps) ** 2 * energy(work[..., :antennas])
    for row in range(chains):
        done, own = work[..., :row, :], work[..., row, :]
        for _ in range(2):  # The second pass removes the first one's rounding.
            overlaps = np.vecdot(done[..., :antennas], own[..., None, :antennas])
            own -= (overlaps[..., None, :] @ done)[..., 0, :]
        left = energy(own[..., :antennas])
        is_new = (left > floors[..., row]) & (done.any(axis=-1).sum(axis=-1) < antennas)
        own *= (is_new / np.sqrt(np.maximum(left, 1e-300)))[..., None]
    return work[..., antennas:]


def whitening(slots: NDArray[Any]) -> NDArray[Any]:
    """Per ``(..., N_RF, M)`` slot A_i, the triangular T with orthonormal rows in T·A_i.

    A row that repeats earlier ones carries neither new signal nor new noise, and gets a zero row.
    """
    gram = slots @ slots.mT.conj()
    try:
        lower = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return _gram_schmidt(slots)
    pivots, lengths = (np.diagonal(square, 0, -2, -1).real for square in (lower, gram))
    is_safe = (pivots**2 > _LEAST_PIVOT_SHARE * lengths).all()
    return np.linalg.inv(lower) if is_safe else _gram_schmidt(slots)


def whitened(slots: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """T·A_i in the precision of the slots, and T."""
    transform = whitening(slots)
    return (transform @ slots).astype(slots.dtype, copy=False), transform


def whiten(y: ArrayLike, combiner: ArrayLike, rf_chains: int) -> tuple[Complex, Real | Complex]:
    """Whiten pilots whose noise came in at the antennas, as in Cui and Dai (2022).

    In slot i that noise has the covariance σ²·A_i·A_iᴴ. It comes out white, of variance σ².

    Parameters
    ----------
    y
        ``(..., P, S)`` pilots.
    combiner
        A, ``(P, M)``.
    rf_chains
        N_RF, the rows of A in each slot.

    Returns
    -------
    y, A
        In the same shapes. A row that is dead, or depends on the others of its slot, becomes zero.

    Examples
    --------
    >>> y, A = whiten([[1], [2]], [[1, 1, 1, 1], [1, 1, 1, -1]], rf_chains=2)
    >>> np.allclose(A @ A.T, np.eye(2))
    True
    """
    rf_chains = require_count("rf_chains", rf_chains)
    pilots, matrix = checked_pilots(y, combiner)
    if len(matrix) % rf_chains:
        raise InputError(f"the {len(matrix)} rows of A are not whole slots of {rf_chains} chains")
    # Whitening mixes the rows of a slot, so a dead one would spoil the others.
    matrix = matrix * live_rows(pilots, matrix)[:, None]
    slots, transform = whitened(matrix.reshape(-1, rf_chains, matrix.shape[1]))
    by_slot = pilots.reshape(*pilots.shape[:-2], len(slots), rf_chains, pilots.shape[-1])
    white = (transform @ by_slot).astype(np.result_type(pilots, matrix), copy=False)
    return white.reshape(pilots.shape), slots.reshape(matrix.shape)
