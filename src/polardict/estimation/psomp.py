"""P-SOMP (Cui and Dai, 2022) for a batch of pilots under one combiner."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Index, Real, apply_real, blocks, energy, power
from polardict.base.errors import InputError, require_count
from polardict.estimation.pilots import whiten
from polardict.estimation.pursuit import combine, pursue

_SCORES_PER_BLOCK = 1 << 19
# Scores closer than this are beyond float32, and are taken again in the input's precision.
_NEAR_TIE = 2e-5


@dataclass(frozen=True)
class PsompResult:
    channel: Complex  # (..., M, S)
    support: Index  # (..., atoms), in the order chosen
    gains: Complex  # (..., atoms, S): channel = W[:, support] @ gains


class _Selector:
    """Picks atoms by float32 products with the normalised columns ψ = A·w."""

    def __init__(self, sensed: Complex) -> None:
        self.rows = np.ascontiguousarray(sensed.T)
        norms = np.sqrt(energy(self.rows))
        # An atom that the combiner cannot see must not win on rounding noise.
        visible = norms > 100 * np.finfo(sensed.dtype).eps * norms.max()
        self._scales = visible / np.where(visible, norms, 1)
        unit = (sensed * self._scales).astype(np.complex64)
        self._factors = np.stack([unit.real, unit.real + unit.imag, unit.real - unit.imag])
        self._buffer = np.empty((3, 0, 0), np.float32)

    def _products(self, rows: Complex) -> Real:
        """Gauss's trick: three real products do the work of a complex one's four."""
        terms = np.empty((3, *rows.shape), np.float32)
        terms[1], terms[2] = rows.real, rows.imag
        np.add(terms[1], terms[2], out=terms[0])
        if self._buffer.shape[1] != len(rows):
            self._buffer = np.empty((3, len(rows), len(self.rows)), np.float32)
        return np.matmul(terms, self._factors, out=self._buffer)

    def choose(self, residual: Complex, taken: Index) -> Index:
        # Loading Numba takes half a second, which the hybrid Monte Carlo never needs to pay.
        from polardict.estimation.kernels import clear_winners

        count, _, length = residual.shape
        sizes = np.sqrt(energy(residual.reshape(count, -1)))
        if not np.all((sizes > 1e-12) & (sizes < 1e12)):  # Squares must stay in float32's range.
            residual = residual / np.where(sizes > 0, sizes, 1)[:, None, None]
        best = clear_winners(self._products(residual.reshape(-1, length)), taken.copy(), _NEAR_TIE)
        close = np.flatnonzero(best < 0)
        if close.size:
            exact = power(residual[close].conj() @ self.rows.T).sum(axis=1) * self._scales**2
            np.put_along_axis(exact, taken[close], -1, axis=1)
            best[close] = exact.argmax(axis=1)
        return best


def _check(y: Complex, combiner: Complex, matrix: Complex, atoms: int) -> None:
    if combiner.ndim != 2 or matrix.ndim != 2 or combiner.shape[1] != len(matrix):
        raise InputError(f"A must be (P, M) and W (M, Q), not {combiner.shape} and {matrix.shape}")
    if y.ndim < 2 or y.shape[-2] != len(combiner) or y.shape[-1] == 0:
        raise InputError(f"y must be (..., P, S) with P = {len(combiner)}, not {y.shape}")
    require_count("atoms", atoms)
    if atoms > min(len(combiner), matrix.shape[1]):
        raise InputError(f"atoms ({atoms}) exceeds P = {len(combiner)} or Q = {matrix.shape[1]}")
    for name, values in (("y", y), ("A", combiner), ("W", matrix)):
        if not np.isfinite(values.sum()):
            raise InputError(f"{name} holds NaN or infinity")


def psomp(
    y: ArrayLike, A: ArrayLike, W: ArrayLike, atoms: int = 1, *, rf_chains: int | None = None
) -> PsompResult:
    """Estimate h from y = A·h + n as a sum of `atoms` columns of W.

    Each step adds the atom of largest Σ_s |ψᴴr_s|²/‖ψ‖², with ψ = A·w and r the residual, then fits
    all chosen atoms by least squares. y is ``(..., P, S)``: the S subcarriers share a support, and
    leading axes are separate problems. A is ``(P, M)`` and W ``(M, Q)``.

    The noise is taken as white. If it came in at the antennas, give `rf_chains` to whiten each
    slot first. The result is complex64 if y and W both are, and complex128 otherwise.

    >>> W = np.fft.fft(np.eye(8)) / np.sqrt(8)
    >>> psomp(2 * W[:, [5]], np.eye(8), W).support
    array([5])
    """
    pilots, combiner, matrix = np.asarray(y), np.asarray(A), np.asarray(W)
    _check(pilots, combiner, matrix, atoms)
    dtype = np.result_type(pilots, matrix, np.complex64)
    if rf_chains is not None:
        pilots, combiner = whiten(pilots, combiner, rf_chains)
    matrix = matrix.astype(dtype, copy=False)
    if np.iscomplexobj(combiner):
        selector = _Selector(combiner.astype(dtype) @ matrix)
    else:
        selector = _Selector(apply_real(combiner.astype(matrix.real.dtype), matrix))
    *batch, length, subcarriers = pilots.shape
    problems = pilots.reshape(-1, length, subcarriers).swapaxes(1, 2)
    atom_rows = np.ascontiguousarray(matrix.T)
    support = np.empty((len(problems), atoms), np.intp)
    gains = np.empty((len(problems), atoms, subcarriers), dtype)
    channel = np.empty((len(problems), subcarriers, len(matrix)), dtype)
    for block in blocks(len(problems), _SCORES_PER_BLOCK // (subcarriers * len(atom_rows))):
        part = np.ascontiguousarray(problems[block], dtype)
        support[block], gains[block] = pursue(
            part, atoms, selector.choose, selector.rows.__getitem__
        )
        combine(atom_rows, support[block], gains[block], out=channel[block])
    return PsompResult(
        channel=channel.swapaxes(1, 2).reshape(*batch, len(matrix), subcarriers),
        support=support.reshape(*batch, atoms),
        gains=gains.reshape(*batch, atoms, subcarriers),
    )
