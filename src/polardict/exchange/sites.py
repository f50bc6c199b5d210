"""A file of user positions, split so that no position is both designed for and judged on."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.streams import Stream, generator
from polardict.exchange.contents import point_notes, read_contents
from polardict.model.array import LinearArray
from polardict.model.regions import Site

FEWEST_POSITIONS = 10


def read_positions(path: Path, array: LinearArray) -> tuple[Real, tuple[str, ...]]:
    """``(n, 3)`` positions, and notes on how they were read."""
    contents = read_contents(path, array.antennas, array.height_m)
    if contents.points is None:
        raise InputError(f"{path}: holds a matrix, not user positions")
    distinct = len(np.unique(contents.points, axis=0))
    if distinct < FEWEST_POSITIONS:
        raise InputError(
            f"{path}: {distinct} different positions are too few; give {FEWEST_POSITIONS} or more"
        )
    return contents.points, contents.notes + point_notes(path, contents.points, array.height_m)


def load_site(path: Path | str, array: LinearArray, seed: int = 1) -> tuple[Site, Site]:
    """Random halves of a file's positions: one to design on, one to evaluate on.

    Repeats of a position stay together, and the order of the rows does not matter.
    """
    positions, _ = read_positions(Path(path), array)
    distinct, counts = np.unique(positions, axis=0, return_counts=True)
    designs = generator(seed, Stream.SITE_SPLIT).permutation(len(distinct)) % 2 == 0
    first, second = (
        np.repeat(distinct[half], counts[half], axis=0) for half in (designs, ~designs)
    )
    return Site(first), Site(second)
