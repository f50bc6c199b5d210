"""Channels that were traced or measured, dealt out as drops."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Drop


@dataclass(frozen=True, eq=False)
class Recorded:
    """A source of drops from ``(n, M, S)`` channels and their ``(n, 3)`` positions, if known."""

    channels: Complex
    positions: Real | None = None

    def __call__(self, scene: Scenario, users: int, rng: np.random.Generator) -> Drop:
        if self.channels.shape[1:] != (scene.array.antennas, scene.subcarriers):
            raise InputError("the recorded channels are not of this scenario; give their own scene")
        if users > len(self.channels):
            raise InputError(f"link.users: {users} is more than the {len(self.channels)} channels")
        rows = rng.choice(len(self.channels), users, replace=False)
        unknown = np.full((users, 3), np.nan)
        positions = unknown if self.positions is None else self.positions[rows]
        return Drop(positions, self.channels[rows].astype(complex))
