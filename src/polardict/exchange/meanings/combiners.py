"""A file with the matrix A that a simulation uses as its combiner."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import as_numbers
from polardict.base.errors import InputError, about
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.opening import open_file
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.messages import size_text
from polardict.exchange.tables.header import take_header
from polardict.exchange.tables.index import unnamed_data
from polardict.exchange.tables.table import Table


def _matrix(path: Path, variable: str | None) -> Numbers:
    opened = open_file(path, variable)
    if isinstance(opened, Sheet):
        take_header(table := Table(opened), opened)
        return unnamed_data(table, 0.0)
    names = opened.planes() or opened.whole()
    return opened.arrays[opened.choose(names, "combiner", "name it in link.variable", variable)]


def read_combiner(path: Path, variable: str | None, shape: tuple[int, int, int]) -> Numbers:
    """``(P, M)``, for a `shape` of τ, N_RF and M."""
    stacked = shape[0] * shape[1], shape[2]
    with about(path):
        matrix = as_numbers("the combiner", _matrix(path, variable))
        matrix = np.atleast_2d(matrix if matrix.shape == shape else matrix.squeeze())
        if matrix.shape == stacked[::-1] != stacked:
            if matrix.imag.any():
                raise InputError(
                    "is M × P, so the pilots could be A'·H or A.'·H; save the P × M matrix that "
                    "multiplies H"
                )
            matrix = matrix.T
        if matrix.shape not in (shape, stacked):
            raise InputError(
                f"is {size_text(matrix.shape)}, but link.pilot_slots × link.rf_chains rows and "
                f"array.antennas columns make {size_text(stacked)}"
            )
        if not matrix.any():
            raise InputError("the combiner is all zeros")
    return (matrix if matrix.imag.any() else matrix.real).reshape(stacked)
