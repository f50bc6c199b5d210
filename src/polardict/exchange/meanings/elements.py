"""An array from a file of element positions."""

from pathlib import Path

import numpy as np

from polardict.base.errors import about
from polardict.base.messages import is_routine, warn_about
from polardict.exchange.meanings.points import read_points
from polardict.model.array import ListedArray
from polardict.model.placement import listed_array, spacing_notes


def read_elements(
    path: Path, carrier_ghz: float, height_m: float
) -> tuple[ListedArray, tuple[str, ...]]:
    """The array, and notes on how it was read and on what looks wrong."""
    with about(path):
        contents = read_points(path, "antennas", None)
    positions_m, notes = contents.points, contents.notes
    assert positions_m is not None
    extent_m = np.ptp(positions_m, axis=0)
    middle_m = positions_m.min(axis=0) + extent_m / 2
    # An origin well inside the array is the user's own choice of centre.
    if np.any(np.abs(middle_m) > extent_m / 4 + 1e-6 * extent_m.max()):
        centre_m = positions_m.mean(axis=0)
        positions_m = positions_m - centre_m
        centre = ", ".join(f"{value:.4g}" for value in centre_m)
        notes += (f"the array's centre ({centre}) m was moved to the origin, at array.height_m",)
    if extent_m[0] > 10 * extent_m[1]:
        notes += (
            "the array runs along x, so it points at the users; a broadside array runs along y",
        )
    with about(path):
        array = listed_array(positions_m, carrier_ghz, height_m)
    return array, notes + spacing_notes(array)


def load_elements(
    path: Path | str, carrier_ghz: float = 300.0, height_m: float = 15.0
) -> ListedArray:
    """The array whose element positions a file lists, in the file's order.

    Positions that do not lie around the origin are centred. What was done to them, and what looks
    wrong, comes as an `AssumptionWarning`.

    Parameters
    ----------
    path
        ``(M, 3)`` positions in metres, in any form that `load_dictionary` reads as points. x points
        at the users and z up. Of named columns, one may be missing, and is then zero.
    carrier_ghz
        The carrier frequency, in GHz.
    height_m
        The height of the array's centre above the ground, in metres.

    Returns
    -------
    ListedArray

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "elements.csv").write_text("y_mm,z_mm\\n-5,0\\n0,3\\n5,-3\\n")
    ...     load_elements(Path(folder, "elements.csv"), carrier_ghz=28, height_m=6).antennas
    3
    """
    array, notes = read_elements(Path(path), carrier_ghz, height_m)
    warn_about(path, [note for note in notes if not is_routine(note)])
    return array
