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
    """A dictionary W of Q atoms: the responses at grid points, or else a bare matrix.

    Parameters
    ----------
    grid
        ``(Q, 3)`` points, in metres.
    bare_matrix
        ``(M, Q)`` with unit-norm columns, for a dictionary that has no grid.
    n_curves, beta
        The number of level curves or rays, and the distance sampling factor, if it has them.
    notes
        What a user should know of how it was made or read.
    candidates
        Columns that describe every grid which a search tried.

    Examples
    --------
    >>> Dictionary(np.array([[10.0, 0, -15]])).matrix(Scenario()).shape
    (129, 1)
    """

    grid: Real | None = None
    bare_matrix: Complex | None = None
    n_curves: int | None = None
    beta: float | None = None
    notes: tuple[str, ...] = ()
    candidates: dict[str, NDArray[Any]] | None = None

    @property
    def q(self) -> int:
        """The number of atoms."""
        return len(self.grid) if self.grid is not None else np.asarray(self.bare_matrix).shape[1]

    def matrix(self, scene: Scenario, dtype: type = np.complex128) -> Complex:
        """W, ``(M, Q)``, with unit-norm columns."""
        if self.grid is not None:
            return steering(scene, self.grid, dtype)
        return np.asarray(self.bare_matrix, dtype)
