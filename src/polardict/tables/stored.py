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
    return pyarrow.Array.from_buffers(kind, len(data), [None, pyarrow.py_buffer(data)])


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


def read(path: Path | str) -> tuple[Columns, dict[str, Any]]:
    """The columns and the facts that `write` was given."""
    with open(path, "rb") as stream:
        try:
            table = parquet.ParquetFile(stream, page_checksum_verification=True).read(
                use_threads=False
            )
            facts = json.loads(table.schema.metadata[b"polardict"])
        except (pyarrow.ArrowException, OSError, TypeError, KeyError) as error:
            raise InputError(
                f"{path}: damaged ({one_line(error)[:60]}); delete it and run again"
            ) from None
    require_readable_version(path, facts["format_version"])
    columns: dict[str, Any] = {
        name: np.from_dlpack(table[name].combine_chunks()).copy() for name in table.column_names
    }
    return columns, facts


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
