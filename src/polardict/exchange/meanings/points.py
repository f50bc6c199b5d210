"""A table or a variable as points, or as a matrix."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError, about
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.opening import open_file
from polardict.exchange.formats.stamps import Stamp
from polardict.exchange.formats.variables import Numbers, long_axes
from polardict.exchange.meanings.meshes import coordinate_sets, points_of
from polardict.exchange.messages import listed
from polardict.exchange.tables.coordinates import Columns, names_points
from polardict.exchange.tables.header import orient, take_header
from polardict.exchange.tables.index import unnamed_data
from polardict.exchange.tables.labels import counts_up
from polardict.exchange.tables.summaries import drop_summaries
from polardict.exchange.tables.table import Table
from polardict.model.world import on_ground


@dataclass(frozen=True)
class Contents:
    points: Real | None = None
    matrix: Complex | None = None
    notes: tuple[str, ...] = ()
    # What polardict wrote beside the data, if the file is one of its exports.
    stamp: Stamp | None = None
    # Whether the file says what unit its points are in.
    has_units: bool = False


def holds_points(array: Numbers) -> bool:
    lengths = array.shape if array.ndim == 2 else long_axes(array)
    return len(lengths) == 2 and array.dtype.kind != "c" and bool({2, 3} & set(lengths))


def _as_points(array: Numbers, height_m: float | None) -> Contents:
    is_turned = array.shape[1] not in (2, 3)
    points = np.asarray(array.T if is_turned else array, dtype=float)
    notes = ("each column was read as a point",) * is_turned
    if points.shape[1] == 3:
        return Contents(points, notes=notes)
    if height_m is None:
        raise InputError("two unnamed columns could be x and y, or y and z; name them")
    note = "two unnamed columns were read as x and y on the ground; for ρ and φ, name them"
    return Contents(on_ground(points, height_m), notes=(*notes, note))


def classify(array: Numbers, antennas: int, height_m: float | None) -> Contents:
    """Real arrays with a side of 2 or 3 are points, and arrays with a side of M are matrices.

    With no antennas, only points will do.
    """
    if array.dtype.kind not in "fciu" or array.ndim != 2 or array.size == 0:
        raise InputError(f"expected a 2-D array of numbers, found {array.dtype} {array.shape}")
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0] + 1
        raise InputError(f"NaN or infinity in row {row}, column {column}")
    if holds_points(array):
        return _as_points(array, height_m)
    rows, columns = array.shape
    if not antennas:
        raise InputError(f"a {rows} × {columns} {array.dtype} array is not a list of positions")
    if antennas not in array.shape:
        raise InputError(
            f"a {rows} × {columns} array is neither a list of points nor a matrix for "
            f"M = {antennas} antennas (array.antennas)"
        )
    if rows != antennas:
        return Contents(None, array.T.astype(complex), ("the matrix is Q × M, and was transposed",))
    notes = ("the matrix is square: its columns were taken as atoms",) * (columns == antennas)
    return Contents(None, array.astype(complex), notes)


def from_table(sheet: Sheet, antennas: int, height_m: float | None) -> Contents:
    table = Table(sheet)
    orient(table)
    take_header(table, sheet)
    drop_summaries(table)
    if not names_points(table.names):
        contents = classify(unnamed_data(table, height_m or 0.0), antennas, height_m)
        return replace(contents, notes=(*table.notes, *contents.notes))
    columns = Columns(table.names, table.column)
    points = columns.points(height_m)
    if others := [name for index, name in enumerate(table.names) if index not in columns.used]:
        names = listed(repr(name[:30]) if name else "one without a name" for name in others)
        table.notes.append(f"left out the columns that are no coordinates: {names}")
    return Contents(points, notes=(*table.notes, *columns.notes), has_units=columns.has_units)


def from_variable(
    container: Container, name: str, antennas: int, height_m: float | None
) -> Contents:
    """`name` is an array's or a coordinate set's."""
    if members := coordinate_sets(container).get(name):
        points, columns = points_of(container, members, height_m)
        container.read |= {members[index]: "a coordinate" for index in columns.used}
        notes = (*container.account(), *columns.notes)
        return Contents(points, notes=notes, has_units=columns.has_units)
    data = container.arrays[name]
    data = data.squeeze() if len(long_axes(data)) == 2 else data
    could_be_table = data.shape[1:] in ((3,), (4,)) and len(data) > 4 and data.dtype.kind != "c"
    with about(name) if name != "array" else nullcontext():
        if could_be_table and counts_up(data[:, 0].astype(float)):
            rows = list(enumerate(data.astype(float).tolist(), 1))
            contents = from_table(Sheet(rows), antennas, height_m)
        else:
            contents = classify(data, antennas, height_m)
    container.read[name] = "points" if contents.matrix is None else "the matrix"
    notes = container.account() + contents.notes
    return replace(contents, notes=notes, has_units=leaf(name).endswith("_m"))


def candidates(container: Container) -> tuple[list[str], list[str]]:
    """The names of all that could be points, and of the other arrays of two or more axes."""
    sets = coordinate_sets(container)
    taken = {member for members in sets.values() for member in members}
    planes = [name for name in container.planes() if name not in taken]
    points = [name for name in planes if holds_points(container.arrays[name])]
    return [*sets, *points], [name for name in planes if name not in points]


def read_points(path: Path, role: str, height_m: float | None) -> Contents:
    """The positions of ``"users"``, who stand `height_m` below 0, or of ``"antennas"``."""
    opened = open_file(path)
    if isinstance(opened, Sheet):
        return from_table(opened, 0, height_m)
    opened.join_cells(0)
    points, others = candidates(opened)
    name = opened.choose(points or others, role, "keep only one in the file")
    return from_variable(opened, name, 0, height_m)
