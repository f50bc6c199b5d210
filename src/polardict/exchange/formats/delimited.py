"""Delimited text as spreadsheets, pandas, R and MATLAB write it, as rows of cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.files import read_text
from polardict.base.number_text import tidy

MOST_BYTES = 256 << 20
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a bad number and no comment.
_COMMENT = re.compile(r'[" ]*(%|(?i:sep)=|#(?!N/?[AVD]\b|[^\s,;]+[!?]|#+"?[,;\t])) *')
_STAMP = re.compile(r"^# polardict (\{.*\})$", re.MULTILINE)
_Row = tuple[int, list[str]]

Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """The non-empty rows of a table, each with its line number."""

    rows: Sequence[tuple[int, Sequence[Cell]]]
    has_header: bool = False
    # The comments above the first row, where NumPy and MATLAB put a header.
    comments: tuple[str, ...] = ()
    stamp: str | None = None
    notes: tuple[str, ...] = ()


def number(cell: Cell) -> complex | None:
    if not isinstance(cell, str):
        return cell
    text = cell.replace(",", ".").replace("_", "?")
    if re.search(r"\d *[-+] *[\d.eE+-]+[IJ]\)?$", text):
        text = text.lower()
    if text.endswith(("i", "j", ")")) and any(character.isdigit() for character in text):
        text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("i", "j").replace("+-", "-")
    try:
        return complex(text) if "j" in text and text != "j" else float(text)
    except ValueError:
        return None


def holds_numbers(cells: Sequence[Cell]) -> bool:
    return sum(number(cell) is not None for cell in cells) > 1


def _delimiter(lines: list[str]) -> str:
    """The one that most lines hold. Commas come after the others: they may be decimal commas."""
    sample = lines[:: max(len(lines) // 200, 1)]
    for delimiter in ("\t", ";", "|"):
        if 2 * sum(delimiter in line.strip() for line in sample) > len(sample):
            return delimiter
    spaced_decimals = sum(bool(re.search(r"\d,\d+ +[-+]?\d", line)) for line in sample)
    has_commas = 2 * sum("," in line for line in sample) > len(sample)
    return "," if has_commas and 2 * spaced_decimals <= len(sample) else " "


def _rows(numbered: list[tuple[int, str]]) -> list[_Row]:
    delimiter = _delimiter([line for _, line in numbered])
    rows = []
    for position, line in numbered:
        # MATLAB shows a complex number as "1 + 2i".
        source = re.sub(r" ([-+]) +(?=\d)", r"\1", line.strip()) if delimiter == " " else line
        try:
            cells = next(csv.reader([source], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {position}: {error}") from None
        rows.append((position, [tidy(cell) for cell in cells]))
    return [row for row in rows if any(row[1])]


def _refuse_mixed_marks(body: list[_Row]) -> None:
    """Beside decimal points, or always before three digits, a comma may group thousands."""
    commas = [(n, cell) for n, cells in body for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    has_points = any(
        "." in cell and number(cell) is not None for _, cells in body for cell in cells
    )
    if commas and (has_points or all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: the comma in {cell!r} could be a decimal mark or group "
            "thousands; save the numbers with decimal points and no grouping"
        )


def read_delimited(path: Path) -> Sheet:
    text = read_text(path, MOST_BYTES)
    lines: list[tuple[int, str]] = []
    comments = []
    for position, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.match(line)
        if comment and not lines:
            comments.append(line[comment.end() :])
        elif not comment and line.strip(' \t,;"'):
            lines.append((position, line))
    rows = _rows(lines)
    _refuse_mixed_marks(rows)
    stamp = _STAMP.search(text)
    return Sheet(rows, comments=tuple(comments), stamp=stamp[1] if stamp else None)
