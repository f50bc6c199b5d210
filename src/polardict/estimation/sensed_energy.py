"""‖A·w‖² for every atom of a dictionary, under a batch of real combiners. Two exact routes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Complex, Index, Real, blocks

_MOST_FEATURES = 1 << 25
_SENSED_PER_BLOCK = 1 << 19


def mirror_partners(rows: Complex) -> Index:
    """For each atom, the atom that is its reverse, or −1. A grid symmetric in y pairs up."""
    probe = np.cos(np.arange(rows.shape[1]) ** 2.0)
    keys, wanted = rows.real @ probe, rows.real[:, ::-1] @ probe
    order = np.argsort(keys)
    halfway = (keys[order][1:] + keys[order][:-1]) / 2
    guess = order[np.searchsorted(halfway, wanted)]
    matches = np.abs(rows[guess] - rows[:, ::-1]).max(axis=1) <= 3e-7 * np.abs(rows).max(axis=1)
    return np.where(matches & (guess[guess] == np.arange(len(rows))), guess, -1)


class _Mirrored:
    """An energy is a term that reversing the antennas keeps, plus one that it negates.

    So an atom's mirror image costs nothing, and a symmetric grid half of another.
    """

    def __init__(self, rows: Complex) -> None:
        self._size = len(rows)
        partners = mirror_partners(rows)
        self._leaders = np.flatnonzero((partners < 0) | (partners >= np.arange(self._size)))
        self._has_image = partners[self._leaders] > self._leaders
        self._images = partners[self._leaders[self._has_image]]

    def _unfold(self, kept: Real, negated: Real) -> Real:
        energies = np.empty((len(kept), self._size), np.float32)
        energies[:, self._leaders] = kept + negated
        energies[:, self._images] = (kept - negated)[:, self._has_image]
        return energies


def _fold(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Even and odd parts along the last axis, in orthonormal coordinates."""
    half = rows.shape[-1] // 2
    front, back = rows[..., :half] * 0.5**0.5, rows[..., : -half - 1 : -1] * 0.5**0.5
    return np.concatenate([front + back, rows[..., half:-half]], axis=-1), front - back


class DirectEnergies(_Mirrored):
    """Forms A·w, a cache-sized block at a time. The cheaper route when P is far below M."""

    def __init__(self, rows: Complex, measurements: int) -> None:
        super().__init__(rows)
        self._parts = [
            np.ascontiguousarray(part.T).view(np.float32) for part in _fold(rows[self._leaders])
        ]
        self.flops = 4 * measurements * rows.shape[1] * len(self._leaders)

    def __call__(self, combiner: Real) -> Real:
        count, measurements, antennas = combiner.shape
        # Real and imaginary parts stay in columns of their own until the end.
        kept, negated = np.empty((2, count, 2 * len(self._leaders)), np.float32)
        for part in blocks(count, 1024 // measurements):
            folded = _fold(combiner[part].reshape(-1, antennas))
            for columns in blocks(kept.shape[1], _SENSED_PER_BLOCK // len(folded[0])):
                even, odd = (
                    (left @ right[:, columns]).reshape(part.stop - part.start, measurements, -1)
                    for left, right in zip(folded, self._parts, strict=True)
                )
                kept[part, columns] = _inner(even, even) + _inner(odd, odd)
                negated[part, columns] = 2 * _inner(even, odd)
        return self._unfold(*(terms[:, ::2] + terms[:, 1::2] for terms in (kept, negated)))


def _inner(first: Real, second: Real) -> Real:
    return np.asarray(np.einsum("rpq,rpq->rq", first, second))


class GramEnergies(_Mirrored):
    """‖A·w‖² = ⟨AᵀA, Re(w·wᴴ)⟩ is linear in AᵀA, so one real product serves the whole batch."""

    def __init__(self, rows: Complex, measurements: int) -> None:
        super().__init__(rows)
        antennas = rows.shape[1]
        first, second = np.triu_indices(antennas)
        kept = first + second < antennas
        self._entries = (first * antennas + second)[kept]
        self._mirrored_entries = antennas**2 - 1 - self._entries
        self._features = np.empty((2, len(self._entries), len(self._leaders)), np.float32)
        columns = rows[self._leaders].T
        real, imag = np.ascontiguousarray(columns.real), np.ascontiguousarray(columns.imag)
        start = 0
        for m in range((antennas + 1) // 2):
            span = slice(m, antennas - m)
            own = real[m] * real[span] + imag[m] * imag[span]
            image = real[-1 - m] * real[span][::-1] + imag[-1 - m] * imag[span][::-1]
            part = self._features[:, start : start + len(own)]
            part[0], part[1] = own + image, own - image
            # An entry stands for four of the full matrix, but for two on either diagonal.
            part[:, 0] /= 2
            part[:, -1] /= 2
            start += len(own)
        self.flops = 2 * self._features.size + 2 * measurements * antennas**2

    def __call__(self, combiner: Real) -> Real:
        packed = np.empty((2, len(combiner), len(self._entries)), np.float32)
        for index, matrix in enumerate(combiner):
            gram = matrix.T @ matrix
            own, image = gram.take(self._entries), gram.take(self._mirrored_entries)
            np.add(own, image, out=packed[0, index])
            np.subtract(own, image, out=packed[1, index])
        return self._unfold(*(packed @ self._features))


def sensed_energy_route(rows: Complex, measurements: int) -> DirectEnergies | GramEnergies:
    """The cheaper route for ``(Q, M)`` complex64 rows and combiners of P rows."""
    size, antennas = rows.shape
    features = antennas**2 * size // 2
    gram_is_cheaper = features + 2 * measurements * antennas**2 < 2 * measurements * rows.size
    route = GramEnergies if gram_is_cheaper and features <= _MOST_FEATURES else DirectEnergies
    return route(rows, measurements)
