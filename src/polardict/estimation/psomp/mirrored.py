"""Half the products for a dictionary that holds the mirror image of each of its atoms.

Split vectors into parts that are even and odd about the array's centre. Reversing an atom negates
its odd part, so wᴴz is even + odd for the atom and even − odd for its image. Every grid that is
symmetric in y qualifies, and the paper's are.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Complex, Real
from polardict.estimation.correlator import Correlator, packed_grams, pair_features
from polardict.estimation.interface import Combiner


def _even_then_odd(rows: NDArray[Any]) -> NDArray[Any]:
    """The last axis in another orthonormal basis: ⌈M/2⌉ even coordinates, then the odd ones."""
    half = rows.shape[-1] // 2
    front, back = rows[..., :half], rows[..., : -half - 1 : -1]
    folded = np.concatenate([front + back, rows[..., half:-half] * 2**0.5, front - back], axis=-1)
    folded *= 0.5**0.5
    return folded


class MirroredCorrelator(Correlator):
    """Its atoms are the ``(n, M)`` `halves`, followed by their images."""

    def __init__(self, halves: Complex) -> None:
        super().__init__(np.concatenate([halves, halves[:, ::-1]]).T[None])
        self._folded, self._evens = _even_then_odd(halves), (self.antennas + 1) // 2
        self._conjugates = np.ascontiguousarray(self._folded.conj().T)

    def _both(self, kept: NDArray[Any], negated: NDArray[Any]) -> NDArray[Any]:
        result = np.empty((len(kept), 2, self.size // 2), kept.dtype)
        np.add(kept, negated, out=result[:, 0])
        np.subtract(kept, negated, out=result[:, 1])
        return result

    def correlations(self, matched: Complex) -> Complex:
        signals, evens = _even_then_odd(matched.mT.reshape(-1, self.antennas)), self._evens
        even = signals[:, :evens] @ self._conjugates[:evens]
        odd = signals[:, evens:] @ self._conjugates[evens:]
        return self._both(even, odd).reshape(*matched.shape[:-2], -1, self.size)

    @cached_property
    def _terms(self) -> list[tuple[NDArray[np.intp], Real]]:
        """The entries of AᵀA within the even or the odd block, and those across, with features."""
        first, second = np.triu_indices(self.antennas)
        across, features = (
            (first < self._evens) != (second < self._evens),
            pair_features(self._folded),
        )
        return [(np.flatnonzero(part), features[part]) for part in (~across, across)]

    def _energies_by_gram(self, combiner: Combiner) -> Real:
        grams = packed_grams(_even_then_odd(combiner))
        kept, negated = (
            grams.take(entries, axis=1) @ features for entries, features in self._terms
        )
        return self._both(kept, negated).reshape(len(combiner), -1)

    @property
    def correlation_flops(self) -> float:
        return super().correlation_flops / 2


def correlator_for(atoms: Complex) -> Correlator:
    """The cheaper correlator for ``(F, M, Q)`` atoms. It may reorder them, and repeat some."""
    rows = np.ascontiguousarray(atoms[0].T)
    # Equal rows have equal projections, so sorting by one finds each reversed row's twin.
    probe = np.cos(np.arange(rows.shape[1]) ** 2.0)
    keys, wanted = rows.real @ probe, rows.real[:, ::-1] @ probe
    order = np.argsort(keys)
    twins = order[np.searchsorted((keys[order][1:] + keys[order][:-1]) / 2, wanted)]
    own = np.arange(len(rows))
    is_exact = np.abs(rows[twins] - rows[:, ::-1]).max() <= 3e-7 * np.abs(rows).max()
    if len(atoms) == 1 and is_exact and (twins[twins] == own).all():
        return MirroredCorrelator(rows[twins >= own])
    return Correlator(atoms)
