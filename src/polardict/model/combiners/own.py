"""A user's function as a combiner."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.errors import InputError
from polardict.base.own_code import Function, OwnFunction, name_of, seeded_by
from polardict.model.scenario import Scenario, own_copy


class OwnCombiner:
    """A file's code is loaded at the first draw, so that planning a run executes none."""

    def __init__(self, function: Function, args: Mapping[str, Any] | None = None) -> None:
        self._function, self._args = function, args

    def __repr__(self) -> str:
        return name_of(self._function)

    def __reduce__(self) -> Any:
        return self._call.__reduce__()

    @cached_property
    def _call(self) -> OwnFunction:
        return OwnFunction(self._function, "combiner", self._args)

    def _realisation(self, scene: Scenario, case: bytes, shape: tuple[int, ...]) -> NDArray[Any]:
        call, stacked = self._call, (shape[0] * shape[1], shape[2])
        with seeded_by(case):
            rng = np.random.default_rng(list(case))
            found = call.numbers(call(scene=own_copy(scene), rng=rng, shape=shape))
        if found.dtype.kind not in "fciub" or found.shape not in (shape, stacked):
            raise InputError(
                f"{call.label}: must return (τ, N_RF, M) = {shape} or (P, M) = {stacked} numbers, "
                f"not {found.dtype} {found.shape}"
            )
        if not (np.isfinite(found).all() and found.any()):
            raise InputError(f"{call.label}: returned NaN, infinity or only zeros")
        return np.asarray(found, np.result_type(found, float)).reshape(shape)

    def slots(
        self, scene: Scenario, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> NDArray[Any]:
        """``(R, τ, N_RF, M)``. A call for each realisation, so that batches change no number."""
        return np.array(
            [self._realisation(scene, rng.bytes(16), shape[1:]) for _ in range(shape[0])]
        )
