"""Data sets as `polardict dataset` writes them, and users' estimates of their channels."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError, about
from polardict.exchange.formats.containers import Container
from polardict.exchange.formats.opening import open_arrays
from polardict.exchange.formats.stamps import Stamp
from polardict.exchange.formats.variables import Numbers, derived
from polardict.exchange.meanings.axes import CHANNEL_AXES, Stack, complex_data, stack_of

# What our own files hold beside H, and which may happen to have its size.
_BESIDE_H = re.compile(
    r"[YA]|residual|visibility|gains|delays|ranges|directions|(\w+_)?(position|candidates)\w*"
)


@dataclass(frozen=True)
class Dataset:
    path: Path
    stamp: Stamp
    _arrays: dict[str, Numbers]

    @property
    def shape(self) -> tuple[int, ...]:
        """Of H: users, antennas and subcarriers."""
        return (*self._arrays["H"].shape, 1)[:3]

    def __reduce__(self) -> Any:
        """Another process opens the file for itself."""
        return open_dataset, (self.path,)

    def rows(self, name: str, rows: slice = slice(None)) -> Any:
        array = self._arrays[name]
        return np.asarray(array) if name == "A" and array.ndim == 2 else array[rows]


def spread_combiners(container: Container) -> None:
    """A data set that has A once for each drop gets it for each user."""
    if container.is_dataset and "A" in container.arrays and "drop" in container.arrays:
        A, drops = container.arrays["A"], container.arrays["drop"].ravel().astype(int)

        def read(index: Any) -> Any:
            own = drops[index[0]]
            return A[own.min() : own.max() + 1][own - own.min(), *index[1:]]

        if A.ndim == 3 and len(drops) > A.shape[0] == drops.max() + 1:
            container.arrays["A"] = derived(A, (len(drops), *A.shape[1:]), read, A.dtype)


def open_dataset(path: Path) -> Dataset:
    with about(path):
        container = open_arrays(path)
        if not container.is_dataset or {"H", "Y", "A", "drop"} - set(container.arrays):
            raise InputError(
                "not a whole file as `polardict dataset` writes it, which must come first"
            )
    spread_combiners(container)
    return Dataset(path, container.stamp or {}, container.arrays)


def read_estimates(
    path: Path, shape: tuple[int, ...], variable: str | None, axes: str | None
) -> tuple[Stack, tuple[str, ...]]:
    """Estimates of a dataset's H, in its ``(n, M, S)`` shape."""
    with about(path):
        container = open_arrays(path)
        sized = [
            name
            for name in container.whole()
            if container.arrays[name].size / np.prod(shape) in (1, 2)
            and not (container.stamp and _BESIDE_H.fullmatch(name))
        ]
        # Beside any other array, an H is taken for the truth: a saved workspace has both.
        option = "choose one with --variable"
        name = container.choose(sized or container.planes(), "estimates", option, variable)
        if name == "H" and "estimator" in (container.stamp or {}):
            axes = axes or container.text("axes")
        container.read[name] = "the estimates"
        data, sizes = (
            complex_data(container, name, axes, "--axes"),
            dict(zip(CHANNEL_AXES, shape, strict=True)),
        )
        usual = [CHANNEL_AXES, CHANNEL_AXES[:2]]
        estimates = stack_of(container, name, data, sizes, axes, "--axes", usual)
        if not all(np.isfinite(estimates[users]).all() for users in estimates.blocks()):
            raise InputError(f"{name} holds NaN or infinity")
        return estimates, container.account()
