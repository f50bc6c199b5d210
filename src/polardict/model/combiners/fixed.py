"""The user's own matrix, the same in every drop."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from polardict.base.arrays import as_numbers
from polardict.base.errors import InputError
from polardict.model.scenario import Scenario


class FixedCombiner:
    """A checked copy of a ``(P, M)`` matrix. Unlike an array, it can be a field of a `Link`."""

    def __init__(self, matrix: ArrayLike, measurements: int) -> None:
        self._matrix = as_numbers("combiner", matrix).copy()
        if self._matrix.ndim != 2 or len(self._matrix) != measurements or not self._matrix.any():
            raise InputError(
                f"combiner must be a (P, M) matrix, not all zero, with P = rf_chains × pilot_slots "
                f"= {measurements}; this one is {self._matrix.shape}"
            )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._matrix, dtype)

    def __repr__(self) -> str:
        return f"<matrix {self._matrix.shape}>"

    def slots(
        self, scene: Scenario, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> NDArray[Any]:
        """Copies that fill ``(R, τ, N_RF, M)``."""
        if (columns := self._matrix.shape[1]) != shape[-1]:
            raise InputError(f"combiner has {columns} columns, but the array {shape[-1]} antennas")
        return np.tile(self._matrix.reshape(shape[1:]), (shape[0], 1, 1, 1))
