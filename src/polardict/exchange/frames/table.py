"""A rectangle of cells that remembers where each came from, as its frame is cut away."""

from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import listed
from polardict.exchange.coordinates import names_points
from polardict.exchange.formats.delimited import Sheet, number
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.frames.labels import BAD_NUMBER, is_word


class Table:
    """`names` are the columns', and `notes` say what was left out."""

    cells: Numbers  # as written
    values: Numbers  # NaN where a cell is no number
    # Where in the file each row and column came from.
    lines: Numbers
    columns: Numbers

    def __init__(self, path: Path, sheet: Sheet) -> None:
        self.path, self.notes = path, list(sheet.notes)
        self.names: list[str] = []
        # Whether the table was transposed.
        self.across = False
        self._fill(sheet)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    def column(self, index: int) -> Numbers:
        values = self.values[:, index]
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cell = str(self.cells[row, index])
            found = (
                f"{cell[:30]!r} is not a finite number"
                if cell
                else "no value; is the file cut short?"
            )
            line, column = (self.lines[row], self.columns[index])[:: -1 if self.across else 1]
            raise InputError(f"{self.path}: line {line}, column {column}: {found}")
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

    def _fill(self, sheet: Sheet) -> None:
        """A rectangle of cells, without the lines of prose above and below it."""
        rows = list(sheet.rows)
        first = next(
            (
                n
                for n, (_, cells) in enumerate(rows)
                if sum(number(c) is not None for c in cells) > 1
            ),
            None,
        )
        if first is None:
            raise InputError(f"{self.path}: no row holds two or more numbers")
        width = sum(cell != "" for cell in rows[first][1])

        def is_prose(cells: Any, most: int) -> bool:
            filled = [cell for cell in cells if cell != ""]
            return (
                len(filled) <= most
                and is_word(filled[0])
                and not BAD_NUMBER.fullmatch(filled[0].lower())
            )

        prose = [
            line
            for line, cells in rows[:first]
            if is_prose(cells, max(width - 2, 1)) and not names_points([str(c) for c in cells])
        ]
        # Whatever stands above the coordinates' names is a preamble, even if it holds numbers.
        header = next(
            (
                n
                for n, (_, cells) in enumerate(rows[:50])
                if names_points([str(c) for c in cells[:64]])
            ),
            0,
        )
        if first < header < len(rows) - 1 and all(is_word(cells[0]) for _, cells in rows[:header]):
            prose = [line for line, _ in rows[:header]]
        while len(rows) > first + 1 and (
            is_prose(rows[-1][1], 1)
            or (all(number(c) is None for c in rows[-1][1]) and is_prose(rows[-1][1], 99))
        ):
            prose.append(rows.pop()[0])
        if prose:
            self.notes.append(f"left out the text in line {listed(map(str, sorted(prose)))}")
        rows = [row for row in rows if row[0] not in prose]
        longest = max(len(cells) for _, cells in rows)
        if longest * len(rows) > 10 * sum(len(cells) for _, cells in rows) + 10_000:
            raise InputError(f"{self.path}: its rows differ greatly in length")
        self.cells = np.full((len(rows), longest), "", object)
        for index, (_, cells) in enumerate(rows):
            self.cells[index, : len(cells)] = cells
        parsed = [np.nan if (value := number(c)) is None else value for c in self.cells.flat]
        self.values = np.array(parsed, complex).reshape(self.cells.shape)
        self.lines, self.columns = np.array([line for line, _ in rows]), np.arange(longest) + 1
        self.keep(columns=(self.cells != "").any(axis=0))
