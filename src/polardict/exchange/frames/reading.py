"""The order in which a table's frame is cut away."""

from pathlib import Path

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import listed
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.frames.header import orient, take_header
from polardict.exchange.frames.index import drop_indices, drop_labels
from polardict.exchange.frames.labels import are_numbered
from polardict.exchange.frames.summaries import drop_summaries
from polardict.exchange.frames.table import Table


def table_of(path: Path, sheet: Sheet) -> Table:
    """The rows of data, and the names of their columns."""
    table = Table(path, sheet)
    orient(table)
    take_header(table, sheet)
    drop_summaries(table)
    return table


def unnamed_data(table: Table, height_m: float) -> Numbers:
    """All the data of a table whose header names no coordinates."""
    drop_labels(table)
    drop_indices(table, height_m)
    if (
        table.names
        and table.width < 8
        and not table.values.imag.any()
        and not are_numbered(table.names)
    ):
        found = ", ".join(repr(name[:20]) for name in table.names)
        raise InputError(f"{table.path}: the columns {found} are not x, y, z or rho, phi_deg")
    if table.names:
        table.notes.append(f"left out the header ({listed(name[:20] for name in table.names)})")
    if not table.width:
        raise InputError(f"{table.path}: no column holds only numbers")
    return np.stack([table.column(index) for index in range(table.width)], axis=1)
