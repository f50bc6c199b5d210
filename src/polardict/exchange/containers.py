"""The numeric arrays in binary files, by name. Nothing here unpickles."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from polardict.base.errors import InputError, one_line
from polardict.base.files import require_file

MOST_BYTES = 2 << 30
# Headers are read first: a small compressed file can promise an array that fills the memory.
MOST_ELEMENTS = 100_000_000
_MAT_COMPRESSED = 15

Arrays = dict[str, np.ndarray[Any, Any]]


class _Budget:
    def __init__(self, path: Path) -> None:
        self._path, self._left = path, MOST_ELEMENTS

    def spend(self, shape: tuple[int, ...]) -> None:
        self._left -= math.prod(shape)
        if self._left < 0:
            raise InputError(
                f"{self._path}: holds more than the limit of {MOST_ELEMENTS:,} numbers"
            )


def _npy_member(stream: IO[bytes], budget: _Budget) -> np.ndarray[Any, Any] | None:
    formats = np.lib.format
    is_old = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        return None
    budget.spend((*shape, max(dtype.itemsize // 16, 1)))
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _refuse_pickle(path: Path) -> InputError:
    return InputError(f"{path}: holds pickled objects, which are never loaded; save plain arrays")


def _npy(path: Path, budget: _Budget) -> Arrays:
    with path.open("rb") as stream:
        array = _npy_member(stream, budget)
    if array is None:
        raise _refuse_pickle(path)
    return (
        {name: array[name] for name in array.dtype.names} if array.dtype.names else {"array": array}
    )


def _npz(path: Path, budget: _Budget) -> Arrays:
    members = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as stream:
                    members[name.removesuffix(".npy")] = _npy_member(stream, budget)
    arrays = {name: array for name, array in members.items() if array is not None}
    if members and not arrays:
        raise _refuse_pickle(path)
    return arrays


def _hdf5(path: Path, budget: _Budget) -> Arrays:
    import h5py

    arrays = {}

    def collect(name: str, node: Any) -> None:
        if (
            not isinstance(node, h5py.Dataset)
            or name.startswith("#")
            or node.external
            or node.is_virtual
        ):
            return
        is_complex = node.dtype.names == ("real", "imag")
        is_text = node.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in node.attrs
        if (is_complex or node.dtype.kind in "fciu") and not is_text:
            budget.spend(node.shape)
            data = node[()]
            # MATLAB stores columns first.
            arrays[name.replace("/", ".")] = np.transpose(
                data["real"] + 1j * data["imag"] if is_complex else data
            )

    with h5py.File(path, "r") as file:
        file.visititems(collect)
    return arrays


def _struct_fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray[Any, Any]]]:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _struct_fields(f"{name}.{field}", value[field].item())
    elif isinstance(value, np.ndarray):
        yield name, value


def _unpacked_bytes(stream: IO[bytes]) -> int:
    """The size of a version 5 to 7 MAT file's variables, from their tags alone."""
    stream.seek(126)
    tag = {b"IM": "<II", b"MI": ">II"}.get(stream.read(2))
    total = 0
    while tag and len(header := stream.read(8)) == 8:
        kind, size = struct.unpack(tag, header)
        start = stream.tell()
        if kind == _MAT_COMPRESSED:
            header = zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8)
        total += struct.unpack(tag, header)[1]
        stream.seek(start + size)
    return total


def _mat(path: Path, budget: _Budget) -> Arrays:
    import h5py
    from scipy import io

    if h5py.is_hdf5(path):
        return _hdf5(path, budget)
    with path.open("rb") as stream:
        if stream.read(19) == b"# Created by Octave":
            raise InputError(
                f"{path}: this is Octave's text format; write it with save('-v7', ...)"
            )
        shapes = [shape for _, shape, _ in io.whosmat(stream)]
        # A struct lists as 1 × 1 whatever it holds, so its unpacked bytes count too.
        budget.spend((max(sum(map(math.prod, shapes)), _unpacked_bytes(stream) // 16),))
        variables = io.loadmat(stream)
    return dict(field for item in variables.items() for field in _struct_fields(*item))


def _parquet(path: Path, budget: _Budget) -> Arrays:
    from pyarrow import parquet

    with path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        budget.spend((file.metadata.num_rows, file.metadata.num_columns))
        table = file.read()
    arrays = {
        name: table[name].to_numpy() for name in table.column_names if not name.startswith("__")
    }
    stamp = (table.schema.metadata or {}).get(b"polardict")
    return arrays | ({"polardict": np.array(stamp.decode())} if stamp else {})


READERS: dict[str, Callable[[Path, _Budget], Arrays]] = {
    ".npy": _npy,
    ".npz": _npz,
    ".mat": _mat,
    ".parquet": _parquet,
}


def read_arrays(path: Path) -> Arrays:
    require_file(path, MOST_BYTES)
    kind = path.suffix.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            return READERS[kind](path, _Budget(path))
    except (InputError, PermissionError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        cause = one_line(error)[:80]
        raise InputError(f"{path}: truncated, damaged or not a {kind} file ({cause})") from None
