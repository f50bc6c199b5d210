"""Named arrays into .npz, .h5 or .mat: whole, or a few rows at a time."""

import json
import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from polardict.base.errors import InputError
from polardict.base.files import FORMAT_VERSION, atomic
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.opening import open_container
from polardict.exchange.stamps import Stamp

KINDS = (".npz", ".h5", ".hdf5", ".mat")
# SciPy writes a MAT file from memory.
MOST_MAT_BYTES = 512 << 20

Chunk = Mapping[str, Numbers]


def output_kind(path: Path, inputs: Iterable[Path | str | None] = ()) -> str:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if path.suffix.lower() not in KINDS:
        raise InputError(f"{path}: the name must end in {', '.join(KINDS)}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if any(
        file and path.exists() and Path(file).exists() and path.samefile(file) for file in inputs
    ):
        raise InputError(f"{path}: is a file being read; name another")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return path.suffix.lower()


def require_room(path: Path, size_bytes: int) -> None:
    kind, gib = path.suffix.lower(), size_bytes / 2**30
    if kind == ".mat" and size_bytes > MOST_MAT_BYTES:
        raise InputError(
            f"{path}: {gib:.3g} GiB is past the limit of {MOST_MAT_BYTES >> 20} MiB for .mat; "
            "use .h5 or .npz"
        )
    # An .npz is put together from temporary files.
    needed, free = size_bytes * (2 if kind == ".npz" else 1), shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"{path}: needs {needed / 2**30:,.1f} GiB of disk, and {free / 2**30:,.1f} GiB are free"
        )


def _write_npz(path: Path, count: int, first: Chunk, chunks: Iterable[Chunk], whole: Chunk) -> None:
    with ExitStack() as stack:
        spools = {
            name: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for name in first
        }
        for chunk in chunks:
            for name, rows in chunk.items():
                spools[name].write(rows.tobytes())
        archive = stack.enter_context(zipfile.ZipFile(path, "w"))
        for name in (*first, *whole):
            # A bare ZipInfo has a fixed date, so equal data give equal files.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                if name in whole:
                    np.lib.format.write_array(member, whole[name], allow_pickle=False)
                    continue
                header = {"descr": first[name].dtype.str, "fortran_order": False}
                np.lib.format.write_array_header_1_0(
                    member, header | {"shape": (count, *first[name].shape[1:])}
                )
                spools[name].seek(0)
                shutil.copyfileobj(spools[name], member)


def _fill(targets: Mapping[str, Any], chunks: Iterable[Chunk]) -> None:
    start = 0
    for chunk in chunks:
        for name, rows in chunk.items():
            targets[name][start : start + len(rows)] = rows
        start += len(rows)


def _for_matlab(array: Numbers) -> Numbers:
    """Integers become doubles: MATLAB would round any arithmetic that involves one."""
    return array.astype(float) if array.dtype.kind in "iu" else array


def save_arrays(
    path: Path,
    stamp: Stamp,
    arrays: Mapping[str, Any],
    chunks: Iterable[Chunk] = (),
    count: int = 0,
) -> None:
    """`chunks` hold the next rows of further arrays, which have `count` rows in all."""
    stamped = {**arrays, "format_version": FORMAT_VERSION, "polardict": json.dumps(stamp)}
    whole = {name: np.asarray(value) for name, value in stamped.items()}
    rest = iter(chunks)
    first = next(rest, {})
    chunks = chain([first] if first else [], rest)
    forms = {name: ((count, *rows.shape[1:]), rows.dtype) for name, rows in first.items()}
    with atomic(path) as partial:
        if path.suffix.lower() == ".npz":
            _write_npz(partial, count, first, chunks, whole)
        elif path.suffix.lower() == ".mat":
            from scipy import io

            filled = {name: np.empty(*form) for name, form in forms.items()}
            _fill(filled, chunks)
            with partial.open("wb") as stream:
                variables = {name: _for_matlab(array) for name, array in (filled | whole).items()}
                io.savemat(stream, variables, oned_as="column")
        else:
            import h5py

            with h5py.File(partial, "w", locking=False) as file:
                _fill(
                    {name: file.create_dataset(name, *form) for name, form in forms.items()}, chunks
                )
                for name, array in whole.items():
                    file[name] = str(array) if array.dtype.kind == "U" else array


class _NpyRows:
    """The rows of a member of an .npz file, read as they are asked for."""

    def __init__(self, stream: IO[bytes]) -> None:
        np.lib.format.read_magic(stream)
        self.shape, columns_first, self._dtype = np.lib.format.read_array_header_1_0(stream)
        if columns_first or self._dtype.hasobject:
            raise ValueError("it was saved again in another layout")
        self._stream, self._start = stream, stream.tell()

    def __getitem__(self, rows: slice) -> Numbers:
        start, stop, _ = rows.indices(self.shape[0] if self.shape else 1)
        row_bytes = math.prod(self.shape[1:]) * self._dtype.itemsize
        self._stream.seek(self._start + start * row_bytes)
        data = np.frombuffer(bytearray(self._stream.read((stop - start) * row_bytes)), self._dtype)
        return data.reshape(-1, *self.shape[1:])


def open_saved(path: Path, stack: ExitStack) -> tuple[str, dict[str, Any]]:
    """The stamp of a file that `save_arrays` wrote, and its arrays, whose rows can be sliced."""
    if path.suffix.lower() == ".npz":
        archive = stack.enter_context(zipfile.ZipFile(path))
        members = {
            name.removesuffix(".npy"): _NpyRows(stack.enter_context(archive.open(name)))
            for name in archive.namelist()
        }
        return str(members["polardict"][:][0]), members
    if path.suffix.lower() == ".mat":
        container = open_container(path)
        return container.texts["polardict"], container.arrays
    import h5py

    file = stack.enter_context(h5py.File(path, "r", locking=False))
    return file["polardict"][()].decode(), dict(file)
