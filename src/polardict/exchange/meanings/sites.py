"""A file of user positions, split so that no place is both designed for and judged on."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError, about, require_count
from polardict.base.messages import warn_about
from polardict.exchange.meanings.points import read_points
from polardict.model.array import Array
from polardict.model.placement import placement_notes
from polardict.model.regions import Site
from polardict.model.twins import FEWEST_PLACES, places, split_site


def _refuse_degrees(ground: Real) -> None:
    extent = np.ptp(ground, axis=0).max()
    if extent < 0.1 and 10 * extent < np.abs(ground).max() <= 360:
        raise InputError(
            f"x and y span only {extent:.2g}, so they could be degrees of latitude and longitude, "
            "or metres; convert degrees to metres from the array, or name the columns x_m and y_m"
        )


def read_positions(path: Path, array: Array) -> tuple[Real, tuple[str, ...]]:
    """``(n, 3)`` positions, and notes on how they were read and on what looks wrong."""
    with about(path):
        contents = read_points(path, "users", array.height_m)
        points = contents.points
        assert points is not None
        notes = contents.notes + placement_notes(points, array.height_m)
        if (count := places(points).max() + 1) < FEWEST_PLACES:
            raise InputError(
                f"{count} different positions are too few; give {FEWEST_PLACES} or more"
            )
        if not contents.has_units:
            _refuse_degrees(points[:, :2])
    if count < 0.9 * len(points):
        notes += (
            f"its {len(points)} rows are {count} places, repeated exactly or nearly; each place is "
            "either designed for or judged on, but intervals count rows and so are too narrow",
        )
    return points, notes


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
    if not isinstance(array, Array):
        raise InputError(f"array must be an array, such as LinearArray(height_m=15), not {array!r}")
    positions, _ = read_positions(Path(path), array)
    warn_about(path, placement_notes(positions, array.height_m))
    return split_site(positions, require_count("seed", seed, least=0))
