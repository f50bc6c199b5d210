"""The antennas' complex gains, as `polardict calibrate` or a lab's own calibration saved them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import decibels
from polardict.base.errors import InputError, about
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.delimited import Sheet, holds_numbers, number
from polardict.exchange.formats.opening import open_file
from polardict.exchange.formats.stamps import other_array_notes
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.messages import listed, size_text
from polardict.exchange.tables.header import take_header
from polardict.exchange.tables.labels import are_labels
from polardict.exchange.tables.summaries import drop_summaries
from polardict.exchange.tables.table import Table
from polardict.model.array import Array
from polardict.model.gains import EXTRAS, Gains

_FORMS = "save complex numbers, or columns named real and imag, or gain_db and phase_deg"
# Pairs of columns' names, without spaces or signs, and the gains that their numbers give.
_PAIRS: dict[tuple[str, str], Callable[[Numbers, Numbers], Any]] = {
    ("re(al)?(part)?", "im(ag(inary)?)?(part)?"): lambda real, imaginary: real + 1j * imaginary,
    ("gaindb", "phasedeg(rees)?"): lambda db, deg: 10 ** (db / 20) * np.exp(1j * np.deg2rad(deg)),
}


def _from_container(container: Container, antennas: int) -> Numbers:
    names = container.whole()
    named = [name for name in names if re.fullmatch(r"g|(antenna_?)?gains?", leaf(name).lower())]
    fitting = [n for n in names if container.is_complex(n) and container.arrays[n].size == antennas]
    name = container.choose(named or fitting or names, "gains", "name the right one gains")
    return container.arrays[name].squeeze()


def _require_order(table: Table, index: int) -> None:
    """Of a column that numbers the antennas, as 1, 2, 3 or as ant1, ant2, ant3."""
    cells, values = [str(cell) for cell in table.cells[:, index]], table.values[:, index]
    if np.isfinite(values).all():
        keys = [[value] for value in values.real] if are_labels(values) else []
    else:
        keys = [[int(digits) for digits in re.findall(r"\d{1,9}", cell)] for cell in cells]
        # A1, A2, B1 are in order if each letter's numbers are.
        stems = [re.sub(r"\d", "", cell) for cell in cells]
        keys = [[stems.index(stem), *key] for stem, key in zip(stems, keys, strict=True)]
    # A later column of bare numbers may well be the antennas' ports.
    is_count = np.all(np.diff(sorted(key[-1] for key in keys)) == 1)
    is_count &= index == 0 or not np.isfinite(values).all()
    # Serial numbers may stand in any order, but a count or a text sort may not.
    if keys != sorted(keys) and (is_count or cells == sorted(cells)):
        raise InputError(
            f"{table.column_text(index)} numbers the antennas out of order "
            f"({listed(cells[:4])}, …); sort the rows by that number"
        )


def _headers(table: Table, sheet: Sheet) -> Iterator[dict[int, str]]:
    """Each line that may name the columns, with its names by the file's column."""
    columns = table.columns.tolist()
    # Units may stand under the names, and NumPy puts the names in a comment.
    comments = (re.split(r"[,;\t]| +", text.strip()) for text in sheet.comments)
    for cells in (*table.cells[:8], *comments):
        names = [re.sub(r"[\W_]", "", str(cell).lower()) for cell in cells]
        names += [""] * (len(columns) - len(names))
        # R gives its row names no header, so the names may start one late.
        is_data = any(re.fullmatch(one, names[0]) for pair in _PAIRS for one in pair)
        if not names[-1] and are_labels(table.values[len(table.values) // 2, : 2 - is_data]):
            names = ["", *names[:-1]]
        if len(names) == len(columns) and names[-1]:
            yield dict(zip(columns, names, strict=True))


def _from_table(sheet: Sheet) -> Numbers:
    rows = [(line, list(cells)) for line, cells in sheet.rows]
    if not any(holds_numbers(cells) for _, cells in rows):  # A table has two numbers in a row.
        rows = [(line, [*cells, 0.0 if any(map(number, cells)) else ""]) for line, cells in rows]
    table = Table(replace(sheet, rows=rows))
    if len(table.cells) == 1:
        return np.asarray(table.values[0])
    headers = list(_headers(table, sheet))
    take_header(table, sheet)
    drop_summaries(table)
    if len(waves := np.flatnonzero(table.values.imag.any(axis=0))) == 1:
        return _in_order(table, waves, lambda gains: gains)
    for header, (pair, gains_of) in product(headers, _PAIRS.items()):
        found = [n for one in pair for n, name in header.items() if re.fullmatch(one, name)]
        if len(found) == 2 == len({header[n][:2] for n in found}):
            for empty in set(found) - set(table.columns):
                raise InputError(f"column {empty} has a name but no values; {_FORMS}")
            return _in_order(table, np.searchsorted(table.columns, found), gains_of)
    raise InputError(f"its columns could be parts, sizes or phases; {_FORMS}")


def _in_order(table: Table, columns: Numbers, gains_of: Callable[..., Any]) -> Numbers:
    for index in np.delete(np.arange(table.width), columns).tolist():
        _require_order(table, index)
    return np.asarray(gains_of(*map(table.column, columns)))


def read_gains(path: Path, array: Array) -> tuple[Gains, tuple[str, ...]]:
    """``(M,)`` gains in the array's order, and notes on what looks wrong."""
    with about(path):
        opened = open_file(path)
        gains = (
            _from_table(opened)
            if isinstance(opened, Sheet)
            else _from_container(opened, array.antennas)
        )
        if gains.shape != (array.antennas,):
            raise InputError(
                f"has {size_text(gains.shape)} gains, but the array has {array.antennas} antennas"
            )
        if gains.dtype.kind != "c" and np.any(gains != 1):
            raise InputError(f"real numbers could be sizes, decibels or phases; {_FORMS}")
        if not np.isfinite(gains).all() or not gains.any():
            raise InputError("the gains hold NaN or infinity, or are all zero")
        arrays = opened.arrays if isinstance(opened, Container) else {}
        extras: Any = {name: arrays[name] for name in EXTRAS if name in arrays}
        found = Gains(gains.astype(complex), **extras)
    stamp = opened.stamp if isinstance(opened, Container) else None
    notes = other_array_notes(stamp, array, is_placed=False)
    if (stamp or {}).get("calibration", {}).get("doubtful"):
        notes += ("these gains failed the check of `polardict calibrate`, so results may be off",)
    read = f"read the gains of {len(gains)} antennas"
    if found.delays_s is not None:
        read += " and their delays"
    if found.gain_error_variance:
        read += f", with an error of {decibels(found.gain_error_variance):.1f} dB"
    elif "calibration" in (stamp or {}):
        read += ", without their error; calibrate again to have it in the forecasts"
    return found, (read, *notes)
