""".npy and .npz. Nothing here unpickles."""

import math
import shutil
import tempfile
import zipfile
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.variables import Budget, Numbers, Stored, Unread, Variables

_SPARSE_MEMBERS = {"format", "shape", "data"}


def _unpacked(path: Path, member: str | None) -> tuple[IO[bytes] | Path, int]:
    """Where a .npy file lies unpacked, and at which byte. Reading it through tests its checksum."""
    if member is None:
        return path, 0
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        entry = archive.getinfo(member)
        if entry.compress_type != zipfile.ZIP_STORED:
            if entry.file_size > shutil.disk_usage(tempfile.gettempdir()).free:
                raise InputError(f"{member} unpacks to more than the temporary folder has room for")
            unpacked = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the array.
            shutil.copyfileobj(stream, unpacked)
            unpacked.flush()
            return unpacked, 0
        while stream.read(1 << 20):
            pass
    # A member's header has 30 bytes, of which the last four give the lengths of two texts.
    lengths = np.fromfile(path, "<u2", 2, offset=entry.header_offset + 26)
    return path, entry.header_offset + 30 + int(lengths.sum())


def _member(stream: IO[bytes], budget: Budget, path: Path, member: str | None = None) -> Any:
    formats = np.lib.format
    is_old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0
    shape, columns_first, dtype = read_header(stream)
    if dtype.hasobject:
        return Unread("pickled objects, which are never loaded; save plain arrays")
    if dtype.kind in "fciu" and budget.defers(shape):
        start, place = stream.tell(), cache(partial(_unpacked, path, member))
        step = -1 if columns_first else 1

        def read(index: Any) -> Numbers:
            # Only the part of the slowest axis that is wanted gets mapped.
            (file, offset), (slowest, *rest), lengths = place(), index[::step], shape[::step]
            rows = range(lengths[0])[slowest]
            first, count = (rows, 1) if isinstance(rows, int) else (rows.start, len(rows))
            offset += start + first * math.prod(lengths[1:]) * dtype.itemsize
            part = np.memmap(file, dtype, "r", offset, (count, *lengths[1:]))
            data = np.array(part[0 if isinstance(rows, int) else slice(None), *rest])
            return data.T if columns_first else data

        return Stored(path, shape, dtype, read)
    budget.spend((*shape, max(dtype.itemsize // 16, 1)))
    stream.seek(0)
    array = formats.read_array(stream, allow_pickle=False)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    return str(array.item()) if array.dtype.kind == "U" and array.size == 1 else array


def read_npy(path: Path, budget: Budget) -> Variables:
    with path.open("rb") as stream:
        value = _member(stream, budget, path)
    return value if isinstance(value, dict) else {"array": value}


def read_npz(path: Path, budget: Budget) -> Variables:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as stream:
                    variables[name.removesuffix(".npy")] = _member(stream, budget, path, name)
    if set(variables) > _SPARSE_MEMBERS:
        from scipy import sparse

        budget.spend(tuple(variables["shape"]))
        return {"array": sparse.load_npz(path).toarray()}
    return variables
