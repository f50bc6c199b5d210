"""What a user's file holds: points, or a matrix."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.files import require_readable_version
from polardict.exchange.containers import READERS, Arrays, read_arrays
from polardict.exchange.coordinates import named_points, names_points, on_ground, split_name
from polardict.exchange.delimited import Sheet

TEXT_KINDS = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Contents:
    points: Real | None = None
    matrix: Complex | None = None
    notes: tuple[str, ...] = ()
    # What polardict wrote beside the data, if the file is one of its exports.
    stamp: dict[str, Any] | None = None


def classify(
    origin: Path | str, array: np.ndarray[Any, Any], antennas: int, height_m: float
) -> Contents:
    """Real arrays with a side of 2 or 3 are points, and arrays with a side of M are matrices."""
    if array.dtype.kind not in "fciu" or array.ndim != 2 or array.size == 0:
        raise InputError(
            f"{origin}: expected a 2-D array of numbers, found {array.dtype} {array.shape}"
        )
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0] + 1
        raise InputError(f"{origin}: NaN or infinity in row {row}, column {column}")
    if array.dtype.kind != "c" and {2, 3} & set(array.shape):
        points = np.asarray(array if array.shape[1] in (2, 3) else array.T, dtype=float)
        if points.shape[1] == 3:
            return Contents(points)
        note = "two unnamed columns were read as x and y on the ground; for ρ and φ, name them"
        return Contents(on_ground(points, height_m), notes=(note,))
    rows, columns = array.shape
    if antennas not in array.shape:
        raise InputError(
            f"{origin}: a {rows} × {columns} array is neither a list of points nor a matrix for "
            f"M = {antennas} antennas (array.antennas)"
        )
    if rows == antennas:
        notes = ("the matrix is square: its columns were taken as atoms",) * (columns == antennas)
        return Contents(matrix=array.astype(complex), notes=notes)
    return Contents(
        matrix=array.T.astype(complex), notes=("the matrix is Q × M, and was transposed",)
    )


def _stamp(path: Path, text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    try:
        stamp = dict(json.loads(text))
        version = int(stamp["format_version"])
    except (ValueError, TypeError, KeyError):
        return None
    require_readable_version(path, version)
    return stamp


def _from_text(path: Path, antennas: int, height_m: float) -> Contents:
    sheet = Sheet(path)
    found = re.search(r"^# polardict (\{.*\})$", sheet.text, re.MULTILINE)
    stamp = _stamp(path, found[1] if found else None)
    for position, header in enumerate(sheet.headers):
        if names_points(header):
            if not sheet.width_agrees(header):
                raise InputError(
                    f"{path}: rows are longer than the header; decimal commas need semicolons"
                )
            for units in sheet.headers[position + 1 :]:
                header = [
                    f"{n} {u}" if not split_name(n)[1] else n
                    for n, u in zip(header, units + [""] * len(header), strict=False)
                ]
            return Contents(named_points(path, header, sheet.column, height_m), stamp=stamp)
    if sheet.headers and len(sheet.filled) < 8 and len(sheet.headers[-1]) > sheet.filled[-1]:
        raise _unknown_columns(path, sheet.headers[-1])
    array = np.stack([sheet.column(index) for index in sheet.filled], axis=1)
    return classify(path, array, antennas, height_m)


def _unknown_columns(path: Path, names: list[str]) -> InputError:
    found = ", ".join(repr(name[:20]) for name in names[:8])
    return InputError(f"{path}: the columns {found} are not x, y, z or rho, phi_deg")


def _choose(path: Path, arrays: Arrays, variable: str | None, antennas: int) -> str:
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "fciu"}
    planes = [name for name, a in numeric.items() if a.ndim >= 2 and min(a.shape[:2]) > 1]
    plausible = [name for name in planes if {2, 3, antennas} & set(numeric[name].shape)]
    candidates = plausible or planes or list(numeric)
    listing = ", ".join(
        f"{name} {'×'.join(map(str, numeric[name].shape))}" for name in candidates[:12]
    )
    if variable is not None and variable not in numeric:
        raise InputError(f"{path}: no numeric variable {variable!r}; it holds {listing or 'none'}")
    if variable is None and not candidates:
        raise InputError(f"{path}: holds no array of numbers")
    if variable is None and len(candidates) > 1:
        raise InputError(
            f"{path}: several variables could be meant ({listing}); "
            "choose one with --variable or variable:"
        )
    return variable or candidates[0]


def read_contents(
    path: Path, antennas: int, height_m: float, variable: str | None = None
) -> Contents:
    kind = path.suffix.lower()
    if kind in TEXT_KINDS:
        return _from_text(path, antennas, height_m)
    if kind not in READERS:
        raise InputError(f"{path}: unknown kind of file; use {', '.join([*READERS, *TEXT_KINDS])}")
    arrays = read_arrays(path)
    stamped = arrays.pop("polardict", None)
    stamp = _stamp(path, str(stamped.ravel()[0]) if stamped is not None and stamped.size else None)
    if stamp and variable is None and kind != ".parquet":
        variable = "grid" if "grid" in arrays else "W"
    vectors = {name: a.ravel() for name, a in arrays.items() if a.size > 1 and a.size in a.shape}
    has_matrix = any(
        a.ndim == 2 and min(a.shape) > 3 and antennas in a.shape for a in arrays.values()
    )
    if variable is None and names_points(list(vectors)) and not has_matrix:
        if len({len(a) for name, a in vectors.items() if split_name(name)[0]}) > 1:
            raise InputError(f"{path}: the coordinates differ in length")
        column = list(vectors.values()).__getitem__
        return Contents(named_points(path, list(vectors), column, height_m), stamp=stamp)
    if kind == ".parquet":
        if len(arrays) < 8 and not all(name.isdecimal() for name in arrays):
            raise _unknown_columns(path, list(arrays))
        return classify(path, np.column_stack(list(arrays.values())), antennas, height_m)
    contents = classify(path, arrays[_choose(path, arrays, variable, antennas)], antennas, height_m)
    return Contents(contents.points, contents.matrix, contents.notes, stamp)


def point_notes(origin: Path | str, points: Real, height_m: float) -> tuple[str, ...]:
    """Refuse a point on the array's centre, and say so if heights look measured from the ground."""
    if not points.any(axis=1).all() or np.abs(points).max() > 1e100:
        raise InputError(
            f"{origin}: a point lies on the centre of the array, or impossibly far away"
        )
    if height_m > 0 and points[:, 2].min() >= 0:
        return (
            f"no z is negative, but the array is the origin and the ground is z = {-height_m:g} m",
        )
    return ()
