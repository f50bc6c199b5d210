"""Parquet files of the store. Columns pass as raw buffers, so that jobs need not load pandas."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
from pyarrow import parquet

from polardict.base.arrays import Real
from polardict.base.errors import InputError, one_line
from polardict.base.files import FORMAT_VERSION, atomic, require_readable_version
from polardict.designs.dictionary import Dictionary
from polardict.model.regions import Site

AXES = ("x_m", "y_m", "z_m")
Columns = dict[str, Real]


def _column(values: Real) -> pyarrow.Array:
    data = np.ascontiguousarray(values, np.int64 if values.dtype.kind in "iub" else np.float64)
    kind = pyarrow.from_numpy_dtype(data.dtype)
    flat = pyarrow.Array.from_buffers(kind, data.size, [None, pyarrow.py_buffer(data)])
    return flat if data.ndim == 1 else pyarrow.FixedSizeListArray.from_arrays(flat, data.shape[1])


def _values(column: pyarrow.Array) -> Any:
    if pyarrow.types.is_fixed_size_list(column.type):
        return _values(column.flatten()).reshape(len(column), -1)
    return np.from_dlpack(column).copy()


def write(path: Path | str, columns: Mapping[str, Real], **facts: Any) -> None:
    stamp = json.dumps({"format_version": FORMAT_VERSION, **facts})
    arrays = [_column(values) for values in columns.values()]
    table = pyarrow.Table.from_arrays(arrays, list(columns), metadata={"polardict": stamp})
    with atomic(Path(path)) as partial, partial.open("wb") as stream:
        parquet.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def write_rows(path: Path | str, rows: Iterable[Mapping[str, float]]) -> None:
    listed = list(rows)
    write(
        path,
        {name: np.array([row[name] for row in listed]) for name in (listed[0] if listed else ())},
    )


def read(path: Path | str, prefix: str | None = "") -> tuple[Columns, dict[str, Any]]:
    """The facts that `write` was given, and its columns with this prefix; with None, no column."""
    with open(path, "rb") as stream:
        try:
            file = parquet.ParquetFile(stream, page_checksum_verification=True)
            facts, names = json.loads(file.metadata.metadata[b"polardict"]), file.schema_arrow.names
            names = [name for name in names if prefix is not None and name.startswith(prefix)]
            table = file.read(names, use_threads=False)
        except (pyarrow.ArrowException, OSError, TypeError, KeyError) as error:
            raise InputError(
                f"{path}: damaged ({one_line(error)[:60]}); delete it and run again"
            ) from None
    require_readable_version(path, facts["format_version"])
    return {n.removeprefix(prefix): _values(table[n].combine_chunks()) for n in names}, facts


def write_chunk(path: Path | str, parts: Mapping[str, tuple[Columns, dict[str, Any]]]) -> None:
    """One job's results: for each dictionary's name, its columns and facts."""
    columns = {f"{name}/{k}": v for name, (own, _) in parts.items() for k, v in own.items()}
    write(path, columns, dictionaries={name: facts for name, (_, facts) in parts.items()})


def read_chunk(path: Path | str, dictionary: str) -> tuple[Columns, dict[str, Any]]:
    columns, facts = read(path, f"{dictionary}/")
    return columns, facts["dictionaries"][dictionary]


def point_columns(points: Real) -> Columns:
    return dict(zip(AXES, points.T, strict=True))


def _points(columns: Columns) -> Real:
    return np.stack([columns[axis] for axis in AXES], axis=1)


def write_dictionary(path: Path | str, dictionary: Dictionary) -> None:
    if dictionary.grid is not None:
        columns = point_columns(dictionary.grid)
    else:
        entries = np.asarray(dictionary.bare_matrix).ravel()
        columns = {"real": entries.real, "imag": entries.imag}
    facts = {name: getattr(dictionary, name) for name in ("q", "n_curves", "beta", "notes")}
    write(path, columns, **facts)


def read_dictionary(path: Path | str) -> Dictionary:
    columns, facts = read(path)
    is_grid = AXES[0] in columns
    return Dictionary(
        grid=_points(columns) if is_grid else None,
        bare_matrix=None
        if is_grid
        else (columns["real"] + 1j * columns["imag"]).reshape(-1, facts["q"]),
        n_curves=facts["n_curves"],
        beta=facts["beta"],
        notes=tuple(facts["notes"]),
    )


def write_site(path: Path | str, designed: Site, judged: Site) -> None:
    positions = np.concatenate([designed.positions, judged.positions])
    write(path, point_columns(positions), design_rows=len(designed.positions))


def read_site(path: Path | str | None) -> tuple[Site, Site] | None:
    """The users to design on and those to evaluate on, if a file lists them."""
    if path is None:
        return None
    columns, facts = read(path)
    designed, judged = np.split(_points(columns), [facts["design_rows"]])
    return Site(designed), Site(judged)
