"""Delimited text as spreadsheets and MATLAB write it."""

import csv
import re
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.files import read_text
from polardict.base.number_text import tidy
from polardict.exchange.coordinates import names_points, split_name

MOST_BYTES = 256 << 20
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a bad number and no comment.
_COMMENT = re.compile(r'[" ]*(%|(?i:sep)=|#(?!N/?[AVD]\b|[^\s,;]+[!?]|#+"?[,;\t])) *')
_Row = tuple[int, list[str]]


def _number(cell: str) -> complex | None:
    text = cell.replace(",", ".").replace("_", "?")
    if text.endswith(("i", "j", ")")) and any(character.isdigit() for character in text):
        text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("i", "j").replace("+-", "-")
    try:
        return complex(text) if "j" in text and text != "j" else float(text)
    except ValueError:
        return None


def _delimiter(lines: list[str]) -> str:
    """The one that most lines hold. Commas come after the others: they may be decimal commas."""
    sample = lines[:: max(len(lines) // 200, 1)]
    for delimiter in ("\t", ";", "|"):
        if 2 * sum(delimiter in line.strip() for line in sample) > len(sample):
            return delimiter
    spaced_decimals = sum(bool(re.search(r"\d,\d+ +[-+]?\d", line)) for line in sample)
    has_commas = 2 * sum("," in line for line in sample) > len(sample)
    return "," if has_commas and 2 * spaced_decimals <= len(sample) else " "


def _is_header(comment: str) -> bool:
    names = re.split(r"[,;\t]", comment) if re.search(r"[,;\t]", comment) else comment.split()
    return names_points(names) and all(split_name(name)[0] for name in names)


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines without comments, but for a header that NumPy or MATLAB wrote as one."""
    kept: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.match(line)
        if comment and not kept and _is_header(line[comment.end() :]):
            kept.append((number, line[comment.end() :]))
        elif not comment and line.strip(' \t,;"'):
            kept.append((number, line))
    return kept


def _rows(path: Path, text: str) -> list[_Row]:
    """Non-empty rows with their line numbers."""
    numbered = _lines(text)
    delimiter = _delimiter([line for _, line in numbered])
    rows = []
    for number, line in numbered:
        source = line.strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([source], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}: line {number}: {error}") from None
        rows.append((number, [tidy(cell) for cell in cells]))
    return [row for row in rows if any(row[1])]


def _refuse_mixed_marks(path: Path, body: list[_Row]) -> None:
    """Beside decimal points, or always before three digits, a comma may group thousands."""
    commas = [(n, cell) for n, cells in body for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    has_points = any(
        "." in cell and _number(cell) is not None for _, cells in body for cell in cells
    )
    if commas and (has_points or all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        line, cell = commas[0]
        raise InputError(
            f"{path}: line {line}: the comma in {cell!r} could be a decimal mark or group "
            "thousands; save the numbers with decimal points and no grouping"
        )


def _is_data(cells: list[str]) -> bool:
    return sum(_number(cell) is not None for cell in cells) >= 2


class Sheet:
    """The block of data in a text file, under its header if it has one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.text = read_text(path, MOST_BYTES)
        rows = _rows(path, self.text)
        first = next((index for index, row in enumerate(rows) if _is_data(row[1])), None)
        if first is None:
            raise InputError(f"{path}: no row holds two or more numbers")
        self._body = rows[first:]
        _refuse_mixed_marks(path, self._body)
        self.filled = sorted({i for _, cells in self._body for i, cell in enumerate(cells) if cell})
        # Above the data may stand a title, a header and a row of units, in that order.
        self.headers = [cells for _, cells in rows[:first] if sum(map(bool, cells)) >= 2]
        for line, cells in rows[:first]:
            if any(_number(cell) is not None for cell in cells) and len(cells) == len(
                self._body[0][1]
            ):
                raise InputError(f"{path}: line {line}: a row of data with too few numbers")

    def column(self, index: int) -> Real | Complex:
        values = []
        for line, cells in self._body:
            cell = cells[index] if index < len(cells) else ""
            value = _number(cell)
            if value is None or not np.isfinite(value):
                found = (
                    f"{cell[:30]!r} is not a finite number"
                    if cell
                    else "no value; is the file cut short?"
                )
                raise InputError(f"{self._path}: line {line}, column {index + 1}: {found}")
            values.append(value)
        return np.array(values)

    def width_agrees(self, header: list[str]) -> bool:
        """False when data stand right of the header, as unquoted decimal commas would put them."""
        return self.filled[-1] < len(header)
