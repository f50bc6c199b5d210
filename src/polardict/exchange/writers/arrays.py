"""Named arrays into .npz, .h5 or .mat: whole, or a few users at a time."""

import contextlib
import io
import json
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION, atomic, write_array, write_error
from polardict.exchange.formats.stamps import Stamp
from polardict.exchange.formats.variables import Numbers

KINDS = (".npz", ".h5", ".hdf5", ".mat")
# SciPy writes a MAT file from memory.
MOST_MAT_BYTES = 512 << 20


def output_kind(
    path: Path, inputs: Iterable[Path | str | None] = (), kinds: tuple[str, ...] = KINDS
) -> str:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if path.suffix.lower() not in kinds:
        raise InputError(f"{path}: the name must end in {', '.join(kinds)}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if path.exists() and any(
        file and Path(file).exists() and path.samefile(file) for file in inputs
    ):
        raise InputError(f"{path}: is a file being read; name another")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return path.suffix.lower()


def require_room(path: Path, size_bytes: int) -> None:
    if path.suffix.lower() == ".mat" and size_bytes > MOST_MAT_BYTES:
        raise InputError(
            f"{path}: {size_bytes / 2**30:.3g} GiB is past the limit of {MOST_MAT_BYTES >> 20} MiB "
            "for .mat; use .h5 or .npz"
        )
    # The file is put together from its `Spool`s.
    needed, free = 2 * size_bytes, shutil.disk_usage(path.parent).free
    if needed > free:
        unit, size = ("GiB", 2**30) if needed > 2**30 else ("MiB", 2**20)
        raise InputError(
            f"{path}: needs {needed / size:,.2f} {unit} of disk, "
            f"and {free / size:,.2f} {unit} are free"
        )


def _discard(file: IO[bytes]) -> None:
    # Closing tries once more to write what a full disk refused.
    with contextlib.suppress(OSError):
        file.close()


class Spool:
    """An array that comes in parts along one axis, and waits on disk. Short parts are padded."""

    def __init__(self, place: Path, axis: int = 0) -> None:
        """`place` is the output file that it is meant for, or a folder. Errors name it."""
        self._place, self.axis = place, axis
        self._count, self.shape, self.dtype = 0, list[int](), np.dtype(bool)
        folder = place if place.is_dir() else place.parent
        try:
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        except OSError as error:
            raise write_error(place, error) from error
        weakref.finalize(self, _discard, self._file)

    def append(self, part: Numbers) -> None:
        try:
            write_array(self._file, part)
            self._file.flush()
        except OSError as error:
            raise write_error(self._place, error) from error
        length = part.shape[self.axis] + (self.shape[self.axis] if self._count else 0)
        self.shape = list(map(max, self.shape or part.shape, part.shape))
        self.shape[self.axis], self._count = length, self._count + 1
        self.dtype = np.result_type(self.dtype, part)

    def parts(self) -> Iterator[Numbers]:
        self._file.seek(0)
        for _ in range(self._count):
            part = np.load(self._file).astype(self.dtype, copy=False)
            lacking = [(0, whole - own) for whole, own in zip(self.shape, part.shape, strict=True)]
            lacking[self.axis] = (0, 0)
            filler = np.nan if self.dtype.kind == "f" else 0
            yield np.pad(part, lacking, constant_values=filler) if np.any(lacking) else part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Numbers:
        return np.concatenate(list(self.parts()), self.axis, dtype=dtype)


def _write_npz(path: Path, arrays: Mapping[str, Any]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            # A bare ZipInfo has a fixed date, so equal data give equal files.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                if not isinstance(array, Spool) or 0 < array.axis < len(array.shape) - 1:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
                    continue
                header = {"descr": array.dtype.str, "fortran_order": array.axis > 0}
                np.lib.format.write_array_header_1_0(member, header | {"shape": (*array.shape,)})
                for part in array.parts():
                    member.write(part.tobytes("F" if array.axis else "C"))


class _QuietFile(io.FileIO):
    """Keeps a failed write from HDF5, which could then not close the file, and might crash."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def close(self) -> None:
        super().close()
        error, self.error = self.error, None
        if error:
            raise error


def _write_hdf5(path: Path, arrays: Mapping[str, Any]) -> None:
    import h5py

    with _QuietFile(path, "w+") as stream, h5py.File(stream, "w") as file:
        for name, array in arrays.items():
            if not isinstance(array, Spool):
                file[name] = array
                continue
            target, stop = file.create_dataset(name, array.shape, array.dtype), 0
            for part in array.parts():
                start, stop = stop, stop + part.shape[array.axis]
                target[*[slice(None)] * array.axis, start:stop] = part


def _for_matlab(value: Any) -> Any:
    """Integers become doubles: MATLAB would round any arithmetic that involves one."""
    if isinstance(value, dict):
        return {name: _for_matlab(member) for name, member in value.items()}
    array = np.asarray(value)
    return array.astype(float) if array.dtype.kind in "iub" else array


def save_arrays(path: Path, stamp: Stamp, arrays: Mapping[str, Any]) -> None:
    """A value may be a `Spool`. A dict becomes a struct for MATLAB, and JSON text elsewhere."""
    stamped = {**arrays, "format_version": FORMAT_VERSION, "polardict": json.dumps(stamp)}
    with atomic(path) as partial:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            with partial.open("wb") as stream:
                savemat(stream, _for_matlab(stamped), oned_as="column")
        else:
            plain = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in stamped.items()}
            (_write_npz if path.suffix.lower() == ".npz" else _write_hdf5)(partial, plain)
