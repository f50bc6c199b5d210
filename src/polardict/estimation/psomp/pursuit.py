"""Simultaneous orthogonal matching pursuit, for many problems at once.

It works on correlations alone and never forms a residual, as in the Batch-OMP of Rubinstein,
Zibulevsky and Elad (2008). Axes are S subcarriers, Q atoms, and F sets of atoms: one, or one for
each subcarrier. With ψ = A·w, each step takes the atom of largest Σ_s |ψᴴr_s|²/‖ψ‖².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Index, Mask, Real, power


class Pursuit(NamedTuple):
    support: Index  # (..., atoms), in the order chosen
    gains: Complex  # (..., S, atoms), by least squares
    near_tie: Mask  # (...): whether rounding may have decided a choice, if that was asked


def scores(correlations: Complex, weights: Real) -> Real:
    """Σ_s |ψᴴr_s|²/‖ψ‖² as ``(..., Q)``, from ``(..., S, Q)`` correlations and 1/‖ψ‖²."""
    terms = power(correlations)
    terms *= weights
    return terms[..., 0, :] if terms.shape[-2] == 1 else terms.sum(axis=-2)


def inverse_energies(energies: Real) -> Real:
    """1/‖ψ‖², and zero for an atom so faint that it could only win on rounding noise."""
    floor = 100 * np.finfo(energies.dtype).eps * energies.max(axis=-1, keepdims=True)
    return np.asarray(
        (energies > floor) / np.maximum(energies, floor + np.finfo(energies.dtype).tiny)
    )


def pursue(
    correlations: Complex,
    energies: Real,
    overlaps: Callable[[Index], Complex],
    atoms: int,
    watch_ties: bool = False,
) -> Pursuit:
    """Pick `atoms` atoms from ``(..., S, Q)`` correlations ψᴴy, which are overwritten.

    `energies` holds ‖ψ‖² and broadcasts to ``(..., F, Q)``. ``overlaps(chosen)`` gives every atom's
    ψᴴψ_chosen in that shape. An atom that adds nothing to the span of the others gets no gain.
    """
    *batch, subcarriers, size = correlations.shape
    rounding = 100 * np.finfo(correlations.dtype).eps
    weights, sets = inverse_energies(energies), energies.shape[-2]
    support, near_tie = np.empty((*batch, atoms), np.intp), np.zeros(batch, bool)
    gains = np.empty((*batch, subcarriers, atoms), correlations.dtype)
    # ψᴴe for the orthonormal vectors e that span the chosen atoms, and those atoms in that basis.
    basis = np.empty((*batch, sets, atoms - 1, size), correlations.dtype)
    triangle = np.zeros((*batch, sets, atoms, atoms), correlations.dtype)
    strongest = np.zeros(batch)
    for step in range(atoms):
        heights = scores(correlations, weights)
        np.put_along_axis(heights, support[..., :step], -1, axis=-1)
        chosen = support[..., step] = heights.argmax(axis=-1)
        if watch_ties:
            best = np.take_along_axis(heights, chosen[..., None], -1)[..., 0]
            strongest = np.maximum(strongest, best)
            np.put_along_axis(heights, chosen[..., None], 0, axis=-1)
            near_tie |= best - heights.max(axis=-1) <= 2 * rounding * np.sqrt(best * strongest)
        at = chosen[..., None, None]
        known = np.take_along_axis(basis[..., :step, :], at[..., None], -1)[..., 0].conj()
        whole = np.take_along_axis(energies, at, -1)
        fresh = whole - power(known).sum(axis=-1, keepdims=True)
        is_new = (fresh > rounding * whole) & (np.take_along_axis(weights, at, -1) > 0)
        scale = is_new / np.sqrt(np.where(is_new, fresh, 1))
        triangle[..., :step, step], triangle[..., step, step] = known, scale[..., 0]
        gains[..., step, None] = np.take_along_axis(correlations, at, -1) * scale
        if step + 1 < atoms:
            spanned = (known[..., None, :] @ basis[..., :step, :])[..., 0, :] if step else 0
            basis[..., step, :] = (overlaps(chosen) - spanned) * scale
            correlations -= basis[..., step, :] * gains[..., step, None]
    # Back-substitution. The diagonal holds the inverses of the pivots.
    for step in reversed(range(atoms)):
        gains[..., step] *= triangle[..., step, step]
        gains[..., :step] -= triangle[..., :step, step] * gains[..., step, None]
    return Pursuit(support, gains, near_tie)


def synthesise(rows: Complex, support: Index, gains: Complex) -> Complex:
    """Σ_j gain_j·w_j as ``(..., M, S)``, from ``(F, Q, M)`` atoms and a `Pursuit`'s fields."""
    if len(rows) > 1:
        chosen = np.moveaxis(rows[:, support], 0, -3)
        return np.asarray((gains[..., None, :] @ chosen)[..., 0, :].mT)
    if support.shape[-1] == 1:  # NumPy's batched product is slow for outer products.
        return np.asarray(rows[0][support].mT * gains.mT)
    return np.asarray((gains @ rows[0][support]).mT)
