"""‖A·w‖² for every atom of a dictionary, under a batch of real combiners. Two exact routes."""

import numpy as np

from polardict.arrays import Complex, Index, Real, blocks

_MOST_FEATURES = 1 << 25
_SENSED_PER_BLOCK = 1 << 18


class DirectEnergies:
    """Forms A·w, a cache-sized block at a time. The cheaper route when P is far below M."""

    def __init__(self, rows: Complex, measurements: int) -> None:
        self._interleaved = np.ascontiguousarray(rows.T).view(np.float32)
        self.flops = 4 * measurements * rows.size

    def __call__(self, combiner: Real) -> Real:
        count, measurements, antennas = combiner.shape
        size = self._interleaved.shape[1] // 2
        energies = np.empty((count, size), np.float32)
        for part in blocks(count, 512 // measurements):
            stacked = combiner[part].reshape(-1, antennas)
            for atoms in blocks(size, _SENSED_PER_BLOCK // len(stacked)):
                sensed = stacked @ self._interleaved[:, 2 * atoms.start : 2 * atoms.stop]
                sensed = sensed.reshape(-1, measurements, sensed.shape[1])
                squares = np.einsum("rpq,rpq->rq", sensed, sensed)
                energies[part, atoms] = squares[:, ::2] + squares[:, 1::2]
        return energies


def mirror_partners(rows: Complex) -> Index:
    """For each atom, the atom that is its reverse, or −1. A grid symmetric in y pairs up."""
    probe = np.cos(np.arange(rows.shape[1]) ** 2.0)
    keys, wanted = rows.real @ probe, rows.real[:, ::-1] @ probe
    order = np.argsort(keys)
    halfway = (keys[order][1:] + keys[order][:-1]) / 2
    guess = order[np.searchsorted(halfway, wanted)]
    matches = np.abs(rows[guess] - rows[:, ::-1]).max(axis=1) <= 3e-7 * np.abs(rows).max(axis=1)
    return np.where(matches & (guess[guess] == np.arange(len(rows))), guess, -1)


class GramEnergies:
    """‖A·w‖² = ⟨AᵀA, Re(w·wᴴ)⟩ is linear in AᵀA, so one real product serves the whole batch.

    Both matrices split into a part that reversing the antennas keeps and one that it negates. An
    atom's mirror image has the same two terms with the second negated, and so costs nothing.
    """

    def __init__(self, rows: Complex, measurements: int) -> None:
        self._size, antennas = rows.shape
        partners = mirror_partners(rows)
        self._leaders = np.flatnonzero((partners < 0) | (partners >= np.arange(self._size)))
        self._has_image = partners[self._leaders] > self._leaders
        self._images = partners[self._leaders[self._has_image]]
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
        kept, negated = packed @ self._features
        energies = np.empty((len(combiner), self._size), np.float32)
        energies[:, self._leaders] = kept + negated
        energies[:, self._images] = (kept - negated)[:, self._has_image]
        return energies


def sensed_energy_route(rows: Complex, measurements: int) -> DirectEnergies | GramEnergies:
    """The cheaper route for ``(Q, M)`` complex64 rows and combiners of P rows."""
    size, antennas = rows.shape
    features = antennas**2 * size // 2
    gram_is_cheaper = features + measurements * antennas**2 < 2 * measurements * rows.size
    route = GramEnergies if gram_is_cheaper and features <= _MOST_FEATURES else DirectEnergies
    return route(rows, measurements)
