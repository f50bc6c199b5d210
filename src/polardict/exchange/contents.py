"""What a user's file holds: points, or a matrix."""

from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.errors import InputError
from polardict.exchange.candidates import coordinate_sets, holds_points, join_cells, points_of
from polardict.exchange.containers import Container, leaf, listed
from polardict.exchange.coordinates import named_points, names_points, on_ground
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.frames.reading import table_of, unnamed_data
from polardict.exchange.opening import open_file
from polardict.exchange.stamps import Stamp, parse_stamp, stamped_array
from polardict.model.array import Array
from polardict.model.response import steering
from polardict.model.scenario import Scenario

_EXPORTED = ("grid", "W", "antenna_positions_m", "positions_m")
_CHOOSE = "choose one with --variable or variable:"


@dataclass(frozen=True)
class Contents:
    points: Real | None = None
    matrix: Complex | None = None
    notes: tuple[str, ...] = ()
    # What polardict wrote beside the data, if the file is one of its exports.
    stamp: Stamp | None = None
    # Whether the file says what unit its points are in.
    has_units: bool = False

    def after(self, notes: tuple[str, ...], stamp: Stamp | None) -> "Contents":
        return replace(self, notes=notes + self.notes, stamp=stamp)


def classify(origin: Path | str, array: Numbers, antennas: int, height_m: float | None) -> Contents:
    """Real arrays with a side of 2 or 3 are points, and arrays with a side of M are matrices.

    With no antennas, only points will do.
    """
    if array.dtype.kind not in "fciu" or array.ndim != 2 or array.size == 0:
        raise InputError(
            f"{origin}: expected a 2-D array of numbers, found {array.dtype} {array.shape}"
        )
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0] + 1
        raise InputError(f"{origin}: NaN or infinity in row {row}, column {column}")
    if holds_points(array):
        points = np.asarray(array if array.shape[1] in (2, 3) else array.T, dtype=float)
        turned = ("each column was read as a point",) * (array.shape[1] not in (2, 3))
        if points.shape[1] == 3:
            return Contents(points, notes=turned)
        if height_m is None:
            raise InputError(
                f"{origin}: two unnamed columns could be x and y, or y and z; name them"
            )
        note = "two unnamed columns were read as x and y on the ground; for ρ and φ, name them"
        return Contents(on_ground(points, height_m), notes=(*turned, note))
    rows, columns = array.shape
    if not antennas:
        raise InputError(
            f"{origin}: a {rows} × {columns} {array.dtype} array is not a list of positions"
        )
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


def _from_table(path: Path, sheet: Sheet, antennas: int, height_m: float | None) -> Contents:
    stamp, table = parse_stamp(path, sheet.stamp), table_of(path, sheet)
    if not names_points(table.names):
        data = unnamed_data(table, height_m or 0.0)
        return classify(path, data, antennas, height_m).after(tuple(table.notes), stamp)
    points = named_points(path, table.names, table.column, height_m)
    others = [
        repr(name[:30]) if name else "one without a name"
        for index, name in enumerate(table.names)
        if index not in points.columns
    ]
    unused = (f"left out the columns that are no coordinates: {listed(others)}",) * bool(others)
    notes = (*table.notes, *unused, *points.notes)
    return Contents(points.xyz_m, notes=notes, stamp=stamp, has_units=points.has_units)


def _from_variable(
    container: Container, name: str, antennas: int, height_m: float | None
) -> Contents:
    """`name` is an array's or a coordinate set's."""
    members = coordinate_sets(container).get(name)
    if members:
        points = points_of(container, members, height_m)
        read = {members[index]: "a coordinate" for index in points.columns}
        notes = container.account(read) + points.notes
        return Contents(points.xyz_m, notes=notes, has_units=points.has_units)
    origin = container.path if name == "array" else f"{container.path}: {name}"
    data, notes = container.arrays[name], ()
    if data.ndim > 2 and data.squeeze().ndim == 2:
        data = data.squeeze()
    if data.ndim == 2 and data.dtype.kind != "c" and len(data) > 4 and data.shape[1] in (3, 4):
        counts = data[0, 0] in (0, 1) and np.all(np.diff(data[:, 0].astype(float)) == 1)
        if counts:
            table = table_of(container.path, Sheet(list(enumerate(data.astype(float).tolist(), 1))))
            data, notes = unnamed_data(table, height_m or 0.0), tuple(table.notes)
    contents = classify(origin, data, antennas, height_m)
    contents = replace(contents, has_units=leaf(name).endswith("_m"))
    what = "points" if contents.matrix is None else "the matrix"
    return contents.after(container.account({name: what}) + notes, None)


