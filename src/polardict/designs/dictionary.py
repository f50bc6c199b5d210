"""What a design returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Complex, Real
from polardict.model.response import steering
from polardict.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Dictionary:
    """``(Q, 3)`` grid points in metres, or else a bare ``(M, Q)`` matrix with unit-norm columns."""

    grid: Real | None = None
    bare_matrix: Complex | None = None
    n_curves: int | None = None
    beta: float | None = None
    notes: tuple[str, ...] = ()
    # Columns that describe every candidate which a search tried.
    candidates: dict[str, NDArray[Any]] | None = None

    @property
    def q(self) -> int:
        return len(self.grid) if self.grid is not None else np.asarray(self.bare_matrix).shape[1]

    def matrix(self, scene: Scenario, dtype: type = np.complex128) -> Complex:
        """W, ``(M, Q)``, with unit-norm columns."""
        if self.grid is not None:
            return steering(scene, self.grid, dtype)
        return np.asarray(self.bare_matrix, dtype)
