"""The paper's idea on any array: a regular lattice on the users' plane.

Rings are even in 1/R, as in eq. (11). Points on them are even in Γ = y/R, as in eq. (9), or in the
azimuth. For a planar array, even rings are even in the vertical direction cosine too. A search
picks the number of rings, the points per ring and their stagger, by NMSE_opt.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Index, Real
from polardict.base.errors import require_count
from polardict.base.streams import Stream, generator
from polardict.designs.cells import busiest, fineness_for
from polardict.designs.dictionary import Dictionary
from polardict.designs.screening import best_of
from polardict.designs.training import TrainingUsers
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario

_USERS_PER_ATOM = 30
_MOST_HELD_OUT = 12_500
# More points than the size allows, of which those with the fewest users are dropped.
_SURPLUSES = (1, 1.04, 1.09, 1.15, 1.25, 1.4)


class _Plane:
    """Users on a level plane, with their coordinates scaled to [0, 1)."""

    def __init__(self, points: Real, by_azimuth: bool) -> None:
        self._z_m, self._by_azimuth, self._behind = points[0, 2], by_azimuth, points[:, 0] < 0
        across, inverse_range = wavefront(points)
        if by_azimuth:
            across = np.arctan2(points[:, 1], points[:, 0])
        both = np.array([across, inverse_range])
        self._least = both.min(axis=1, keepdims=True)
        self._spans = np.ptp(both, axis=1, keepdims=True) + 1e-12
        self._across, self._inward = (both - self._least) / self._spans

    def cells(self, rings: int, columns: float, stagger: float) -> Index:
        ring = np.floor(self._inward * rings)
        column = np.floor((self._across - 0.5) * columns + stagger * (ring % 2))
        return np.array([column, ring, self._behind & (not self._by_azimuth)], np.intp)

    def grid(self, rings: int, columns: float, stagger: float, size: int) -> Real:
        cells = self.cells(rings, columns, stagger)
        column, ring, behind = cells[:, busiest(cells, size)]
        centres = [0.5 + (column + 0.5 - stagger * (ring % 2)) / columns, (ring + 0.5) / rings]
        across, inverse_range = self._least + self._spans * np.clip(centres, 0, 1)
        rho_m = np.sqrt(np.maximum(inverse_range**-2 - self._z_m**2, 1e-12))
        phi_rad = across
        if not self._by_azimuth:
            phi_rad = np.arcsin(np.clip(across / (inverse_range * rho_m), -1, 1))
        x_m = np.where(behind, -1, 1) * rho_m * np.cos(phi_rad)
        return np.column_stack([x_m, rho_m * np.sin(phi_rad), np.full(len(x_m), self._z_m)])


class _Shape(NamedTuple):
    plane: _Plane
    rings: int
    surplus: float = 1.09
    stagger: float = 0.5


def _planes(users: Real) -> list[_Plane]:
    """Users moved to their median height: straight up or down, or along their line of sight."""
    z_m = users[:, 2:]
    level_m = np.median(z_m)
    moved = [np.c_[users[:, :2], np.full(len(users), level_m)]]
    if np.ptp(z_m) > 0 and (z_m * level_m > 0).all():
        moved.append(users * (level_m / z_m))
    return [_Plane(points, by_azimuth) for points in moved for by_azimuth in (False, True)]


def design(scene: Scenario, size: int, *, seed: int = 1, design_users: int = 50_000) -> Dictionary:
    """The best lattice of at most `size` points on the plane of the users' median height."""
    size = require_count("size", size)
    held_out = min(require_count("design_users", design_users, least=2), _MOST_HELD_OUT)
    users = TrainingUsers(scene, held_out, generator(seed, Stream.DESIGN))
    planes = _planes(users.draw(max(_USERS_PER_ATOM * size, held_out)))

    @cache
    def columns(plane: _Plane, rings: int) -> float:
        return fineness_for(lambda count: plane.cells(rings, count, 0.5), size)

    def grid_of(shape: _Shape) -> Real:
        plane, rings, surplus, stagger = shape
        return plane.grid(rings, surplus * columns(plane, rings), stagger, size)

    def counts(least: float, most: float, number: int) -> list[int]:
        return sorted({max(round(count), 1) for count in np.geomspace(least, most, number)})

    rough = [_Shape(*pair) for pair in product(planes, counts(1, size, 13))]
    plane, rings, _, _ = best_of(scene, users.held_out, rough, grid_of)
    nearby = {rings, *counts(rings / 1.6, rings * 1.6, 9)}
    close = [_Shape(plane, *rest) for rest in product(sorted(nearby), _SURPLUSES, (0.5, 0))]
    return Dictionary(grid_of(best_of(scene, users.held_out, close, grid_of)))
