"""Fitting a regular lattice to the users: as fine as the size allows, and only where they are."""

from collections.abc import Callable

import numpy as np

from polardict.base.arrays import Index

_BISECTIONS = 12
_FINEST = 64


def _occupied(cells: Index) -> tuple[Index, Index]:
    """For each cell that holds users, the first of them and their number."""
    cells = cells - cells.min(axis=1, keepdims=True)
    keys = np.ravel_multi_index(tuple(cells), cells.max(axis=1) + 1)
    return np.unique(keys, return_index=True, return_counts=True)[1:]


def busiest(cells: Index, size: int) -> Index:
    """One user from each of the `size` fullest cells, given ``(d, n)`` cell numbers per user."""
    first, counts = _occupied(cells)
    return first[np.sort(np.argsort(-counts, kind="stable")[:size])]


def fineness_for(cells_at: Callable[[float], Index], size: int) -> float:
    """The lattice's fineness, about its points along one axis, at which users fill `size` cells."""
    coarse, fine = 0.5, float(_FINEST * size)
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(coarse * fine))
        is_short = len(_occupied(cells_at(middle))[0]) < size
        coarse, fine = (middle, fine) if is_short else (coarse, middle)
    return fine
