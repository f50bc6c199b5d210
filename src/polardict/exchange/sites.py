"""A file of user positions, split so that no place is both designed for and judged on."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.messages import warn_about
from polardict.base.streams import Stream, generator
from polardict.exchange.contents import point_notes, read_points
from polardict.exchange.twins import halves, places
from polardict.model.array import Array
from polardict.model.regions import Site

FEWEST_POSITIONS = 10


def _refuse_degrees(path: Path, points: Real) -> None:
    ground = points[:, :2]
    extent = np.ptp(ground, axis=0).max()
    if extent < 0.1 and 10 * extent < np.abs(ground).max() <= 360:
        raise InputError(
            f"{path}: x and y span only {extent:.2g}, so they could be degrees of latitude and "
            "longitude, or metres; convert degrees to metres from the array, or name the columns "
            "x_m and y_m"
        )


def placement_notes(path: Path, points: Real, height_m: float) -> tuple[str, ...]:
    """Signs that the positions are not in metres from the array."""
    notes = list(point_notes(path, points, height_m))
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


def read_positions(path: Path, array: Array) -> tuple[Real, tuple[str, ...]]:
    """``(n, 3)`` positions, and notes on how they were read and on what looks wrong."""
    contents = read_points(path, "users", array.height_m)
    points = contents.points
    assert points is not None
    notes = contents.notes + placement_notes(path, points, array.height_m)
    count = places(points).max() + 1
    if count < FEWEST_POSITIONS:
        raise InputError(
            f"{path}: {count} different positions are too few; give {FEWEST_POSITIONS} or more"
        )
    if not contents.has_units:
        _refuse_degrees(path, points)
    if count < 0.9 * len(points):
        notes += (
            f"its {len(points)} rows are {count} places, repeated exactly or nearly; each place is "
            "either designed for or judged on, but intervals count rows and so are too narrow",
        )
    return points, notes


def split_site(positions: Real, seed: int) -> tuple[Site, Site]:
    ordered = positions[np.lexsort(positions.T[::-1])]
    designed, judged = halves(ordered, generator(seed, Stream.SITE_SPLIT))
    return Site(ordered[designed]), Site(ordered[judged])


def load_site(path: Path | str, array: Array, seed: int = 1) -> tuple[Site, Site]:
    """Random halves of a file's user positions: one to design on, one to evaluate on.

    Repeats and near-repeats of a position stay together, and the order of the rows does not matter.
    Positions that do not look like metres from the array give an `AssumptionWarning`.

    Parameters
    ----------
    path
        A file of ten or more positions, in any form that `load_dictionary` reads as points.
    array
        The array at the origin. Positions without a z lie on its ground.
    seed
        Seed of the split.

    Returns
    -------
    tuple of Site
        The half to design on, and the half to evaluate on.

    Examples
    --------
    >>> import tempfile
    >>> from polardict import LinearArray, Scenario
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(Path(folder, "users.npy"), Scenario().sample_positions(20, 1))
    ...     [len(half.positions) for half in load_site(Path(folder, "users.npy"), LinearArray())]
    [10, 10]
    """
    positions, _ = read_positions(Path(path), array)
    warn_about(path, placement_notes(Path(path), positions, array.height_m))
    return split_site(positions, seed)
