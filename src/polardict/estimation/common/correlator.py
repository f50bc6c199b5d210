"""A dictionary matched against pilots whose combiner is new in every realisation.

Forming A·W each time is the obvious way and the slow one. Correlations come from Wᴴ(Aᴴy) instead.
"""

from functools import cached_property

import numpy as np

from polardict.base.arrays import Complex, Real, apply, blocks
from polardict.estimation.interface import Combiner

_MOST_FEATURES = 1 << 26


def pair_features(rows: Complex) -> Real:
    """Re(w·wᴴ) on and above the diagonal, with the lower half folded in: a column per row w."""
    columns = np.ascontiguousarray(rows.T)
    antennas, size = columns.shape
    features, start = np.empty((antennas * (antennas + 1) // 2, size), np.float32), 0
    for m in range(antennas):
        features[start : start + antennas - m] = 2 * (columns[m].conj() * columns[m:]).real
        features[start] /= 2
        start += antennas - m
    return features


def packed_grams(combiner: Combiner) -> Real:
    """AᵀA on and above the diagonal, a row per real combiner."""
    upper = np.flatnonzero(np.triu(np.ones((combiner.shape[2],) * 2)))
    return np.array([(matrix.T @ matrix).take(upper) for matrix in combiner])


class ThreeProducts:
    """Both parts of −wᴴz for ``(Q, M)`` rows w, by Gauss's three real products in place of four."""

    def __init__(self, rows: Complex) -> None:
        real, imag = rows.real.T, rows.imag.T
        self._real, self._minus, self._plus = real.copy(), real - imag, real + imag

    def __call__(self, signals: Complex) -> tuple[Real, Real]:
        real, imag = (part.astype(self._real.dtype) for part in (signals.real, signals.imag))
        shared, first, second = (real + imag) @ self._real, imag @ self._minus, real @ self._plus
        return np.subtract(first, shared, out=first), np.subtract(second, shared, out=second)


def sum_of_squares(first: Real, second: Real, out: Real) -> Real:
    """Overwrites its arguments, which keeps the work in the cache."""
    return np.add(np.square(first, out=first), np.square(second, out=second), out=out)


def scores(terms: Real, weights: Real | None) -> Real:
    """Σ_s |ψᴴr_s|²/‖ψ‖² as ``(..., Q)``, from ``(..., S, Q)`` terms |ψᴴr_s|² and 1/‖ψ‖²."""
    if weights is not None:
        terms *= weights
    return terms[..., 0, :] if terms.shape[-2] == 1 else terms.sum(axis=-2)


def inverse_energies(energies: Real) -> Real:
    """1/‖ψ‖², and zero for an atom so faint that it could only win on rounding noise."""
    floor = 100 * np.finfo(energies.dtype).eps * energies.max(axis=-1, keepdims=True)
    return np.asarray(
        (energies > floor) / np.maximum(energies, floor + np.finfo(energies.dtype).tiny)
    )


class Correlator:
    """``(F, M, Q)`` atoms w: one set for the band, or one for each subcarrier."""

    def __init__(self, atoms: Complex, precision: type = np.complex64) -> None:
        self.rows: Complex = np.ascontiguousarray(atoms.swapaxes(1, 2), precision)
        # The column of the dictionary that each row is.
        self.columns = np.arange(atoms.shape[2])
        self.wavelengths, self.size, self.antennas = map(int, self.rows.shape)

    def correlations(self, matched: Complex) -> Complex:
        """wᴴz for ``(..., M, S)`` antenna signals z: ``(..., S, Q)``."""
        batch, subcarriers = matched.shape[:-2], matched.shape[-1]
        if self.wavelengths == 1:
            products = matched.mT.reshape(-1, self.antennas) @ self._adjoint
            return np.asarray(products.reshape(*batch, subcarriers, self.size))
        signals = np.moveaxis(matched, -1, 0).reshape(subcarriers, -1, self.antennas)
        # Conjugating twice spares a second copy of the atoms, which is large here.
        products = (signals.conj() @ self.rows.mT).conj()
        return np.moveaxis(products.reshape(subcarriers, *batch, self.size), 0, -2)

    def powers(self, signals: Complex) -> Real:
        """|wᴴz|² for ``(n, M)`` signals z, where one set of atoms serves the band: ``(n, Q)``."""
        real, imag = self._products[0](signals)
        return sum_of_squares(real, imag, out=real)

    @cached_property
    def _products(self) -> list[ThreeProducts]:
        return [ThreeProducts(self.rows[0])]

    @cached_property
    def _adjoint(self) -> Complex:
        return np.asarray(self.rows[0].conj().T)

    @cached_property
    def _features(self) -> Real:
        return pair_features(self.rows[0])

    def energies_by_gram(self, grams: Real) -> Real:
        """‖A·w‖² = ⟨AᵀA, Re(w·wᴴ)⟩ is linear in AᵀA, so one product serves the whole batch."""
        return np.asarray(grams @ self._features)

    def gram_is_cheaper(self, measurements: int) -> bool:
        fits = self.wavelengths == 1 and self.antennas**2 * self.size < 2 * _MOST_FEATURES
        return (
            fits and self.antennas * (self.size + 2 * measurements) < 3 * measurements * self.size
        )

    def sensed_energies(self, combiner: Combiner) -> Real:
        """‖A·w‖² under ``(R, P, M)`` combiners: ``(R, F, Q)``."""
        count, measurements, _ = combiner.shape
        if np.isrealobj(combiner) and self.gram_is_cheaper(measurements):
            return self.energies_by_gram(packed_grams(combiner))[:, None]
        energies = np.empty((count, self.wavelengths, self.size), np.float32)
        stacked = combiner.reshape(-1, self.antennas)
        for index, rows in enumerate(self.rows):
            for part in blocks(self.size, max(2**20 // len(stacked), 128)):
                parts = (
                    apply(stacked, rows[part].T).view(np.float32).reshape(count, measurements, -1)
                )
                squares = np.einsum("rpq,rpq->rq", parts, parts)
                energies[:, index, part] = squares[:, ::2] + squares[:, 1::2]
        return energies

    def energy_flops(self, measurements: int) -> float:
        if self.gram_is_cheaper(measurements):
            return self.antennas**2 * (self.size + 2.0 * measurements)
        return 4.0 * measurements * self.rows.size

    @property
    def correlation_flops(self) -> float:
        """For one subcarrier."""
        return 8.0 * self.size * self.antennas
