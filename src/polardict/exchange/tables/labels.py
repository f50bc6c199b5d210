"""What names or numbers the rows and columns of a table, as against its data."""

import re

import numpy as np

from polardict.exchange.formats.delimited import Cell, number
from polardict.exchange.formats.variables import Numbers

INDEX_NAME = re.compile(r"|#|i|n|nr|no\.?|id|idx|index|row(name)?s?|level_\d|unnamed: \d+|\.{3}1")
# Such a cell is a damaged number, and no label.
_BAD_NUMBER = re.compile(r"#.*|n/?a|null|none|[-+.\d][\d.,' ]*[a-z°%]{0,3}|\(\d*[.,]\d+\)|[\d.,]+-")
NAME_THEM = "name the columns x, y and z in a header"


def is_word(cell: Cell) -> bool:
    return cell != "" and number(cell) is None


def is_label(cell: Cell) -> bool:
    return is_word(cell) and not _BAD_NUMBER.fullmatch(str(cell).lower())


def are_labels(values: Numbers) -> bool:
    return bool(np.all((values.imag == 0) & (values.real >= 0) & (values.real % 1 == 0)))


def are_distinct(values: Numbers) -> bool:
    return len(np.unique(values)) == len(values)


def counts_up(values: Numbers) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def mostly_counts(values: Numbers) -> bool:
    """Counting, but shuffled, or with a few gaps or fresh starts."""
    return counts_up(np.sort(values.real)) or bool(np.mean(np.diff(values) == 1) > 0.8)


def label_a_matrix(line: Numbers, rest: Numbers) -> bool:
    """Whether the first row or column of a matrix names its lines, by number or by angle."""
    if len(line) < 4 or line.imag.any() or not np.isfinite(line).all():
        return False
    steps = np.diff(line.real)
    if are_labels(line) and len(np.unique(line)) > len(line) / 2:
        return counts_up(line) or not are_labels(rest)
    return bool(rest.imag.any() and (np.all(steps > 0) or np.all(steps < 0)))


def are_numbered(names: list[str]) -> bool:
    """Whether names only count the columns: 0, 1, 2; Var1, Var2, Var3; A, B, C."""
    found = [re.fullmatch(r"(\D*)(\d+)(\W?)", name) for name in names]
    if not all(found):
        return "".join(names).upper() in ("AB", "ABC")
    numbers = np.array([int(match[2]) for match in found if match])
    return len({match[1] for match in found if match}) == 1 and counts_up(numbers)
