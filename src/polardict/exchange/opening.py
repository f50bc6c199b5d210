"""From a path to a table or a container. A file's first bytes count for more than its ending."""

import warnings
from pathlib import Path

from polardict.base.errors import InputError, one_line
from polardict.base.files import require_file
from polardict.base.targets import resolve
from polardict.exchange.containers import Container
from polardict.exchange.formats import delimited, sheets
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.variables import MOST_BYTES, Budget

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


def _read(path: Path, kind: str, sheet: str | None) -> Sheet | Container:
    with path.open("rb") as stream:
        start = stream.read(1024)
    budget, reader = Budget(path), _READERS.get(kind)
    if start.startswith(b"# Created by Octave") or b"\n# type: " in start:
        reader = "octave_text:read_octave_text"
    elif _HDF5 in (start[:4], start[512:516]):
        reader = _READERS[".h5"]
    elif start.startswith(b"MATLAB 5.0"):
        reader = _READERS[".mat"]
    elif start.startswith(b"Octave-1-") or (kind == ".mat" and start.startswith(b"\x1f\x8b")):
        raise InputError(
            f"{path}: Octave's binary or zipped format; write it with save('-v7', ...)"
        )
    elif kind in TEXT_KINDS or (
        kind == ".mat" and start and not start.strip(b"0123456789+-.eE \t\r\n")
    ):
        return delimited.read_delimited(path)
    if reader:
        return Container(path, resolve(f"polardict.exchange.formats.{reader}")(path, budget))
    if kind == ".xlsx":
        return sheets.read_workbook(path, budget, sheet)
    if kind == ".parquet":
        return sheets.read_parquet(path, budget)
    advice = _ADVICE.get(kind, f"use {', '.join(KINDS)}")
    raise InputError(f"{path}: unknown kind of file; {advice}")


def open_file(path: Path, sheet: str | None = None) -> Sheet | Container:
    require_file(path, MOST_BYTES)
    kind = path.suffix.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, kind, sheet)
    except (InputError, PermissionError, MemoryError):
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        cause = one_line(error)[:80]
        raise InputError(f"{path}: truncated, damaged or not a {kind} file ({cause})") from None


def open_container(path: Path) -> Container:
    opened = open_file(path)
    if not isinstance(opened, Container):
        raise InputError(f"{path}: is a table, and has no named arrays; use .mat, .npz or .h5")
    return opened
