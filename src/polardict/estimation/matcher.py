"""A dictionary matched against pilots whose combiner is new in every realisation.

Forming A·W each time is the obvious way and the slow one. Correlations come from Wᴴ(Aᵀy) instead,
and the norms ‖A·w‖ from `sensed_energy`.
"""

import numpy as np

from polardict.base.arrays import Complex, Real, apply_real
from polardict.estimation.sensed_energy import sensed_energy_route


def sense(combiner: Real, rows: Complex) -> Complex:
    """A·w for ``(R, n, M)`` rows w under ``(R, P, M)`` combiners: ``(R, n, P)``."""
    return np.ascontiguousarray(apply_real(combiner, rows.swapaxes(1, 2)).swapaxes(1, 2))


def back_project(combiner: Real, rows: Complex) -> Complex:
    """Aᵀ·y for ``(R, n, P)`` rows y: ``(R, n, M)``."""
    return sense(combiner.swapaxes(1, 2), rows)


class Matcher:
    """``(M, Q)`` columns w, prepared in float32 for combiners of `measurements` rows."""

    def __init__(self, matrix: Complex, measurements: int) -> None:
        self.rows = np.ascontiguousarray(matrix.T, np.complex64)
        self._conjugate = self.rows.conj()
        self.sensed_energies = sensed_energy_route(self.rows, measurements)
        self.energy_flops = self.sensed_energies.flops
        self.correlation_flops = 8 * self.rows.size

    def inverse_norms(self, combiner: Real) -> Real:
        """1/‖A·w‖, and zero for an atom so faint that its energy is rounding noise."""
        energies = self.sensed_energies(combiner)
        visible = energies > 1e-5 * energies.max(axis=1, keepdims=True)
        return np.asarray(visible / np.sqrt(np.maximum(energies, 1e-30)))

    def correlations(self, combiner: Real, rows: Complex) -> Complex:
        """(A·w)ᴴy for ``(R, n, P)`` rows y: ``(R, n, Q)``."""
        projected = back_project(combiner, rows)
        products = projected.reshape(-1, projected.shape[2]) @ self._conjugate.T
        return np.asarray(products.reshape(*rows.shape[:2], -1))

    def scores(self, combiner: Real, rows: Complex, inverse_norms: Real) -> Real:
        """|ψᴴy|/‖ψ‖ with ψ = A·w: ``(R, n, Q)``."""
        magnitudes: Real = np.abs(self.correlations(combiner, rows))
        magnitudes *= inverse_norms[:, None]
        return magnitudes
