"""A rectangle of cells that remembers where each came from, as its frame is cut away."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.delimited import Cell, Sheet, holds_numbers, number
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.messages import listed
from polardict.exchange.tables.coordinates import names_points
from polardict.exchange.tables.labels import is_label, is_word

_CUT_SHORT = "no value; is the file cut short?"


def _is_prose(cells: Sequence[Cell], most_cells: int) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) <= most_cells and is_label(filled[0])


def _is_footnote(cells: Sequence[Cell]) -> bool:
    return _is_prose(cells, 99 if all(number(cell) is None for cell in cells) else 1)


def _prose_lines(rows: Sequence[tuple[int, Sequence[Cell]]]) -> list[int]:
    """The lines of text above and below the table."""
    lines, cells = [row[0] for row in rows], [row[1] for row in rows]
    first = next((n for n, row in enumerate(cells) if holds_numbers(row)), None)
    if first is None:
        raise InputError("no row holds two or more numbers")
    most = max(sum(cell != "" for cell in cells[first]) - 2, 1)
    above = [
        lines[n] for n in range(first) if _is_prose(cells[n], most) and not names_points(cells[n])
    ]
    # Whatever stands above the coordinates' names is a preamble, even if it holds numbers.
    header = next((n for n, row in enumerate(cells[:50]) if names_points(row[:64])), 0)
    if first < header < len(rows) - 1 and all(is_word(row[0]) for row in cells[:header]):
        above = lines[:header]
    end = len(rows)
    while end > first + 1 and _is_footnote(cells[end - 1]):
        end -= 1
    return sorted(above + lines[end:])


class Table:
    """`names` are the columns', and `notes` say what was left out."""

    cells: Numbers  # as written
    values: Numbers  # NaN where a cell is no number
    # Where in the file each row and column came from.
    lines: Numbers
    columns: Numbers

    def __init__(self, sheet: Sheet) -> None:
        prose = _prose_lines(sheet.rows)
        self.notes = [*sheet.notes, *[f"left out the text in line {listed(prose)}"] * bool(prose)]
        self.names: list[str] = []
        # Whether the table was transposed.
        self.across = False
        rows = [(line, cells) for line, cells in sheet.rows if line not in prose]
        longest = max(len(cells) for _, cells in rows)
        if longest * len(rows) > 10 * sum(len(cells) for _, cells in rows) + 10_000:
            raise InputError("its rows differ greatly in length")
        self.cells = np.full((len(rows), longest), "", object)
        for index, (_, cells) in enumerate(rows):
            self.cells[index, : len(cells)] = cells
        parsed = [np.nan if (value := number(c)) is None else value for c in self.cells.flat]
        self.values = np.array(parsed, complex).reshape(self.cells.shape)
        self.lines, self.columns = np.array([line for line, _ in rows]), np.arange(longest) + 1
        self.keep(columns=(self.cells != "").any(axis=0))

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    def column(self, index: int) -> Numbers:
        values = self.values[:, index]
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cell = str(self.cells[row, index])
            found = f"{cell[:30]!r} is not a finite number" if cell else _CUT_SHORT
            line, column = (self.lines[row], self.columns[index])[:: -1 if self.across else 1]
            raise InputError(f"line {line}, column {column}: {found}")
        return np.asarray(values if values.imag.any() else values.real)

    def row_text(self, row: int) -> str:
        return f"{'column' if self.across else 'line'} {self.lines[row]}"

    def column_text(self, index: int) -> str:
        name = f" ({self.names[index][:20]!r})" if self.names and self.names[index] else ""
        return f"{'line' if self.across else 'column'} {self.columns[index]}{name}"

    def keep(self, rows: Any = slice(None), columns: Any = slice(None)) -> None:
        self.cells, self.values = self.cells[rows][:, columns], self.values[rows][:, columns]
        self.lines, self.columns = self.lines[rows], self.columns[columns]
        if self.names:
            self.names = list(np.array(self.names, object)[columns])

    def drop_column(self, index: int, what: str) -> None:
        self.notes.append(f"left out {self.column_text(index)}, {what}")
        self.keep(columns=np.arange(self.width) != index)
