"""From a path to a table or a container. A file's first bytes count for more than its ending."""

import sys
import warnings
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.files import require_file
from polardict.base.targets import resolve
from polardict.exchange.formats import delimited, sheets
from polardict.exchange.formats.containers import Container
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.variables import MOST_BYTES, Budget, reading

TEXT_KINDS = (".csv", ".tsv", ".txt", ".dat")
_READERS = {
    ".npy": "numpy_files:read_npy",
    ".npz": "numpy_files:read_npz",
    ".mat": "matlab:read_mat",
    ".h5": "hdf5:read_hdf5",
    ".hdf5": "hdf5:read_hdf5",
}
KINDS = (*_READERS, ".parquet", ".xlsx", *TEXT_KINDS)
_HDF5 = b"\x89HDF"
_ADVICE = {
    **dict.fromkeys((".xls", ".xlsb", ".xlsm", ".ods", ".numbers"), "save it as .xlsx or .csv"),
    **dict.fromkeys((".rds", ".rdata", ".rda"), "in R, save it with write.csv"),
    **dict.fromkeys((".pkl", ".pickle", ".pt"), "pickles are never loaded; save it with np.savez"),
}


def _true_kind(path: Path) -> str:
    kind = path.suffix.lower()
    with path.open("rb") as stream:
        start = stream.read(1024)
    if start.startswith(b"# Created by Octave") or b"\n# type: " in start:
        return "octave"
    if _HDF5 in (start[:4], start[512:516]):
        return ".h5"
    if start.startswith(b"MATLAB 5.0"):
        return ".mat"
    if start.startswith(b"Octave-1-") or (kind == ".mat" and start.startswith(b"\x1f\x8b")):
        raise InputError("Octave's binary or zipped format; write it with save('-v7', ...)")
    is_ascii = kind == ".mat" and start and not start.strip(b"0123456789+-.eE \t\r\n")
    return ".txt" if is_ascii else kind


def _read(path: Path, sheet: str | None, budget: Budget) -> Sheet | Container:
    kind = _true_kind(path)
    if reader := (_READERS | {"octave": "octave_text:read_octave_text"}).get(kind):
        return Container(path, resolve(f"polardict.exchange.formats.{reader}")(path, budget))
    if kind in TEXT_KINDS:
        return delimited.read_delimited(path)
    if kind == ".xlsx":
        return sheets.read_workbook(path, budget, sheet)
    if kind == ".parquet":
        return sheets.read_parquet(path, budget)
    advice = _ADVICE.get(kind, f"use {', '.join(KINDS)}")
    raise InputError(f"unknown kind of file; {advice}")


def open_file(path: Path, sheet: str | None = None, is_lazy: bool = False) -> Sheet | Container:
    """With `is_lazy`, large arrays are `Stored`, and so the file may have any size."""
    require_file(path, sys.maxsize if is_lazy else MOST_BYTES)
    with reading(path), warnings.catch_warnings(action="ignore"):
        return _read(path, sheet, Budget(is_lazy))


def open_arrays(path: Path) -> Container:
    """A file of channels, pilots or the like, in which cells of one size are users."""
    opened = open_file(path, is_lazy=True)
    if not isinstance(opened, Container):
        raise InputError("is a table, and has no named arrays; use .mat, .npz or .h5")
    opened.join_cells(0, as_users=True)
    return opened
