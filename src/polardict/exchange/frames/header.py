"""Which way up a table is, and which of its rows are its header."""

import re

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import listed
from polardict.exchange.coordinates import names_points, split_name
from polardict.exchange.formats.delimited import Cell, Sheet
from polardict.exchange.frames.labels import (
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
        known = [bool(split_name(n)[0] or INDEX_NAME.fullmatch(n.lower())) for n in names]
        is_plain = len(names) == width and all(re.fullmatch(r"\w+", name) for name in names)
        if names_points(names) and all(known):
            return names
        if is_plain and (known[0] or known[1]) and (parts[1:] or width == 2 or all(known[:3])):
            return names
    return []


def orient(table: Table) -> None:
    """Turn a table whose rows are the coordinates."""
    top, side = ([str(cell) for cell in line[:64]] for line in (table.cells[0], table.cells[:, 0]))
    if any(names_points([str(cell) for cell in row]) for row in table.cells[:8]):
        return
    is_wide = len(table.cells) <= 4 and table.width > 5 and not table.values.imag.any()
    has_names = (
        2 * sum(map(is_word, top[1:])) > len(top)
        and not are_numbered(top[1:])
        and not are_numbered(top)
    )
    if names_points(side) or (is_wide and not has_names):
        table.cells, table.values = table.cells.T, table.values.T
        table.lines, table.columns, table.across = table.columns, table.lines, True
        table.notes.append("the table is transposed: each column was read as a point")


def _row_of_names(headers: list[list[str]]) -> int | None:
    return next((n for n, names in enumerate(headers) if names_points(names)), None)


def take_header(table: Table, sheet: Sheet) -> None:
    counts = np.isfinite(table.values).sum(axis=1)
    first = int(np.argmax(counts > 1))
    headers = [[str(cell) for cell in row] for row in table.cells[:first]]
    names_row = _row_of_names(headers)
    for row, cells in enumerate(headers):
        is_full = np.array_equal(table.cells[row] != "", table.cells[first] != "")
        # Under the coordinates' names, only their units are still header.
        is_under_names = names_row is not None and row > names_row
        looks_like_data = counts[row] or not any(map(is_word, cells))
        if looks_like_data and (is_full or is_under_names) and not names_points(cells):
            raise InputError(
                f"{table.path}: {table.row_text(row)} ({listed(repr(c[:20]) for c in cells)}): "
                "a row of data with too few numbers"
            )
    if first and sheet.has_header and not table.across:
        first, headers = 1, headers[:1]
    table.keep(slice(first, None))
    given = sheet.has_header and not first and not table.across
    if not headers and len(table.cells) > 1 and (given or _starts_with_labels(table)):
        top = zip(table.cells[0], table.values[0].real, strict=True)
        headers = [[f"{value:g}" if np.isfinite(value) else str(cell) for cell, value in top]]
        table.keep(slice(1, None))
    if not headers and (commented := _commented_header(sheet.comments, table.width)):
        headers = [commented + [""] * (table.width - len(commented))]
        if len(commented) > table.width:
            raise InputError(
                f"{table.path}: the header {', '.join(commented)} is longer than the rows"
            )
    if not headers:
        return
    position = _row_of_names(headers)
    table.names = headers[-1 if position is None else position]
    for units in headers[position + 1 :] if position is not None else ():
        table.names = [
            name
            if split_name(name)[1] or not split_name(name)[0] or unit == name
            else f"{name} {unit}"
            for name, unit in zip(table.names, units, strict=True)
        ]
    # Files that were joined end to end repeat their header.
    repeats = (table.cells == np.array(headers[0], object)).all(axis=1) & bool(first)
    if repeats.any():
        table.notes.append("left out the header where it is repeated")
        table.keep(~repeats)
    _align_header(table)


def _starts_with_labels(table: Table) -> bool:
    """Whether a first row of numbers is a header, as pandas writes for unnamed columns."""
    cells, values, rest = table.cells[0], table.values[0], table.values[1:]
    numeric = np.isfinite(values)
    labels = values[numeric]
    # A corner that is blank or a word, above numbers.
    has_corner = bool(
        (~numeric & np.isfinite(rest[0])).any() or cells[0] == "" != table.cells[1, 0]
    )
    if len(labels) > 3 and not counts_up(labels):
        return label_a_matrix(labels, rest[:, numeric])
    if not counts_up(labels):
        shuffled = counts_up(np.sort(labels.real)) and all(map(_is_whole, cells[numeric]))
        if shuffled and not any(map(_is_whole, table.cells[1:, numeric].ravel())):
            raise _header_or_point(table)
        return False
    if has_corner or len(labels) > 3:
        return True
    is_off_plane = (
        len(labels) == 3
        and len(rest) > 2
        and set(rest[:, numeric][:, 2]) != {labels[2]}
        and len(set(rest[:, numeric][:, 2])) == 1
    )
    if not all(map(_is_whole, cells[numeric])):
        if is_off_plane:
            raise _header_or_point(table)
        return False
    whole_rows = sum(all(map(_is_whole, row)) for row in table.cells[1:1000, numeric])
    if is_off_plane or whole_rows <= 0.05 * min(len(rest), 1000):
        return True
    raise _header_or_point(table)


def _header_or_point(table: Table) -> InputError:
    row = ", ".join(str(cell) for cell in table.cells[0])
    return InputError(
        f"{table.path}: {table.row_text(0)} ({row}) could be a header or a point; {NAME_THEM}"
    )


def _align_header(table: Table) -> None:
    """R and printed data frames give the row names no header, so the names start one late."""
    table.keep(
        columns=(table.cells != "").any(axis=0) | [bool(split_name(n)[0]) for n in table.names]
    )
    if table.names[-1] or (not names_points(table.names) and not are_numbered(table.names[:-1])):
        return
    side, last = table.values[:, 0], table.values[:, -1]
    if np.isnan(last).all() or (
        not (table.cells[:, -1] != "").all() and not are_labels(last[np.isfinite(last)])
    ):
        return
    is_index = (
        len(side) > 1
        and are_labels(side)
        and (len(np.unique(side)) == len(side) or mostly_counts(side))
    )
    has_fractions = not are_labels(np.abs(table.values[:, 1:]))
    if table.names[-2] and (
        np.isnan(side).all() or (is_index and (has_fractions or counts_up(side)))
    ):
        table.names = ["", *table.names[:-1]]
    elif table.names[0]:
        raise InputError(
            f"{table.path}: rows are longer than the header; decimal commas need semicolons"
        )
