"""The antennas' complex gains, as `polardict calibrate` or a lab's own calibration saved them."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.delimited import Sheet, holds_numbers, number
from polardict.exchange.formats.opening import open_file
from polardict.exchange.formats.stamps import other_array_notes
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.messages import about, size_text
from polardict.exchange.tables.header import take_header
from polardict.exchange.tables.labels import counts_up
from polardict.exchange.tables.summaries import drop_summaries
from polardict.exchange.tables.table import Table
from polardict.model.array import Array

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


def _from_table(sheet: Sheet) -> Numbers:
    rows = [(line, list(cells)) for line, cells in sheet.rows]
    if not any(holds_numbers(cells) for _, cells in rows):  # A table has two numbers in a row.
        rows = [(line, [*cells, 0.0 if any(map(number, cells)) else ""]) for line, cells in rows]
    table = Table(replace(sheet, rows=rows))
    if len(table.cells) == 1:
        return np.asarray(table.values[0])
    # Units may stand under the names, and NumPy puts the names in a comment.
    headers = [*table.cells[:8], *(re.split(r"[,;\t]| +", text.strip()) for text in sheet.comments)]
    take_header(table, sheet)
    drop_summaries(table)
    first = table.values[:, 0].real
    if counts_up(np.sort(first)) and not counts_up(first):
        raise InputError(f"{table.column_text(0)} numbers the antennas out of order; sort by it")
    if len(waves := np.flatnonzero(table.values.imag.any(axis=0))) == 1:
        return table.column(waves[0])
    for header, (pair, gains_of) in product(headers, _PAIRS.items()):
        names = [re.sub(r"[\W_]", "", str(name).lower()) for name in header]
        if counts_up(first):  # R gives its row names no header, so the names may start one late.
            names = ["", *filter(None, names)][-table.width :]
        found = [n for one in pair for n, name in enumerate(names) if re.fullmatch(one, name)]
        if (
            len(found) == 2 == len({names[n][:2] for n in found})
            and len(names) == table.width
            and names[-1]
        ):
            return np.asarray(gains_of(*(table.column(n).real for n in found)))
    raise InputError(f"its columns could be parts, sizes or phases; {_FORMS}")


def read_gains(path: Path, array: Array) -> tuple[Complex, tuple[str, ...]]:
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
    stamp = opened.stamp if isinstance(opened, Container) else None
    notes = other_array_notes(stamp, array, is_placed=False)
    return gains.astype(complex), (f"read the gains of {len(gains)} antennas", *notes)