def _candidates(container: Container) -> tuple[list[str], list[str]]:
    """The names of all that could be points, and of the other arrays of two or more axes."""
    sets = coordinate_sets(container)
    taken = {member for members in sets.values() for member in members}
    planes = [
        n for n in container.whole() if n not in taken and container.arrays[n].squeeze().ndim > 1
    ]
    points = [name for name in planes if holds_points(container.arrays[name].squeeze())]
    return [*sets, *points], [name for name in planes if name not in points]


def _is_matrix_of(grid: Numbers, matrix: Numbers, array: Array) -> bool:
    """Whether each column of the matrix is the response at its grid point, to within a factor."""
    if grid.shape[1:] != (3,) or matrix.shape != (array.antennas, len(grid)):
        return False
    if not np.isfinite(grid).all() or not grid.any(axis=1).all():
        return False
    for block in blocks(len(grid), 1024):
        atoms = matrix[:, block].astype(complex)
        fits = np.abs(np.sum(steering(Scenario(array), grid[block]).conj() * atoms, axis=0))
        if not np.all(fits > (1 - 1e-5) * np.linalg.norm(atoms, axis=0)):
            return False
    return True


def _dictionary_name(container: Container, array: Array, stamp: Stamp | None) -> str:
    arrays, antennas = container.arrays, array.antennas
    points, others = _candidates(container)
    if stamp:
        ours = {leaf(name): name for name in arrays if leaf(name) in ("grid", "W")}
        if len(ours) == 2 and not _is_matrix_of(
            arrays[ours["grid"]], arrays[ours["W"]], stamped_array(stamp) or array
        ):
            raise InputError(
                f"{container.path}: W is no longer the matrix of grid, so one of them was edited "
                "after the export; choose W or grid with --variable or variable:"
            )
        if ours:
            return ours.get("grid") or ours["W"]
    left = container.plausible(points + others, "dictionary")
    points, others = [n for n in points if n in left], [n for n in others if n in left]
    complex_ones = [name for name in others if arrays[name].dtype.kind == "c"]
    fitting = [name for name in complex_ones or others if antennas in arrays[name].shape]
    if complex_ones and not fitting:
        rival = f", or choose the points {container.describe(points)} with --variable" * bool(
            points
        )
        raise InputError(
            f"{container.path}: the matrix {container.describe(complex_ones)} has no side of "
            f"M = {antennas} antennas; set array.antennas to match it{rival}"
        )
    if (
        len(points) == len(fitting) == 1
        and points[0] in arrays
        and _is_matrix_of(arrays[points[0]], arrays[fitting[0]], array)
    ):
        return points[0]
    return container.choose(points + fitting or others or container.whole(), "dictionary", _CHOOSE)


def read_contents(path: Path, array: Array, variable: str | None = None) -> Contents:
    """A dictionary's points or matrix. `variable` names a variable, a struct or a sheet."""
    opened = open_file(path, variable)
    if isinstance(opened, Sheet):
        if variable is not None and path.suffix.lower() != ".xlsx":
            unused = f"a table has no variables, so {variable!r} had no effect"
            opened = replace(opened, notes=(unused,))
        return _from_table(path, opened, array.antennas, array.height_m)
    join_cells(opened, array.antennas)
    stamp = parse_stamp(path, opened.text("polardict"))
    if variable is None:
        name = _dictionary_name(opened, array, stamp)
    else:
        asked = variable.replace(" ", "")
        sets = [
            name
            for name, members in coordinate_sets(opened).items()
            if asked in (name.replace(" ", ""), members[0].rpartition(".")[0])
        ]
        name = sets[0] if sets else opened.named(variable)
    contents = _from_variable(opened, name, array.antennas, array.height_m)
    if stamp and variable is None:
        # An export's own variables need no comment, but any that were added do.
        added = [n for n in chain(*_candidates(opened)) if leaf(n) not in _EXPORTED]
        contents = contents if added else replace(contents, notes=contents.notes[1:])
    return contents.after((), stamp)


def read_points(path: Path, role: str, height_m: float | None) -> Contents:
    """The positions of ``"users"``, who stand `height_m` below 0, or of ``"antennas"``."""
    opened = open_file(path)
    if isinstance(opened, Sheet):
        return _from_table(path, opened, 0, height_m)
    join_cells(opened, 0)
    points, others = _candidates(opened)
    name = opened.choose(points or others, role, "keep only one in the file")
    return _from_variable(opened, name, 0, height_m)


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
