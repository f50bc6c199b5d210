"""A hierarchical search, for apertures and ranges with too many waves to list.

Small subarrays have wide beams, so a few cells cover all sources. A cell's score is the energy in
the subarrays' beams towards it, Σ_g |w_gᴴz_g|²/M_g, whatever their phases. The best cells are cut
finer and the subarrays joined, until the whole array is coherent. Searches for continuous
gravitational waves do the same over time (Brady and Creighton, Phys. Rev. D, 2000).
"""

import numpy as np

from polardict.base.arrays import Complex, Index, Real, energy, power
from polardict.estimation.common.gauss_newton import LONGEST_STEP_RAD
from polardict.estimation.paths.scan.cells import Cells
from polardict.estimation.paths.scan.subarrays import Level
from polardict.model.waves import Waves

# Cells that go on at each step. On 2 × 2 subarrays they hold about five fringes.
KEPT_CELLS = 48
# From within a cell, Newton's method is at the peak after these steps.
_NEWTON_STEPS = 3


class _Beams:
    """The beams of one level's subarrays towards some sources."""

    def __init__(self, cells: Cells, level: Level, inverse_wavelengths: Real) -> None:
        waves = cells.aperture.conjugate_waves(cells.sources, inverse_wavelengths)
        # Subarrays of one size make one batched product.
        starts = level.sizes.cumsum() - level.sizes
        self._antennas = [
            level.order[starts[level.sizes == size, None] + np.arange(size)]
            for size in np.unique(level.sizes)
        ]
        self._waves = [waves.take(rows, 1) for rows in self._antennas]

    def energies(self, signals: Complex) -> Real:
        """``(n, Q)``, from ``(n, wavelengths, M)`` signals."""
        beams = (
            (signals.take(rows, 2).transpose(1, 2, 0, 3) * rows.shape[1] ** -0.5) @ waves
            for rows, waves in zip(self._antennas, self._waves, strict=True)
        )
        return np.asarray(sum(power(part).sum(axis=(0, 1)) for part in beams))


class HierarchicalSearch:
    """Starts from the largest subarrays that cover `space` with at most `most_cells`.

    A *signal* is ``(wavelengths, M)``: a few sub-bands, whose energies add.
    """

    def __init__(
        self, space: Cells, levels: list[Level], inverse_wavelengths: Real, most_cells: int
    ) -> None:
        # A few cells forecast how many a level needs. Whole numbers of cuts make it half more.
        sketch, depth = space.resolved(levels[0], KEPT_CELLS)[0], 0
        while depth < len(levels) - 1 and 1.5 * sketch.count_for(levels[depth]) > most_cells:
            depth += 1
        self.cells = space.resolved(levels[depth], most_cells)[0]
        # The levels from coarse to fine, and how many different waves the last can give.
        self.levels, self.count = levels[depth::-1], sketch.count_for(levels[0])
        self._inverse_wavelengths = inverse_wavelengths
        self.coarse_energies = _Beams(self.cells, self.levels[0], inverse_wavelengths).energies

    def best_cells(self, signal: Complex) -> Cells:
        """Cells that the whole array resolves, from the strongest down."""
        cells, scoring = self.cells[_largest(self.coarse_energies(signal[None])[0])], self.levels[0]
        for level in self.levels[1:]:
            is_done = False
            while not is_done:
                cells, is_done = cells.resolved(level, 2 * KEPT_CELLS)
                # Larger subarrays would miss a wave in a cell that is still too wide for them.
                scoring = level if is_done else scoring
                beams = _Beams(cells, scoring, self._inverse_wavelengths)
                cells = cells[_largest(beams.energies(signal[None])[0])]
        return cells

    def peak(self, signal: Complex) -> Real:
        """The source whose wave fits the signal best.

        Fringes differ by less than a cell's centre differs from its peak, so all cells climb.
        """
        aperture, sources = self.cells.aperture, self.best_cells(signal).sources
        waves = Waves(aperture.elements_m, self._inverse_wavelengths)
        for step in range(_NEWTON_STEPS + 1):
            matched = signal * waves.response(sources, dtype=np.complex64).conj()
            gains = matched.mean(axis=2)
            if step == _NEWTON_STEPS:
                break
            slopes = aperture.phase_slopes(sources, *waves.distances(sources))
            slopes -= slopes.mean(axis=2, keepdims=True)
            # What is left of the phase at each antenna, to first order, is fitted by the slopes.
            sizes = energy(gains)[:, None, None] + 1e-30
            left_rad = (gains.conj()[:, None] @ matched).imag / sizes
            normal = slopes @ slopes.mT + 1e-3 * slopes.shape[2] * np.eye(slopes.shape[1])
            steps_rad = -np.linalg.solve(normal, slopes @ left_rad.mT)[..., 0]
            sources = aperture.moved(sources, steps_rad.clip(-LONGEST_STEP_RAD, LONGEST_STEP_RAD))
        return np.asarray(sources[energy(gains).argmax()])


def _largest(energies: Real) -> Index:
    return np.argsort(-energies)[:KEPT_CELLS]
