"""Half the products for a dictionary that holds the mirror image of each of its atoms.

Split vectors into parts that are even and odd about the array's centre. Reversing an atom negates
its odd part, so wᴴz is even + odd for the atom and even − odd for its image. Every grid that is
symmetric in y qualifies, and the paper's are.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Complex, Index, Real
from polardict.estimation.common.correlator import (
    Correlator,
    ThreeProducts,
    pair_features,
    sum_of_squares,
)


def _even_and_odd(rows: Complex) -> tuple[Complex, Complex]:
    """The first half of each row plus and minus its image. A middle entry is in both halves."""
    half = (rows.shape[1] + 1) // 2
    front, back = rows[:, :half], rows[:, : -half - 1 : -1]
    return front + back, (front - back)[:, : rows.shape[1] // 2]


class MirroredCorrelator(Correlator):
    """Its atoms are some of the ``(Q, M)`` `rows`, followed by their images, the `twins`."""

    def __init__(self, rows: Complex, twins: Index) -> None:
        own = np.flatnonzero(twins >= np.arange(len(rows)))
        halves = rows[own]
        super().__init__(np.concatenate([halves, halves[:, ::-1]]).T[None])
        self.columns = np.concatenate([own, twins[own]])
        self._even, self._odd = (part.conj().T.copy() / 2 for part in _even_and_odd(halves))
        self._even[len(self._odd) :] /= 2

    def _both(self, kept: NDArray[Any], negated: NDArray[Any]) -> NDArray[Any]:
        result = np.empty((len(kept), 2, self.size // 2), kept.dtype)
        np.add(kept, negated, out=result[:, 0])
        np.subtract(kept, negated, out=result[:, 1])
        return result

    def correlations(self, matched: Complex) -> Complex:
        even, odd = _even_and_odd(matched.mT.reshape(-1, self.antennas))
        both = self._both(even @ self._even, odd @ self._odd)
        return both.reshape(*matched.shape[:-2], -1, self.size)

    def powers(self, signals: Complex) -> Real:
        even, odd = (
            of(part) for of, part in zip(self._products, _even_and_odd(signals), strict=True)
        )
        result = np.empty((len(signals), 2, self.size // 2), even[0].dtype)
        sum_of_squares(even[0] + odd[0], even[1] + odd[1], out=result[:, 0])
        sum_of_squares(even[0] - odd[0], even[1] - odd[1], out=result[:, 1])
        return result.reshape(len(signals), -1)

    @cached_property
    def _products(self) -> list[ThreeProducts]:
        return [ThreeProducts(part.conj().T) for part in (self._even, self._odd)]

    @cached_property
    def _terms(self) -> tuple[Index, Index, Real, Real]:
        """Entries of AᵀA and their images, and the features of their sums and differences."""
        upper = np.triu_indices(self.antennas)
        places = np.empty((self.antennas,) * 2, np.intp)
        places[upper] = places[upper[::-1]] = np.arange(len(upper[0]))
        images = places[::-1, ::-1][upper]
        own = np.flatnonzero(images >= places[upper])
        features = pair_features(self.rows[0, : self.size // 2])
        first, second = features[own] / 2, features[images[own]] / 2
        second[own == images[own]] = 0
        return own, images[own], first + second, first - second

    def energies_by_gram(self, grams: Real) -> Real:
        own, images, of_sums, of_differences = self._terms
        first, second = grams.take(own, axis=1), grams.take(images, axis=1)
        both = self._both((first + second) @ of_sums, (first - second) @ of_differences)
        return both.reshape(len(grams), -1)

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
        return MirroredCorrelator(rows, twins)
    return Correlator(atoms)
