"""Numba's compiler, as every kernel uses it. Importing this costs half a second: do so late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use. The result is kept on disk if any of Numba's folders is writable."""
    try:
        kernel = njit(cache=True, fastmath=True, error_model="numpy")(function)
    except RuntimeError:
        kernel = njit(fastmath=True, error_model="numpy")(function)
    return cast(Function, kernel)
