"""A table with no named coordinates, less the columns that name or number its rows."""

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.messages import listed
from polardict.exchange.tables import labels
from polardict.exchange.tables.labels import NAME_THEM, are_labels, are_numbered, counts_up
from polardict.exchange.tables.table import Table


def _drop_labels(table: Table) -> None:
    for index in reversed(np.flatnonzero(np.isnan(table.values).mean(axis=0) > 0.5)):
        cells = [str(cell) for cell in table.cells[:1000, index] if cell != ""]
        if 2 * sum(map(labels.is_label, cells)) > len(cells):
            table.drop_column(index, "which holds labels")


def _drop_indices(table: Table, height_m: float) -> None:
    while table.width > 2 and _starts_with_index(table, height_m):
        table.drop_column(0, "an index")
    last = table.values[:, -1]
    if table.width in (3, 4) and len(last) > 4 and counts_up(last):
        if table.width == 3:
            raise InputError(f"{table.column_text(2)} could be an index or z; {NAME_THEM}")
        table.drop_column(3, "an index")


def _starts_with_index(table: Table, height_m: float) -> bool:
    side, rest = table.values[:, 0], table.values[:, 1:]
    if table.names and labels.INDEX_NAME.fullmatch(table.names[0].lower()):
        return bool(table.names[0]) or are_labels(side) or table.columns[0] == 1
    numbered = [are_numbered(table.names[start:]) for start in range(len(table.names) - 1)[:3]]
    if any(numbered) and not numbered[0] and are_labels(side):
        return True
    if table.width > 5 or rest.imag.any():
        return labels.label_a_matrix(side, rest)
    if len(side) < 3 or not are_labels(side) or not np.isfinite(rest).all():
        return False
    could_be_index = labels.mostly_counts(side) or (
        labels.are_distinct(side) and not are_labels(np.abs(rest))
    )
    if table.width > 3:
        return could_be_index
    # Three columns are x, y, z or else an index, x, y.
    first, _, third = table.values.real.T
    if np.ptp(third) == 0:
        could_be_index = counts_up(first) and third[0] >= 0
    if could_be_index and _could_be_xyz(table.values.real, height_m):
        readings = "an index before x and y, or x before y and z"
        raise InputError(f"{table.column_text(0)} could be {readings}; {NAME_THEM}")
    return could_be_index


def _could_be_xyz(points: Numbers, height_m: float) -> bool:
    x, y, z = points.T
    if np.ptp(z) == 0 or np.all((z <= 0) & (z >= -height_m - 1e-9)):
        return True
    # An index starts at 0 or 1 unless rows were dropped, which leaves it uneven.
    is_mesh = x.min() > 1 and len(set(np.diff(np.unique(x)))) == 1
    # As x and y, the other two would have users behind the array and on one side only.
    has_heights = y.min() < 0 < y.max() and z.min() * z.max() >= 0
    is_among_them = not labels.mostly_counts(x) and x.max() <= 2 * np.abs(points[:, 1:]).max()
    return bool(is_mesh or has_heights or is_among_them)


def unnamed_data(table: Table, height_m: float) -> Numbers:
    _drop_labels(table)
    _drop_indices(table, height_m)
    names = [name[:20] for name in table.names]
    if 0 < len(names) < 8 and not table.values.imag.any() and not are_numbered(table.names):
        raise InputError(f"the columns {listed(map(repr, names))} are not x, y, z or rho, phi_deg")
    if names:
        table.notes.append(f"left out the header ({listed(names)})")
    if not table.width:
        raise InputError("no column holds only numbers")
    return np.stack([table.column(index) for index in range(table.width)], axis=1)
