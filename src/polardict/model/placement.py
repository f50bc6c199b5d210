"""Signs that given positions are in other units, or measured from another origin."""

import numpy as np
import scipy

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.model.array import ListedArray

MOST_ELEMENTS = 16_384


def listed_array(positions_m: Real, carrier_ghz: float, height_m: float) -> ListedArray:
    if len(positions_m) > MOST_ELEMENTS:
        raise InputError(f"more than the limit of {MOST_ELEMENTS:,} antennas")
    return ListedArray(positions_m, carrier_ghz, height_m)


def spacing_notes(array: ListedArray) -> tuple[str, ...]:
    """Signs that positions are not in metres, or that the carrier is not theirs."""
    distinct = np.unique(array.positions_m, axis=0)
    gap_m = np.median(scipy.spatial.KDTree(distinct).query(distinct, k=2)[0][:, 1])
    gap = gap_m / array.wavelength_m
    notes = (f"{array.antennas - len(distinct)} antennas share another's position",) * (
        len(distinct) < array.antennas
    )
    if 0.1 <= gap <= 10:
        return notes
    return (
        *notes,
        f"neighbouring antennas are {gap_m:.3g} m or {gap:.3g} wavelengths apart at "
        f"{array.carrier_ghz:g} GHz; are the positions in metres, and is the carrier right?",
    )


def point_notes(points: Real, height_m: float) -> tuple[str, ...]:
    """Refuse a point on the array's centre, and say so if heights look measured from the ground."""
    if not points.any(axis=1).all() or np.abs(points).max() > 1e100:
        raise InputError("a point lies on the centre of the array, or impossibly far away")
    if height_m > 0 and points[:, 2].min() >= 0:
        return (
            f"no z is negative, but the array is the origin and the ground is z = {-height_m:g} m",
        )
    return ()


def placement_notes(points: Real, height_m: float) -> tuple[str, ...]:
    """Signs that the positions are not in metres from the array."""
    notes = list(point_notes(points, height_m))
    distance_m = np.linalg.norm(points[:, :2].mean(axis=0))
    extent_m = np.linalg.norm(np.ptp(points[:, :2], axis=0))
    if distance_m > max(5 * extent_m, 100):
        notes.append(
            f"the users are {distance_m:.0f} m from the array but within {extent_m:.0f} m of each "
            "other; if these are world coordinates, subtract the array's position"
        )
    elif np.median(np.linalg.norm(points, axis=1)) > 2000:
        notes.append(
            "most users are kilometres away; if the unit is not metres, name it, as in x_mm"
        )
    if behind := np.sum(points[:, 0] < 0):
        notes.append(f"{behind} of {len(points)} users are behind the array, which faces +x")
    if below := np.sum(points[:, 2] < -height_m - 0.01):
        notes.append(
            f"{below} of {len(points)} users are below the ground at z = {0.0 - height_m:g} m; "
            "is array.height_m right?"
        )
    return tuple(notes)
