"""A table of the angle between two second-order responses, by their offset on the chart."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Real, blocks
from polardict.model.chart import unit_chirp

_FINEST_FOCUS_STEP_RAD = 0.03
_MOST_ROWS = 1024
_MOST_COLUMNS = 4097
# Covers float32 rounding, which arccos magnifies near 1.
_ROUNDING_RAD = 3e-3


class AngleTable(NamedTuple):
    angles: Real  # [offset in u, offset in focus]; the last u entry is the least of all beyond it
    nearest_beyond: Real  # [offset in focus, offset in u]: the least angle there or further out
    columns_per_alias: float
    rows_per_rad: float
    error_rad: float  # how far the angle can be from that of the nearest entry


def angle_table(antennas: int, focus_span_rad: float) -> AngleTable:
    """A table that reaches `focus_span_rad`. Sizes are rounded so that nearby calls share one."""
    rows = 64 * math.ceil((focus_span_rad / _FINEST_FOCUS_STEP_RAD + 2) / 64)
    coarsening = 2 ** max(math.ceil(math.log2(rows / _MOST_ROWS)), 0)
    return _tabulate(antennas, min(rows, _MOST_ROWS), _FINEST_FOCUS_STEP_RAD * coarsening)


@lru_cache(maxsize=8)
def _tabulate(antennas: int, rows: int, focus_step_rad: float) -> AngleTable:
    length = 2 ** math.ceil(math.log2(40 * antennas))
    columns = min(length // 2 + 1, _MOST_COLUMNS)
    correlation = np.empty((columns, rows + 1), np.float32)
    for block in blocks(rows + 1, 2**20 // length):
        focuses = np.arange(block.start, block.stop)[:, None] * focus_step_rad
        chirps = (np.exp(1j * focuses * unit_chirp(antennas)) / antennas).astype(np.complex64)
        spectrum = np.abs(np.fft.fft(chirps, length)[:, : length // 2 + 1])
        spectrum[:, columns - 1] = spectrum[:, columns - 1 :].max(axis=1)
        correlation[:, block] = spectrum[:, :columns].T
    angles = np.arccos(np.minimum(correlation, 1))
    beyond = np.minimum.accumulate(np.minimum.accumulate(angles[::-1, ::-1], axis=0), axis=1)
    alias_step_rad = 2 * np.pi * np.arange(antennas).std() / length
    return AngleTable(
        angles=angles,
        nearest_beyond=beyond[::-1, ::-1].T.copy(),
        columns_per_alias=float(length),
        rows_per_rad=1 / focus_step_rad,
        error_rad=math.hypot(alias_step_rad, focus_step_rad) / 2 + _ROUNDING_RAD,
    )
