"""How a table's frame (title, header, labels, index, totals, orientation) is told from its data.

Words are frame. Numbers are frame when they count or sum up the rest, and could not be data.
Where they could be either, the table is refused.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import listed
from polardict.exchange.coordinates import names_points, split_name
from polardict.exchange.formats.delimited import Cell, Sheet, number
from polardict.exchange.formats.variables import Numbers

_INDEX_NAME = re.compile(r"|#|i|n|nr|no\.?|id|idx|index|row(name)?s?|level_\d|unnamed: \d+|\.{3}1")
_SUMMARY = re.compile(
    r"(grand |sub|col(umn)? ?)?(totals?|totale|sums?|summe|somme|suma|gesamt|ergebnis|σ|all"
    r"|means?|average|avg|mittelwert|moyenne|media|median|min(imum)?|max(imum)?|std(ev)?|sd"
    r"|count|\d\d%)[:.]?"
)
# Such a cell is a damaged number, and no label.
_BAD_NUMBER = re.compile(r"#.*|n/?a|null|none|[-+.\d][\d.,' ]*[a-z°%]{0,3}")
_WHOLE = re.compile(r"[-+]?\d+")
_NAME_THEM = "name the columns x, y and z in a header"


def _is_word(cell: Cell) -> bool:
    return cell != "" and number(cell) is None


def _is_whole(cell: Cell) -> bool:
    """Whether it is written as a whole number: pandas writes labels as 1, and data as 1.0."""
    return bool(_WHOLE.fullmatch(str(cell)))


def _are_labels(values: Numbers) -> bool:
    return bool(np.all((values.imag == 0) & (values.real >= 0) & (values.real % 1 == 0)))


def _counts(values: Numbers) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _mostly_counts(values: Numbers) -> bool:
    """Counting, but shuffled, or with a few gaps or fresh starts."""
    return _counts(np.sort(values.real)) or bool(np.mean(np.diff(values) == 1) > 0.8)


def _label_a_matrix(line: Numbers, rest: Numbers) -> bool:
    """Whether the first row or column of a matrix names its lines, by number or by angle."""
    if len(line) < 4 or line.imag.any() or not np.isfinite(line).all():
        return False
    steps = np.diff(line.real)
    if _are_labels(line) and len(np.unique(line)) > len(line) / 2:
        return _counts(line) or not _are_labels(rest)
    return bool(rest.imag.any() and (np.all(steps > 0) or np.all(steps < 0)))


def are_numbered(names: list[str]) -> bool:
    """Whether names only count the columns: 0, 1, 2; Var1, Var2, Var3; A, B, C."""
    found = [re.fullmatch(r"(\D*)(\d+)(\W?)", name) for name in names]
    if not all(found):
        return "".join(names).upper() in ("AB", "ABC")
    numbers = np.array([int(match[2]) for match in found if match])
    return len({match[1] for match in found if match}) == 1 and _counts(numbers)


def _commented_header(comments: tuple[str, ...], width: int) -> list[str]:
    for comment in reversed(comments):
        parts = re.split(r"[,;\t]", comment)
        # "x [m] y [m]" has two names.
        names = (
            [n.strip() for n in parts] if parts[1:] else re.split(r" +(?![\[(])", comment.strip())
        )
        known = [bool(split_name(n)[0] or _INDEX_NAME.fullmatch(n.lower())) for n in names]
        is_plain = len(names) == width and all(re.fullmatch(r"\w+", name) for name in names)
        if names_points(names) and all(known):
            return names
        if is_plain and (known[0] or known[1]) and (parts[1:] or width == 2 or all(known[:3])):
            return names
    return []


class Table:
    """The data of a sheet, with the names of its columns and a note on each thing left out."""

    _cells: Numbers  # as written
    _values: Numbers  # NaN where a cell is no number
    # Where in the file each row and column came from.
    _lines: Numbers
    _columns: Numbers

    def __init__(self, path: Path, sheet: Sheet) -> None:
        self._path, self.notes = path, list(sheet.notes)
        self.names: list[str] = []
        self._across = False
        self._fill(sheet)
        self._orient()
        self._take_header(sheet)
        self._drop_summaries()

    @property
    def width(self) -> int:
        return int(self._cells.shape[1])

    def column(self, index: int) -> Numbers:
        values = self._values[:, index]
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cell = str(self._cells[row, index])
            found = (
                f"{cell[:30]!r} is not a finite number"
                if cell
                else "no value; is the file cut short?"
            )
            line, column = (self._lines[row], self._columns[index])[:: -1 if self._across else 1]
            raise InputError(f"{self._path}: line {line}, column {column}: {found}")
        return np.asarray(values if values.imag.any() else values.real)

    def numbers(self, height_m: float) -> Numbers:
        """All the data of a table whose header names no coordinates."""
        self._drop_labels()
        self._drop_indices(height_m)
        if (
            self.names
            and self.width < 8
            and not self._values.imag.any()
            and not are_numbered(self.names)
        ):
            found = ", ".join(repr(name[:20]) for name in self.names)
            raise InputError(f"{self._path}: the columns {found} are not x, y, z or rho, phi_deg")
        if self.names:
            self.notes.append(f"left out the header ({listed(name[:20] for name in self.names)})")
        if not self.width:
            raise InputError(f"{self._path}: no column holds only numbers")
        return np.stack([self.column(index) for index in range(self.width)], axis=1)

    def _row_text(self, row: int) -> str:
        return f"{'column' if self._across else 'line'} {self._lines[row]}"

    def _column_text(self, index: int) -> str:
        name = f" ({self.names[index][:20]!r})" if self.names and self.names[index] else ""
        return f"{'line' if self._across else 'column'} {self._columns[index]}{name}"

    def _keep(self, rows: Any = slice(None), columns: Any = slice(None)) -> None:
        self._cells, self._values = self._cells[rows][:, columns], self._values[rows][:, columns]
        self._lines, self._columns = self._lines[rows], self._columns[columns]
        if self.names:
            self.names = list(np.array(self.names, object)[columns])

    def _drop_column(self, index: int, what: str) -> None:
        self.notes.append(f"left out {self._column_text(index)}, {what}")
        self._keep(columns=np.arange(self.width) != index)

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
            raise InputError(f"{self._path}: no row holds two or more numbers")
        width = sum(cell != "" for cell in rows[first][1])

        def is_prose(cells: Any, most: int) -> bool:
            filled = [cell for cell in cells if cell != ""]
            return (
                len(filled) <= most
                and _is_word(filled[0])
                and not _BAD_NUMBER.fullmatch(filled[0].lower())
            )

        prose = [
            line
            for line, cells in rows[:first]
            if is_prose(cells, max(width - 2, 1)) and not names_points([str(c) for c in cells])
        ]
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
            raise InputError(f"{self._path}: its rows differ greatly in length")
        self._cells = np.full((len(rows), longest), "", object)
        for index, (_, cells) in enumerate(rows):
            self._cells[index, : len(cells)] = cells
        parsed = [np.nan if (value := number(c)) is None else value for c in self._cells.flat]
        self._values = np.array(parsed, complex).reshape(self._cells.shape)
        self._lines, self._columns = np.array([line for line, _ in rows]), np.arange(longest) + 1
        self._keep(columns=(self._cells != "").any(axis=0))

    def _orient(self) -> None:
        """Turn a table whose rows are the coordinates."""
        top, side = (
            [str(cell) for cell in line[:64]] for line in (self._cells[0], self._cells[:, 0])
        )
        if any(names_points([str(cell) for cell in row]) for row in self._cells[:8]):
            return
        is_wide = len(self._cells) <= 4 and self.width > 5 and not self._values.imag.any()
        has_names = (
            2 * sum(map(_is_word, top[1:])) > len(top)
            and not are_numbered(top[1:])
            and not are_numbered(top)
        )
        if names_points(side) or (is_wide and not has_names):
            self._cells, self._values = self._cells.T, self._values.T
            self._lines, self._columns, self._across = self._columns, self._lines, True
            self.notes.append("the table is transposed: each column was read as a point")

    def _take_header(self, sheet: Sheet) -> None:
        counts = np.isfinite(self._values).sum(axis=1)
        first = int(np.argmax(counts > 1))
        headers = [[str(cell) for cell in row] for row in self._cells[:first]]
        for row in range(first):
            is_full = np.array_equal(self._cells[row] != "", self._cells[first] != "")
            if counts[row] and is_full and not names_points(headers[row]):
                raise InputError(
                    f"{self._path}: {self._row_text(row)}: a row of data with too few numbers"
                )
        if first and sheet.has_header and not self._across:
            first, headers = 1, headers[:1]
        self._keep(slice(first, None))
        given = sheet.has_header and not first and not self._across
        if not headers and len(self._cells) > 1 and (given or self._starts_with_labels()):
            top = zip(self._cells[0], self._values[0].real, strict=True)
            headers = [[f"{value:g}" if np.isfinite(value) else str(cell) for cell, value in top]]
            self._keep(slice(1, None))
        if not headers and (commented := _commented_header(sheet.comments, self.width)):
            headers = [commented + [""] * (self.width - len(commented))]
            if len(commented) > self.width:
                raise InputError(
                    f"{self._path}: the header {', '.join(commented)} is longer than the rows"
                )
        if not headers:
            return
        position = next((n for n, names in enumerate(headers) if names_points(names)), None)
        self.names = headers[-1 if position is None else position]
        for units in headers[position + 1 :] if position is not None else ():
            self.names = [
                name if split_name(name)[1] or not split_name(name)[0] else f"{name} {unit}"
                for name, unit in zip(self.names, units, strict=True)
            ]
        self._align_header()

    def _starts_with_labels(self) -> bool:
        """Whether a first row of numbers is a header, as pandas writes for unnamed columns."""
        cells, values, rest = self._cells[0], self._values[0], self._values[1:]
        numeric = np.isfinite(values)
        labels = values[numeric]
        # A corner that is blank or a word, above numbers.
        has_corner = bool(
            (~numeric & np.isfinite(rest[0])).any() or cells[0] == "" != self._cells[1, 0]
        )
        if len(labels) > 3 and not _counts(labels):
            return _label_a_matrix(labels, rest[:, numeric])
        if not _counts(labels):
            shuffled = _counts(np.sort(labels.real)) and all(map(_is_whole, cells[numeric]))
            if shuffled and not any(map(_is_whole, self._cells[1:, numeric].ravel())):
                raise self._header_or_point()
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
                raise self._header_or_point()
            return False
        whole_rows = sum(all(map(_is_whole, row)) for row in self._cells[1:1000, numeric])
        if is_off_plane or whole_rows <= 0.05 * min(len(rest), 1000):
            return True
        raise self._header_or_point()

    def _header_or_point(self) -> InputError:
        row = ", ".join(str(cell) for cell in self._cells[0])
        return InputError(
            f"{self._path}: {self._row_text(0)} ({row}) could be a header or a point; {_NAME_THEM}"
        )

    def _align_header(self) -> None:
        """R and printed data frames give the row names no header, so the names start one late."""
        self._keep(
            columns=(self._cells != "").any(axis=0) | [bool(split_name(n)[0]) for n in self.names]
        )
        if self.names[-1] or (not names_points(self.names) and not are_numbered(self.names[:-1])):
            return
        side, last = self._values[:, 0], self._values[:, -1]
        if np.isnan(last).all() or (
            not (self._cells[:, -1] != "").all() and not _are_labels(last[np.isfinite(last)])
        ):
            return
        is_index = (
            len(side) > 1
            and _are_labels(side)
            and (len(np.unique(side)) == len(side) or _mostly_counts(side))
        )
        has_fractions = not _are_labels(np.abs(self._values[:, 1:]))
        if self.names[-2] and (
            np.isnan(side).all() or (is_index and (has_fractions or _counts(side)))
        ):
            self.names = ["", *self.names[:-1]]
        elif self.names[0]:
            raise InputError(
                f"{self._path}: rows are longer than the header; decimal commas need semicolons"
            )

    def _drop_summaries(self) -> None:
        """Rows that are labelled as totals, wherever they stand, and unlabelled ones at the end."""
        labelled = np.zeros(len(self._cells), bool)
        for index in {0, 1, self.width - 1}:
            rows = np.flatnonzero(np.isnan(self._values[:, index]))
            named = [
                row for row in rows if _SUMMARY.fullmatch(str(self._cells[row, index]).lower())
            ]
            # A column that mostly holds such words is a category, such as "all" or "max".
            labelled[named] |= 2 * len(named) < len(labelled)
        for row in np.flatnonzero(labelled)[:8]:
            label = next(cell for cell in self._cells[row] if _is_word(cell))
            self.notes.append(f"left out {self._row_text(row)} ({label[:20]!r}), a summary")
        self._keep(~labelled)
        while count := self._trailing_summaries():
            for row in range(-count, 0):
                self.notes.append(
                    f"left out {self._row_text(row)}, the total or mean of those before it"
                )
            self._keep(slice(-count))

    def _trailing_summaries(self) -> int:
        """How many of the last rows, up to two, are the sum or the mean of all before them."""
        for count in (2, 1):
            body = self._values[:-count]
            if len(body) >= 4 and all(self._sums_up(body, row) for row in range(-count, 0)):
                return count
        return 0

    def _sums_up(self, body: Numbers, row: int) -> bool:
        last = self._values[row]
        used = np.isfinite(body).all(axis=0) & np.isfinite(last)
        if used[0] and _are_labels(body[:, 0]) and used.sum() > 2:
            used[0] = False
        body, last = body[:, used], last[used]
        scale = np.abs(body).mean(axis=0)
        if used.sum() < 2 or not last.any() or np.all(body == body[0]):
            return False
        # The tolerances allow for numbers that were rounded as they were written.
        if np.all(np.abs(last - body.sum(axis=0)) <= 1e-3 * np.sqrt(len(body)) * scale):
            return bool(np.any(np.abs(last) > np.abs(body).max(axis=0)))
        if np.any(np.abs(last - body.mean(axis=0)) > 2e-3 * body.std(axis=0) + 1e-12 * scale):
            return False
        stems = {re.sub(r"\d+", "", str(cell)) for cell in self._cells[[0, row], 0]}
        if _is_word(self._cells[row, 0]):
            return len(stems) > 1
        if np.allclose(body.max(axis=0) - last, last - body.min(axis=0)):
            raise InputError(
                f"{self._path}: {self._row_text(row)} could be the mean of the others or a "
                "point at their centre; delete it if it is the mean, or else move it up"
            )
        return True

    def _drop_labels(self) -> None:
        for index in reversed(np.flatnonzero(np.isnan(self._values).mean(axis=0) > 0.5)):
            cells = [str(cell) for cell in self._cells[:1000, index] if cell != ""]
            words = [c for c in cells if _is_word(c) and not _BAD_NUMBER.fullmatch(c.lower())]
            if 2 * len(words) > len(cells):
                self._drop_column(index, "which holds labels")

    def _drop_indices(self, height_m: float) -> None:
        while self.width > 2 and self._starts_with_index(height_m):
            self._drop_column(0, "an index")
        last = self._values[:, -1]
        if self.width in (3, 4) and len(last) > 4 and _counts(last):
            if self.width == 3:
                raise InputError(
                    f"{self._path}: {self._column_text(2)} could be an index or z; {_NAME_THEM}"
                )
            self._drop_column(3, "an index")

    def _starts_with_index(self, height_m: float) -> bool:
        side, rest = self._values[:, 0], self._values[:, 1:]
        if self.names and _INDEX_NAME.fullmatch(self.names[0].lower()):
            return bool(self.names[0]) or _are_labels(side) or self._columns[0] == 1
        if self.width > 5 or rest.imag.any():
            return _label_a_matrix(side, rest)
        if len(side) < 3 or not _are_labels(side) or not np.isfinite(rest).all():
            return False
        counts = _mostly_counts(side)
        is_distinct = len(np.unique(side)) == len(side)
        has_fractions = not _are_labels(np.abs(rest))
        if self.width > 3:
            return bool(counts or (is_distinct and has_fractions))
        # Three columns are x, y, z or else an index, x, y. The third tells which.
        third = rest[:, 1].real
        if np.ptp(third) == 0:
            could_be_index, could_be_x = _counts(side) and third[0] >= 0, True
        else:
            could_be_z = bool(np.all((third <= 0) & (third >= -height_m - 1e-9)))
            could_be_index = counts or (is_distinct and has_fractions)
            could_be_x = could_be_z or not (counts or side.real.max() > 2 * np.abs(rest).max())
        if could_be_index and could_be_x:
            raise InputError(
                f"{self._path}: {self._column_text(0)} could be an index before x and y, "
                f"or x before y and z; {_NAME_THEM}"
            )
        return bool(could_be_index)
