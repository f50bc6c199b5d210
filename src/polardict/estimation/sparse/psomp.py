"""P-SOMP (Cui and Dai, 2022). `pursuit` is the algorithm, and `somp` feeds it."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import as_numbers
from polardict.base.errors import InputError, require_count
from polardict.estimation.interface import Estimator, Pilots, Setup, checked_pilots, joined
from polardict.estimation.preprocessing.whitening import whiten
from polardict.estimation.sparse.somp import PsompResult, Somp
from polardict.model.response import is_grid


def estimator(setup: Setup, *, atoms: int | None = None, digital: bool = False) -> Estimator:
    assert setup.dictionary is not None
    method, link = Somp(setup.atoms(), setup.dictionary.grid, digital), setup.link
    correlator, subcarriers, later = method.correlator, setup.scene.subcarriers, (atoms or 1) - 1
    flops = (subcarriers + later * correlator.wavelengths) * correlator.correlation_flops
    if not digital:
        flops += correlator.energy_flops(link.measurements) / link.users
        flops += 4 * link.measurements * correlator.antennas * (subcarriers + 2 * later)
    return Estimator(partial(method, atoms=atoms), flops, method.at_counts)


def digital(setup: Setup, *, atoms: int | None = None) -> Estimator:
    """With an RF chain for every antenna, so that A is the identity."""
    return estimator(setup, atoms=atoms, digital=True)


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
            + "; for a grid, give steering(scene, grid)" * is_grid(matrix)
        )
    if rf_chains is not None:
        pilots, combiner = whiten(pilots, combiner, rf_chains)
    precision = np.result_type(pilots, matrix, np.complex64)
    method = Somp(matrix.astype(precision, copy=False).reshape(-1, *matrix.shape[-2:]))
    users = pilots.reshape(-1, length, subcarriers)
    found = method(Pilots.of_users(users, combiner, None), require_count("atoms", atoms))
    return joined([found], tuple(batch))
