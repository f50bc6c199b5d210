"""Columns that name or number the rows."""

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.frames.labels import (
    BAD_NUMBER,
    INDEX_NAME,
    NAME_THEM,
    are_labels,
    are_numbered,
    counts_up,
    is_word,
    label_a_matrix,
    mostly_counts,
)
from polardict.exchange.frames.table import Table


def drop_labels(table: Table) -> None:
    for index in reversed(np.flatnonzero(np.isnan(table.values).mean(axis=0) > 0.5)):
        cells = [str(cell) for cell in table.cells[:1000, index] if cell != ""]
        words = [c for c in cells if is_word(c) and not BAD_NUMBER.fullmatch(c.lower())]
        if 2 * len(words) > len(cells):
            table.drop_column(index, "which holds labels")


def drop_indices(table: Table, height_m: float) -> None:
    while table.width > 2 and _starts_with_index(table, height_m):
        table.drop_column(0, "an index")
    last = table.values[:, -1]
    if table.width in (3, 4) and len(last) > 4 and counts_up(last):
        if table.width == 3:
            raise InputError(
                f"{table.path}: {table.column_text(2)} could be an index or z; {NAME_THEM}"
            )
        table.drop_column(3, "an index")


def _starts_with_index(table: Table, height_m: float) -> bool:
    side, rest = table.values[:, 0], table.values[:, 1:]
    if table.names and INDEX_NAME.fullmatch(table.names[0].lower()):
        return bool(table.names[0]) or are_labels(side) or table.columns[0] == 1
    numbered = [are_numbered(table.names[start:]) for start in range(len(table.names) - 1)[:3]]
    if any(numbered) and not numbered[0] and are_labels(side):
        return True
    if table.width > 5 or rest.imag.any():
        return label_a_matrix(side, rest)
    if len(side) < 3 or not are_labels(side) or not np.isfinite(rest).all():
        return False
    counts = mostly_counts(side)
    is_distinct = len(np.unique(side)) == len(side)
    has_fractions = not are_labels(np.abs(rest))
    if table.width > 3:
        return bool(counts or (is_distinct and has_fractions))
    # Three columns are x, y, z or else an index, x, y. The third tells which.
    third = rest[:, 1].real
    if np.ptp(third) == 0:
        could_be_index, could_be_x = counts_up(side) and third[0] >= 0, True
    else:
        could_be_z = bool(np.all((third <= 0) & (third >= -height_m - 1e-9)))
        could_be_index = counts or (is_distinct and has_fractions)
        could_be_x = could_be_z or not (counts or side.real.max() > 2 * np.abs(rest).max())
    if could_be_index and could_be_x:
        raise InputError(
            f"{table.path}: {table.column_text(0)} could be an index before x and y, "
            f"or x before y and z; {NAME_THEM}"
        )
    return bool(could_be_index)
