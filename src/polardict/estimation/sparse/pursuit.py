"""Simultaneous orthogonal matching pursuit, for many problems at once.

It works on correlations alone and never forms a residual, as in the Batch-OMP of Rubinstein,
Zibulevsky and Elad (2008). Axes are S subcarriers, Q atoms, and F sets of atoms: one, or one for
each subcarrier. With ψ = A·w, each step takes the atom of largest Σ_s |ψᴴr_s|²/‖ψ‖².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Index, Mask, Real, blocks, power
from polardict.estimation.common.correlator import Correlator, inverse_energies, scores

# Scores for this many atoms and users stay in the processor's cache between their passes.
SCORES_PER_BLOCK = 1 << 18
# Less than this is rounding, in single precision.
_LEAST_RESIDUAL_SHARE = 1e-5


class Pursuit(NamedTuple):
    support: Index  # (..., atoms), in the order chosen
    # y along orthonormal vectors e that span the chosen atoms, and those atoms in that basis.
    amplitudes: Complex  # (..., S, atoms)
    triangle: Complex  # (..., F, atoms, atoms), with the inverses of the pivots on its diagonal
    near_tie: Mask  # (...): whether rounding may have decided a choice, if that was asked

    def gains(self, count: int | Index) -> Complex:
        """``(..., S, atoms)`` least-squares gains of the first `count` atoms, and then zeros."""
        steps = np.arange(self.support.shape[-1])
        gains = self.amplitudes * (steps < np.asarray(count)[..., None, None])
        for step in reversed(range(np.max(count))):
            gains[..., step] *= self.triangle[..., step, step]
            gains[..., :step] -= self.triangle[..., :step, step] * gains[..., step, None]
        return np.asarray(gains)

    def worthwhile(self, y_energy: Real, measurements: int, size: int) -> Index:
        """The count of highest likelihood, if each atom pays what the best of Q gains in noise."""
        subcarriers, steps = self.amplitudes.shape[-2], np.arange(self.support.shape[-1])
        explained = power(self.amplitudes).sum(axis=-2).cumsum(axis=-1, dtype=float)
        left = np.maximum(1 - explained / (y_energy[..., None] + 1e-300), _LEAST_RESIDUAL_SHARE)
        falls = -np.diff(np.log(left), prepend=0) * subcarriers * (measurements - 1 - steps)
        # A gamma variable of shape S passes this once in Q times (Laurent and Massart, 2000).
        price = subcarriers + np.sqrt(2 * subcarriers * np.log(size)) + np.log(size)
        return np.asarray((falls - price).cumsum(axis=-1).argmax(axis=-1) + 1)


def _is_near_tie(heights: Real, chosen: Index, strongest: Real) -> tuple[Mask, Real]:
    """Whether rounding may have decided, and the highest score so far. Spoils `heights`."""
    best = np.take_along_axis(heights, chosen[..., None], -1)[..., 0]
    strongest = np.maximum(strongest, best)
    np.put_along_axis(heights, chosen[..., None], 0, axis=-1)
    margin = 200 * np.finfo(heights.dtype).eps * np.sqrt(best * strongest)
    return best - heights.max(axis=-1) <= margin, strongest


def first_atoms(correlator: Correlator, y: Complex) -> tuple[Index, Mask]:
    """`pursue`'s first choice among unit atoms for ``(n, P)`` pilots, and its near ties."""
    chosen, near_tie = np.empty(len(y), np.intp), np.empty(len(y), bool)
    for part in blocks(len(y), SCORES_PER_BLOCK // correlator.size):
        heights = correlator.powers(y[part])
        chosen[part] = heights.argmax(axis=1)
        near_tie[part] = _is_near_tie(heights, chosen[part], np.zeros(1))[0]
    return chosen, near_tie


def one_step(correlator: Correlator, matched: Complex, energies: Real) -> Pursuit:
    """`pursue` for one atom, from ``(R, K, M, S)`` signals Aᴴy and ``(R, 1, Q)`` energies ‖ψ‖²."""
    signals, weights = matched.mT, inverse_energies(energies)
    chosen = np.empty(signals.shape[:2], np.intp)
    for part in blocks(
        len(signals), SCORES_PER_BLOCK // (signals[0, ..., 0].size * correlator.size)
    ):
        terms = correlator.powers(signals[part].reshape(-1, correlator.antennas))
        terms = terms.reshape(-1, *signals.shape[1:3], correlator.size)
        chosen[part] = scores(terms, weights[part, None]).argmax(axis=-1)
    scales = np.sqrt(np.take_along_axis(weights[:, 0], chosen, 1))[..., None, None]
    amplitudes = np.vecdot(correlator.rows[0, chosen, None], signals)[..., None] * scales
    return Pursuit(chosen[..., None], amplitudes, scales[..., None], np.zeros(chosen.shape, bool))


def pursue(
    correlations: Complex,
    energies: Real | None,
    sets: int,
    overlaps: Callable[[Index], Complex],
    atoms: int,
    watch_ties: bool = False,
) -> Pursuit:
    """Pick `atoms` atoms from ``(..., S, Q)`` correlations ψᴴy, which are overwritten.

    `energies` holds ‖ψ‖² and broadcasts to ``(..., F, Q)``, where F is `sets`; None means ones.
    ``overlaps(chosen)`` gives every atom's ψᴴψ_chosen in that shape. An atom that adds nothing to
    the span of the others gets no gain.
    """
    *batch, subcarriers, size = correlations.shape
    rounding = 100 * np.finfo(correlations.dtype).eps
    weights = None if energies is None else inverse_energies(energies)
    support, near_tie = np.empty((*batch, atoms), np.intp), np.zeros(batch, bool)
    amplitudes = np.empty((*batch, subcarriers, atoms), correlations.dtype)
    basis = np.empty((*batch, sets, atoms - 1, size), correlations.dtype)  # ψᴴe
    triangle = np.zeros((*batch, sets, atoms, atoms), correlations.dtype)
    strongest: Real = np.zeros(batch)
    for step in range(atoms):
        heights = scores(power(correlations), weights)
        np.put_along_axis(heights, support[..., :step], -1, axis=-1)
        chosen = support[..., step] = heights.argmax(axis=-1)
        if watch_ties:
            is_near, strongest = _is_near_tie(heights, chosen, strongest)
            near_tie |= is_near
        at = chosen[..., None, None]
        known = np.take_along_axis(basis[..., :step, :], at[..., None], -1)[..., 0].conj()
        whole = 1.0 if energies is None else np.take_along_axis(energies, at, -1)
        fresh = whole - power(known).sum(axis=-1, keepdims=True)
        is_new = fresh > rounding * whole
        if weights is not None:
            is_new &= np.take_along_axis(weights, at, -1) > 0
        scale = is_new / np.sqrt(np.where(is_new, fresh, 1))
        triangle[..., :step, step], triangle[..., step, step] = known, scale[..., 0]
        amplitudes[..., step, None] = np.take_along_axis(correlations, at, -1) * scale
        if step + 1 < atoms:
            spanned = (known[..., None, :] @ basis[..., :step, :])[..., 0, :] if step else 0
            basis[..., step, :] = (overlaps(chosen) - spanned) * scale
            correlations -= basis[..., step, :] * amplitudes[..., step, None]
    return Pursuit(support, amplitudes, triangle, near_tie)


def synthesise(rows: Complex, support: Index, gains: Complex) -> Complex:
    """Σ_j gain_j·w_j as ``(..., M, S)``, from ``(F, Q, M)`` atoms and a `Pursuit`'s fields."""
    if len(rows) > 1:
        chosen = np.moveaxis(rows[:, support], 0, -3)
        return np.asarray((gains[..., None, :] @ chosen)[..., 0, :].mT)
    if support.shape[-1] == 1:  # NumPy's batched product is slow for outer products.
        return np.asarray(rows[0][support].mT * gains.mT)
    return np.asarray((gains @ rows[0][support]).mT)
