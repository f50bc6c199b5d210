"""What a design returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from polardict.base.arrays import Complex, Real, as_points
from polardict.model.response import is_grid, steering, unit_columns
from polardict.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Dictionary:
    """A dictionary W of Q atoms: the responses at grid points, or else a bare matrix.

    Wherever a dictionary is taken, a plain grid or matrix serves too. As an array, it is that one.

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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.bare_matrix if self.grid is None else self.grid, dtype, copy=copy)

    @property
    def q(self) -> int:
        """The number of atoms."""
        return len(self.grid) if self.grid is not None else np.asarray(self.bare_matrix).shape[-1]

    def matrix(self, scene: Scenario, dtype: type = np.complex128) -> Complex:
        """W, ``(M, Q)``, with unit-norm columns."""
        if self.grid is not None:
            return steering(scene, self.grid, dtype)
        return np.asarray(self.bare_matrix, dtype)


def as_dictionary(scene: Scenario, given: ArrayLike) -> Dictionary:
    """From a `Dictionary`, ``(Q, 3)`` points, or a matrix."""
    if isinstance(given, Dictionary):
        return given
    if is_grid(given):
        return Dictionary(as_points("grid", given))
    return Dictionary(bare_matrix=unit_columns(scene, given))
