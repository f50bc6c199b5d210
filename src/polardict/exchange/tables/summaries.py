"""Totals, means and other statistics, which spreadsheets put beside their data."""

import re

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.tables.labels import are_labels, is_word
from polardict.exchange.tables.table import Table

_SUMMARY = re.compile(
    r"(grand |sub|col(umn)? ?)?(totals?|totale|sums?|summe|somme|suma|gesamt|ergebnis|σ|all"
    r"|means?|average|avg|mittelwert|moyenne|media|median|min(imum)?|max(imum)?|std(ev)?|sd"
    r"|count|\d\d%)[:.]?"
)
_MOST_SUMMARIES = 8
_QUARTILES = ("min", "25%", "median", "75%", "max")


def drop_summaries(table: Table) -> None:
    """Rows that are labelled as totals, wherever they stand, and unlabelled ones at the end."""
    labelled = np.zeros(len(table.cells), bool)
    for index in {0, min(1, table.width - 1), table.width - 1}:
        rows = np.flatnonzero(np.isnan(table.values[:, index]))
        named = [row for row in rows if _SUMMARY.fullmatch(str(table.cells[row, index]).lower())]
        # A column that mostly holds such words is a category, such as "all" or "max".
        labelled[named] |= 2 * len(named) < len(labelled)
    for row in np.flatnonzero(labelled)[:8]:
        label = next(cell for cell in table.cells[row] if is_word(cell))
        table.notes.append(f"left out {table.row_text(row)} ({label[:20]!r}), a summary")
    table.keep(~labelled)
    count = next((n for n in range(_MOST_SUMMARIES, 0, -1) if _ends_in_summaries(table, n)), 0)
    for row in range(-count, 0):
        table.notes.append(f"left out {table.row_text(row)}, a summary of those before it")
    table.keep(slice(len(table.cells) - count))
    while table.names and table.width > 2 and _SUMMARY.fullmatch(table.names[-1].lower()):
        table.drop_column(table.width - 1, "a summary")


def _statistic(body: Numbers, row: Numbers) -> str | None:
    """Which statistic of the body's columns a row is, allowing for rounding in the file."""
    scale = np.abs(body).mean(axis=0)
    is_sum = np.abs(row - body.sum(axis=0)) <= 1e-3 * np.sqrt(len(body)) * scale
    if is_sum.all() and np.any(np.abs(row) > np.abs(body).max(axis=0)):
        return "sum"
    statistics = {"mean": body.mean(axis=0), "std": body.std(axis=0, ddof=1), "count": len(body)}
    if not body.imag.any():
        quartiles = np.quantile(body.real, [0, 0.25, 0.5, 0.75, 1], axis=0)
        statistics |= zip(_QUARTILES, quartiles, strict=True)
    tolerance = 2e-3 * statistics["std"] + 1e-12 * scale
    return next(
        (name for name, value in statistics.items() if np.all(np.abs(row - value) <= tolerance)),
        None,
    )


def _ends_in_summaries(table: Table, count: int) -> bool:
    """Whether each of the last rows is another statistic of all the rows before them."""
    body, tail = table.values[:-count], table.values[-count:]
    used = np.asarray(np.isfinite(table.values).all(axis=0))
    if len(body) < 4:
        return False
    if used[0] and are_labels(body[:, 0]) and used.sum() > 2:
        used[0] = False
    body, tail = body[:, used], tail[:, used]
    if used.sum() < 2 or not tail.any() or np.all(body == body[0]):
        return False
    found = [_statistic(body, row) for row in tail]
    if None in found or len(set(found)) < count:
        return False
    if found != ["mean"]:
        # A mesh can end on its quartiles and a corner, but not on two opposite corners.
        is_mesh = set(found) <= set(_QUARTILES) and not {"min", "max"} <= set(found)
        return found == ["sum"] or (count > 1 and not is_mesh)
    if is_word(table.cells[-1, 0]):
        return len({re.sub(r"\d+", "", str(cell)) for cell in table.cells[[0, -1], 0]}) > 1
    if np.allclose(body.max(axis=0) - tail[0], tail[0] - body.min(axis=0)):
        raise InputError(
            f"{table.row_text(-1)} could be the mean of the others or a "
            "point at their centre; delete it if it is the mean, or else move it up"
        )
    return True
