"""P-SOMP for a batch of pilots under one combiner, where A·W is worth forming."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Index, Mask, apply, blocks, energy, power
from polardict.base.errors import InputError, require_count
from polardict.estimation.assumptions import warn_if_common
from polardict.estimation.interface import Combiner, as_numbers, checked_pilots
from polardict.estimation.psomp.pursuit import Pursuit, pursue, synthesise
from polardict.estimation.whitening import whiten

_SCORES_PER_BLOCK = 1 << 18
_NO_SHARED_SUPPORT = (
    "the columns of y share no support: psomp takes its last axis for subcarriers, so put users on "
    "a leading axis, as in y.T[..., None]; under beam split, give W from band_steering"
)


@dataclass(frozen=True)
class PsompResult:
    """What `psomp` found. Leading axes are those of y.

    Attributes
    ----------
    channel
        Ĥ = W[:, support] @ gains, ``(..., M, S)``.
    support
        ``(..., atoms)`` columns of W, in the order chosen.
    gains
        ``(..., atoms, S)``.

    Examples
    --------
    >>> psomp([[0], [3]], np.eye(2), np.eye(2)).gains
    array([[3.+0.j]])
    """

    channel: Complex
    support: Index
    gains: Complex


class SensedAtoms:
    """ψ = A·w for ``(F, M, Q)`` atoms w. Pilots are rows, ``(n, S, P)``."""

    def __init__(self, combiner: Combiner, atoms: Complex) -> None:
        self._columns = apply(combiner, atoms)
        parts = self._columns.view(atoms.real.dtype)
        norms = np.sqrt(np.einsum("fpq,fpq->fq", parts, parts).reshape(len(atoms), -1, 2).sum(2))
        visible = norms > 100 * np.finfo(atoms.dtype).eps * norms.max()
        self._scales = (visible / np.where(visible, norms, 1))[:, None]
        self._single = self._conjugate_units(np.complex64)

    def _conjugate_units(self, dtype: type) -> Complex:
        units = np.multiply(self._columns, self._scales, dtype=dtype)
        return np.asarray(np.conjugate(units, out=units))

    @staticmethod
    def _correlate(units: Complex, rows: Complex) -> Complex:
        if len(units) == 1:
            products: Complex = rows.reshape(-1, rows.shape[2]) @ units[0]
            return products.reshape(*rows.shape[:2], -1)
        return np.asarray((rows.swapaxes(0, 1) @ units).swapaxes(0, 1))

    def _pursue(self, units: Complex, rows: Complex, atoms: int) -> Pursuit:
        def overlaps(chosen: Index) -> Complex:
            return self._correlate(units, np.moveaxis(units[..., chosen], 2, 0).conj())

        correlations = self._correlate(units, rows.astype(units.dtype))
        energies = (self._scales > 0).swapaxes(0, 1).astype(units.real.dtype)
        return pursue(correlations, energies, overlaps, atoms, watch_ties=True)

    def solve(self, rows: Complex, atoms: int) -> tuple[Index, Complex]:
        """The support and ``(n, S, atoms)`` gains. Near ties are settled in double precision."""
        unit_rows = _unit_peak(rows)
        support, rough, near_tie = self._pursue(self._single, unit_rows, atoms)
        if near_tie.any() and self._columns.dtype != np.complex64:
            double = self._conjugate_units(np.complex128)
            support[near_tie], rough[near_tie], _ = self._pursue(double, unit_rows[near_tie], atoms)
        used = np.asarray(rough.any(axis=1))[:, None, :, None]
        return support, fitted_gains(self._chosen(support) * used, rows)

    def _chosen(self, support: Index) -> Complex:
        return np.moveaxis(self._columns.mT[:, support], 0, 1).astype(complex)

    def strays(self, rows: Complex, support: Index, gains: Complex) -> Mask:
        """``(n, S)``: the columns that an atom of their own explains far better."""
        _, length, size = self._columns.shape
        totals = np.maximum(energy(rows), 1e-300)
        unit_rows = (rows / np.sqrt(totals)[..., None]).astype(np.complex64)
        own = power(self._correlate(self._single, unit_rows)).max(axis=2)
        shared = energy((gains[..., None, :] @ self._chosen(support))[..., 0, :]) / totals
        in_noise = -math.expm1(-(math.log(size) + 3) / max(length - 1, 1))
        return np.asarray((own > 2 * shared) & (own > in_noise))


def _unit_peak(rows: Complex) -> Complex:
    """Each problem scaled so that its squares stay in the range of single precision."""
    peaks = np.abs(rows).max(axis=(1, 2), keepdims=True)
    return np.asarray(rows * (1 / np.where(peaks > 0, peaks, 1)))


def fitted_gains(sensed: Complex, rows: Complex) -> Complex:
    """Least-squares gains ``(..., S, L)`` of ``(..., F, L, P)`` atoms. Zero atoms get zero."""
    gram = sensed.conj() @ sensed.mT
    gram += np.eye(gram.shape[-1]) * (gram == 0)
    if sensed.shape[-3] == 1:
        return np.asarray(
            np.linalg.solve(gram[..., 0, :, :], sensed[..., 0, :, :].conj() @ rows.mT).mT
        )
    return np.asarray(np.linalg.solve(gram, sensed.conj() @ rows[..., None])[..., 0])


def psomp(
    y: ArrayLike, A: ArrayLike, W: ArrayLike, atoms: int = 1, *, rf_chains: int | None = None
) -> PsompResult:
    """Estimate H from y = A·H + n as a sum of columns of W: P-SOMP (Cui and Dai, 2022).

    Each step adds the atom of largest Σ_s |ψᴴr_s|²/‖ψ‖², with ψ = A·w and r the residual, and then
    fits all chosen atoms by least squares on each subcarrier.

    Parameters
    ----------
    y
        ``(..., P, S)`` pilots. The S subcarriers share a support, and leading axes are users.
    A
        The ``(P, M)`` combiner, real or complex.
    W
        The ``(M, Q)`` dictionary, or ``(S, M, Q)`` from `band_steering` under beam split.
    atoms
        How many columns to pick.
    rf_chains
        If the noise came in at the antennas, the rows of A in each slot, to `whiten` it first.

    Returns
    -------
    result
        A `PsompResult`, in complex64 if y and W both are, and otherwise in complex128.

    Warns
    -----
    AssumptionWarning
        If the columns of y plainly share no support, as when they are users.

    Examples
    --------
    >>> W = np.fft.fft(np.eye(8)) / np.sqrt(8)
    >>> psomp(2 * W[:, [5]], np.eye(8), W).support
    array([5])
    """
    matrix = as_numbers("W", W)
    pilots, combiner = checked_pilots(y, A)
    *batch, length, subcarriers = pilots.shape
    if (
        matrix.shape[:-2] not in ((), (1,), (subcarriers,))
        or matrix.shape[-2:-1] != combiner.shape[1:]
    ):
        raise InputError(
            f"A must be (P, M) and W (M, Q) or (S, M, Q), not {combiner.shape} and {matrix.shape}"
        )
    atoms, (antennas, size) = require_count("atoms", atoms), matrix.shape[-2:]
    if atoms > min(length, size):
        raise InputError(f"atoms ({atoms}) exceeds P = {length} or Q = {size}")
    dtype = np.result_type(pilots, matrix, np.complex64)
    if rf_chains is not None:
        pilots, combiner = whiten(pilots, combiner, rf_chains)
    matrix = matrix.astype(dtype, copy=False).reshape(-1, antennas, size)
    sensed, problems = SensedAtoms(combiner, matrix), pilots.reshape(-1, length, subcarriers).mT
    support = np.empty((len(problems), atoms), np.intp)
    gains = np.empty((len(problems), subcarriers, atoms), dtype)
    channel = np.empty((len(problems), antennas, subcarriers), dtype)
    for part in blocks(len(problems), _SCORES_PER_BLOCK // (subcarriers * size)):
        support[part], gains[part] = sensed.solve(problems[part].astype(dtype), atoms)
        channel[part] = synthesise(matrix.mT, support[part], gains[part])
    if subcarriers > atoms and len(problems):
        few = slice(0, max(_SCORES_PER_BLOCK // (subcarriers * size), 1))
        strays = sensed.strays(problems[few], support[few], gains[few])
        warn_if_common(strays, _NO_SHARED_SUPPORT, share=0.2)
    return PsompResult(
        channel=channel.reshape(*batch, antennas, subcarriers),
        support=support.reshape(*batch, atoms),
        gains=gains.mT.reshape(*batch, atoms, subcarriers),
    )
