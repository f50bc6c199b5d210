"""From world coordinates to the array's frame, with z still up and every distance kept."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Real
from polardict.model.array import Array, LinearArray, ListedArray, PlanarArray


def on_ground(xy_m: Real, height_m: float) -> Real:
    return np.column_stack([xy_m, np.full(len(xy_m), 0.0 - height_m)])


@dataclass(frozen=True)
class Frame:
    origin_m: Real
    facing_rad: float = 0.0
    mirrored: bool = False

    @property
    def axes(self) -> Real:
        """The array's x, y and z in world coordinates, a row each."""
        cos, sin = np.cos(self.facing_rad), np.sin(self.facing_rad)
        side = -1 if self.mirrored else 1
        return np.round([[cos, sin, 0], [-side * sin, side * cos, 0], [0, 0, 1]], 15)

    def local(self, points_m: Real) -> Real:
        return np.asarray((points_m - self.origin_m) @ self.axes.T + 0.0)

    def world(self, points_m: Real) -> Real:
        return np.asarray(points_m @ self.axes + self.origin_m)

    def notes(self) -> tuple[str, ...]:
        origin = ", ".join(f"{value:g}" for value in np.round(self.origin_m, 4) + 0.0)
        facing_deg = round(np.rad2deg(self.facing_rad), 2) + 0.0
        if not (np.round(self.origin_m, 4).any() or facing_deg or self.mirrored):
            return ()
        return (
            f"read world coordinates, with the array at ({origin}) m facing {facing_deg:g}° from +x"
            + "; y was mirrored, so that it ascends along the line" * self.mirrored,
        )


def frame_of(antennas_m: Real, users_m: Real | None) -> Frame:
    """The array's widest level direction becomes y, and it faces most of the users."""
    origin_m = antennas_m.mean(axis=0)
    level = (antennas_m - origin_m)[:, :2]
    spreads, directions = np.linalg.eigh(level.T @ level)
    towards = np.array([1.0, 0.0])
    if users_m is not None:
        offsets = (users_m - origin_m)[:, :2]
        towards = np.mean(
            offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-30), axis=0
        )
    if spreads[0] >= 0.9 * spreads[1] or spreads[1] < 1e-9 * np.sum((antennas_m - origin_m) ** 2):
        # A level circle or an upright line faces no way of its own.
        return Frame(
            origin_m,
            float(np.arctan2(towards[1], towards[0])) if towards[0] < abs(towards[1]) else 0.0,
        )
    normal = directions[:, 0] * (1 if directions[:, 0] @ towards >= 0 else -1)
    frame = Frame(origin_m, float(np.arctan2(normal[1], normal[0])))
    descends = np.all(np.diff(frame.local(antennas_m)[:, 1]) < 0)
    return Frame(origin_m, frame.facing_rad, bool(descends))


def simplest(array: ListedArray, rounding_m: float) -> Array:
    """The uniform line or plane that listed positions are, to within their rounding."""
    positions_m, count = array.positions_m, array.antennas
    tolerance_m = max(rounding_m, 1e-3 * array.wavelength_m)
    rows = int(np.sum(np.abs(positions_m[:, 1] - positions_m[0, 1]) < 2 * tolerance_m))
    if count % rows:
        return array
    unit = PlanarArray(count // rows, rows, 1, 1, speed_of_light_m_per_s=1e9).positions_m
    spacing_m = float(np.sum(unit * positions_m) / np.sum(unit**2))
    if spacing_m <= 0 or np.abs(spacing_m * unit - positions_m).max() > tolerance_m:
        return array
    rest = (float(f"{spacing_m / array.wavelength_m:.7g}"), array.carrier_ghz, array.height_m)
    speed = array.speed_of_light_m_per_s
    if rows == 1:
        return LinearArray(count, *rest, speed_of_light_m_per_s=speed)
    return PlanarArray(count // rows, rows, *rest, speed_of_light_m_per_s=speed)
