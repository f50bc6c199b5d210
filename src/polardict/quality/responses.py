"""A compiled kernel for `Waves.response` at unit norm, for the searches and for training."""

import numpy as np

from polardict.base.arrays import Complex, Index, Real, blocks
from polardict.model.array import Array
from polardict.model.waves import Waves, sources_at
from polardict.quality.dense import dense_best_atoms

_BLOCK_ELEMENTS = 1 << 22


class Responses:
    """Builds them from sources: ``(n, 4)`` rows of a unit direction and λ/R."""

    def __init__(self, array: Array) -> None:
        self.array = array
        positions = array.positions_m.T / array.wavelength_m
        self.waves = Waves(positions.T, np.ones(1))
        self.elements = np.ascontiguousarray(np.vstack([positions, (positions**2).sum(axis=0)]))

    def sources(self, points: Real) -> Real:
        return np.ascontiguousarray(sources_at(points) * [1, 1, 1, self.array.wavelength_m])

    def points(self, sources: Real) -> Real:
        return np.asarray(sources[:, :3] * (self.array.wavelength_m / sources[:, 3:]))

    def rows(self, sources: Real, tapered: bool = False) -> Complex:
        """``(n, M)``: atoms, or if `tapered` channels."""
        from polardict.quality import kernels

        return kernels.responses(self.elements, sources, tapered)

    def dense_search(
        self, sources: Real, tapered: bool, atoms: Complex, forbidden: Index | None = None
    ) -> tuple[Real, Index]:
        """`dense_best_atoms` of these sources among ``(Q, M)`` atoms, in bounded memory."""
        fits, chosen = np.empty(len(sources)), np.empty(len(sources), np.intp)
        for part in blocks(len(sources), _BLOCK_ELEMENTS // self.array.antennas):
            fits[part], chosen[part] = dense_best_atoms(
                self.rows(sources[part], tapered),
                atoms.T,
                None if forbidden is None else forbidden[part],
            )
        return fits, chosen
