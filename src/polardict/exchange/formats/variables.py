"""What the readers of containers return, and the limit that they share."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError

MOST_BYTES = 2 << 30
# Headers are read first: a small compressed file can promise an array that fills the memory.
MOST_ELEMENTS = 100_000_000

Numbers = np.ndarray[Any, Any]
# By name: an array, a string, a struct (a dict), a cell array (a list) or `Unread`.
# A struct array is a struct of cell arrays.
Variables = dict[str, Any]


@dataclass(frozen=True)
class Unread:
    """A variable that is skipped, so that it does not spoil its neighbours."""

    what: str


class Budget:
    def __init__(self, path: Path) -> None:
        self._path, self._left = path, MOST_ELEMENTS

    def spend(self, shape: tuple[int, ...]) -> None:
        self._left -= math.prod(map(int, shape))
        if self._left < 0:
            raise InputError(
                f"{self._path}: holds more than the limit of {MOST_ELEMENTS:,} numbers"
            )
