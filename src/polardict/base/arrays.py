"""Array type aliases and the small helpers that every numerical module shares."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polardict.base.errors import InputError

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]


def _as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(values)
        return array if array.dtype.kind in "biufc" else array.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be an array of numbers, not this {type(values).__name__}"
        ) from None


def as_numbers(name: str, values: ArrayLike, may_have_gaps: bool = False) -> NDArray[Any]:
    """A finite array in floating point: small integers would overflow in products."""
    array = _as_array(name, values)
    if array.dtype.kind not in "fc" or array.dtype == np.float16:
        array = array.astype(float)
    if not may_have_gaps and not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def as_points(name: str, points: ArrayLike) -> Real:
    """Check that `points` is a finite, real ``(n, 3)`` array with n ≥ 1."""
    checked = _as_array(name, points)
    if checked.dtype.kind == "c":
        raise InputError(f"{name} must hold real x, y, z coordinates, not complex numbers")
    checked = checked.astype(np.float64, copy=False)
    if checked.ndim != 2 or checked.shape[1] != 3 or len(checked) == 0:
        raise InputError(f"{name} must have shape (n, 3) with n ≥ 1, not {checked.shape}")
    if not np.isfinite(checked).all():
        raise InputError(f"{name} holds NaN or infinity")
    return checked


def blocks(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices that cover ``range(count)``, each of at most `size` (and at least 1)."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def ranks_within(counts: Index) -> Index:
    """``0 … c−1`` for each count c, end to end: the partner of ``np.repeat(x, counts)``."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def power(values: Complex) -> Real:
    """|values|², element by element."""
    magnitude: Real = np.abs(values)
    return np.square(magnitude, out=magnitude)


def energy(vectors: Real | Complex) -> Real:
    """Squared norm along the last axis."""
    return np.asarray(np.vecdot(vectors, vectors).real)


def with_diagonal(matrices: NDArray[Any], added: Real | float) -> NDArray[Any]:
    """Square matrices with `added` on their diagonals, in double precision."""
    total = matrices.astype(np.promote_types(matrices.dtype, float), order="C")
    total.reshape(*total.shape[:-2], -1)[..., :: total.shape[-1] + 1] += added
    return total


def in_single_precision(combiner: Real | Complex) -> Real | Complex:
    single: type = np.complex64 if np.iscomplexobj(combiner) else np.float32
    return combiner.astype(single, copy=False)


def apply(matrix: Real | Complex, columns: Complex) -> Complex:
    """``matrix @ columns``. A real matrix takes half the work that NumPy would spend on it."""
    if np.iscomplexobj(matrix):
        return np.asarray(matrix.astype(columns.dtype, copy=False) @ columns)
    interleaved = np.ascontiguousarray(columns).view(columns.real.dtype)
    return np.asarray(matrix.astype(interleaved.dtype, copy=False) @ interleaved).view(
        columns.dtype
    )


def decibels(ratio: ArrayLike) -> Real:
    """10·log₁₀, with zero and below at −300 dB so that tables stay finite."""
    return np.asarray(10 * np.log10(np.maximum(ratio, 1e-30)))
