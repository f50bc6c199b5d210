"""What the readers of containers return, and the limit that they share."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from polardict.base.errors import InputError, about, one_line

MOST_BYTES = 2 << 30
# Headers are read first: a small compressed file can promise an array that fills the memory.
MOST_ELEMENTS = 100_000_000
_LARGE = 1 << 22

Numbers = np.ndarray[Any, Any]
# By name: an array, a string, a struct (a dict), a cell array (a list), `Stored` or `Unread`.
# A struct array is a struct of cell arrays.
Variables = dict[str, Any]


@dataclass(frozen=True)
class Unread:
    """A variable that is skipped, so that it does not spoil its neighbours."""

    what: str


def long_axes(array: Numbers) -> tuple[int, ...]:
    """The lengths above 1. MATLAB and ray tracers add axes of length 1 freely."""
    return tuple(length for length in array.shape if length > 1)


class Budget:
    def __init__(self, is_lazy: bool = False) -> None:
        self._left, self._is_lazy = MOST_ELEMENTS, is_lazy

    def spend(self, shape: tuple[int, ...]) -> None:
        self._left -= math.prod(map(int, shape))
        if self._left < 0:
            raise InputError(f"holds more than the limit of {MOST_ELEMENTS:,} numbers")

    def defers(self, shape: tuple[int, ...]) -> bool:
        """Whether an array may stay on disk. Vectors and lists of points never do."""
        return self._is_lazy and math.prod(shape) > _LARGE and sum(n > 3 for n in shape) > 1


@contextmanager
def reading(path: Path) -> Iterator[None]:
    with about(path):
        try:
            yield
        except (InputError, PermissionError, MemoryError):
            raise
        except Exception as error:  # Each library has its own errors for a damaged file.
            cause = one_line(error)[:80]
            raise InputError(f"truncated, damaged or not a {path.suffix} file ({cause})") from None


@dataclass(frozen=True)
class Stored:
    """A large array, read from its file only where it is sliced."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Takes a slice or a number for every axis.
    read: Callable[[Any], Numbers]

    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))

    def __getitem__(self, index: Any) -> Numbers:
        index = (*np.index_exp[index], *[slice(None)] * self.ndim)[: self.ndim]
        with reading(self.path):
            Budget().spend(np.broadcast_to(0, self.shape)[index].shape)
            return self.read(index)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Numbers:
        return np.asarray(self[:], dtype)


def derived(
    source: Any, shape: tuple[int, ...], read: Callable[[Any], Numbers], dtype: Any = complex
) -> Numbers:
    """The array that `read` gives slices of. It stays on disk if its source does."""
    if isinstance(source, Stored):
        return cast(Numbers, Stored(source.path, shape, np.dtype(dtype), read))
    return read((slice(None),) * len(shape))


def from_parts(real: Any, imaginary: Any) -> Numbers:
    return derived(real, real.shape, lambda index: real[index] + 1j * imaginary[index])
