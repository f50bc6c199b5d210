""".npy and .npz. Nothing here unpickles."""

import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from polardict.exchange.formats.variables import Budget, Unread, Variables

_SPARSE_MEMBERS = {"format", "shape", "data"}


def _member(stream: IO[bytes], budget: Budget) -> Any:
    formats = np.lib.format
    is_old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return Unread("pickled objects, which are never loaded; save plain arrays")
    budget.spend((*shape, max(dtype.itemsize // 16, 1)))
    stream.seek(0)
    array = formats.read_array(stream, allow_pickle=False)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    return str(array.item()) if array.dtype.kind == "U" and array.size == 1 else array


def read_npy(path: Path, budget: Budget) -> Variables:
    with path.open("rb") as stream:
        value = _member(stream, budget)
    return value if isinstance(value, dict) else {"array": value}


def read_npz(path: Path, budget: Budget) -> Variables:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as stream:
                    variables[name.removesuffix(".npy")] = _member(stream, budget)
    if set(variables) > _SPARSE_MEMBERS:
        from scipy import sparse

        budget.spend(tuple(variables["shape"]))
        return {"array": sparse.load_npz(path).toarray()}
    return variables
