"""Which way up a table is, and which of its rows are its header."""

import re
from itertools import dropwhile

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.delimited import Cell, Sheet
from polardict.exchange.messages import listed
from polardict.exchange.tables import labels
from polardict.exchange.tables.coordinates import names_points, split_name
from polardict.exchange.tables.labels import are_labels, are_numbered, counts_up, is_word
from polardict.exchange.tables.table import Table

_WHOLE = re.compile(r"[-+]?\d+")


def _is_whole(cell: Cell) -> bool:
    """Whether it is written as a whole number: pandas writes labels as 1, and data as 1.0."""
    return bool(_WHOLE.fullmatch(str(cell)))


def _commented_header(comments: tuple[str, ...], width: int) -> list[str]:
    for comment in reversed(comments):
        parts = re.split(r"[,;\t]", comment)
        # "x [m] y [m]" has two names.
        names = (
            [n.strip() for n in parts] if parts[1:] else re.split(r" +(?![\[(])", comment.strip())
        )
        known = [bool(split_name(n)[0] or labels.INDEX_NAME.fullmatch(n.lower())) for n in names]
        is_plain = len(names) == width and all(re.fullmatch(r"\w+", name) for name in names)
        if names_points(names) and all(known):
            return names
        if is_plain and (known[0] or known[1]) and (parts[1:] or width == 2 or all(known[:3])):
            return names
    return []


def orient(table: Table) -> None:
    """Turn a table whose rows are the coordinates."""
    top, side = ([str(cell) for cell in line[:64]] for line in (table.cells[0], table.cells[:, 0]))
    if any(names_points(row) for row in table.cells[:8]):
        return
    is_wide = len(table.cells) <= 4 and table.width > 5 and not table.values.imag.any()
    only_counts = are_numbered(top[1:]) or are_numbered(top)
    has_names = 2 * sum(map(is_word, top[1:])) > len(top) and not only_counts
    if names_points(side) or (is_wide and not has_names):
        table.cells, table.values = table.cells.T, table.values.T
        table.lines, table.columns, table.across = table.columns, table.lines, True
        table.notes.append("the table is transposed: each column was read as a point")


def _rows_of_words(table: Table) -> list[list[str]]:
    """The rows above the first that has two numbers. A damaged row of data is not one of them."""
    counts = np.isfinite(table.values).sum(axis=1)
    first = int(np.argmax(counts > 1))
    headers = [[str(cell) for cell in row] for row in table.cells[:first]]
    is_under_names = False
    for row, cells in enumerate(headers):
        is_full = np.array_equal(table.cells[row] != "", table.cells[first] != "")
        looks_like_data = counts[row] or not any(map(is_word, cells))
        if names_points(cells):
            # Under the coordinates' names, only their units are still header.
            is_under_names = True
        elif looks_like_data and (is_full or is_under_names):
            found = listed(repr(cell[:20]) for cell in cells)
            raise InputError(f"{table.row_text(row)} ({found}): a row of data with too few numbers")
    return headers


def _names(headers: list[list[str]]) -> list[str]:
    """The coordinates' names with the units under them, or else the last row."""
    names, *below = list(dropwhile(lambda row: not names_points(row), headers)) or headers[-1:]
    for units in below:
        for index, (name, unit) in enumerate(zip(names, units, strict=True)):
            if split_name(name)[0] and not split_name(name)[1] and unit != name:
                names[index] = f"{name} {unit}"
    return names


def take_header(table: Table, sheet: Sheet) -> None:
    is_declared = sheet.has_header and not table.across
    if headers := _rows_of_words(table)[: 1 if is_declared else None]:
        table.keep(slice(len(headers), None))
        # Files that were joined end to end repeat their header.
        if (repeats := (table.cells == np.array(headers[0], object)).all(axis=1)).any():
            table.notes.append("left out the header where it is repeated")
            table.keep(~repeats)
        table.names = _names(headers)
    elif len(table.cells) > 1 and (is_declared or _starts_with_labels(table)):
        top = zip(table.cells[0], table.values[0].real, strict=True)
        table.names = [f"{value:g}" if np.isfinite(value) else str(cell) for cell, value in top]
        table.keep(slice(1, None))
    elif commented := _commented_header(sheet.comments, table.width):
        if len(commented) > table.width:
            raise InputError(f"the header {', '.join(commented)} is longer than the rows")
        table.names = commented + [""] * (table.width - len(commented))
    if table.names:
        _align_header(table)


def _starts_with_labels(table: Table) -> bool:
    """Whether a first row of numbers is a header, as pandas writes for unnamed columns."""
    numeric = np.isfinite(table.values[0])
    top, rest = table.values[0, numeric], table.values[1:, numeric]
    if len(top) > 3:
        return counts_up(top) or labels.label_a_matrix(top, rest)
    is_whole, cells = all(map(_is_whole, table.cells[0, numeric])), table.cells[1:, numeric]
    # A corner that is blank or a word, above numbers.
    has_corner = (
        np.isfinite(table.values[1, ~numeric]).any() or table.cells[0, 0] == "" != table.cells[1, 0]
    )
    if not counts_up(top):
        is_shuffled = is_whole and counts_up(np.sort(top.real))
        is_unclear = is_shuffled and not any(map(_is_whole, cells.ravel()))
    else:
        is_off_plane = (
            len(top) == 3 and len(rest) > 2 and len(set(rest[:, 2])) == 1 and rest[0, 2] != top[2]
        )
        whole_rows = sum(all(map(_is_whole, row)) for row in cells[:999])
        if has_corner or (is_whole and (is_off_plane or whole_rows <= 0.05 * len(cells[:1000]))):
            return True
        is_unclear = is_whole or is_off_plane
    if is_unclear:
        row = f"{table.row_text(0)} ({', '.join(map(str, table.cells[0]))})"
        raise InputError(f"{row} could be a header or a point; {labels.NAME_THEM}")
    return False


def _has_row_names(table: Table) -> bool:
    side = table.values[:, 0]
    if len(side) < 2 or not are_labels(side):
        return bool(np.isnan(side).all())
    has_fractions = not are_labels(np.abs(table.values[:, 1:]))
    return counts_up(side) or (
        has_fractions and (labels.are_distinct(side) or labels.mostly_counts(side))
    )


def _align_header(table: Table) -> None:
    """R and printed data frames give the row names no header, so the names start one late."""
    is_coordinate = [bool(split_name(name)[0]) for name in table.names]
    table.keep(columns=(table.cells != "").any(axis=0) | is_coordinate)
    names, last = table.names, table.values[:, -1]
    if names[-1] or not (names_points(names) or are_numbered(names[:-1])) or np.isnan(last).all():
        return
    if (table.cells[:, -1] == "").any() and not are_labels(last[np.isfinite(last)]):
        return
    if names[-2] and _has_row_names(table):
        table.names = ["", *names[:-1]]
    elif names[0]:
        raise InputError("rows are longer than the header; decimal commas need semicolons")
