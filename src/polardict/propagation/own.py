"""A user's function as a channel model."""

from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.own_code import Function, OwnFunction, seeded_by
from polardict.model.scenario import Scenario, own_copy
from polardict.propagation.drops import Draw, placed
from polardict.propagation.paths import Paths


def source(function: Function, args: Mapping[str, Any] | None = None) -> Draw:
    """Places users in the region, and asks the function for their channels or `Paths`."""
    call = OwnFunction(function, "channel", args)

    def model(scene: Scenario, positions: Real, rng: np.random.Generator) -> Paths | Complex:
        users = len(positions)
        with seeded_by(str(rng.bit_generator.state).encode()):
            result = call(scene=own_copy(scene), positions=positions.copy(), rng=rng)
        if not isinstance(result, Paths):
            result = call.channels(result, (users, scene.array.antennas, scene.subcarriers))
        elif result.gains.shape[:-1] != (users,):
            raise InputError(f"{call.label}: gains must be (K, L), not {result.gains.shape}")
        else:
            result = deepcopy(result)
        values = result.gains if isinstance(result, Paths) else result
        if not values.reshape(users, -1).any(axis=1).all():
            raise InputError(f"{call.label}: gave a user a channel of zero, which has no NMSE")
        return result  # type: ignore[no-any-return]

    return partial(placed, model)
