"""Boxes of sources, cut until subarrays of some size cannot tell a box's points apart."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from polardict.base.arrays import Index, Mask, Real, blocks, energy, ranks_within
from polardict.estimation.paths.scan.subarrays import Level
from polardict.model.aperture import Aperture

# The RMS phase across a finished box, along each axis. A wave from an average point in it keeps
# 80 % of its energy at the centre.
_WIDTH_RAD = 1.0
# A box that needs more cuts than this is halved first, because its parts may need fewer.
_MOST_PARTS = 6
# The distances of this many boxes, 2 MiB, stay in the cache.
_BLOCK_CELLS = 256


@dataclass(frozen=True)
class Cells:
    """Boxes in a source's own coordinates (u…, 1/R), or in x, y, z if `in_metres`."""

    aperture: Aperture
    centres: Real
    half_widths: Real
    in_metres: bool = False

    @classmethod
    def of_shells(cls, aperture: Aperture, *inverse_ranges: float) -> "Cells":
        """All directions, between each two of these values of 1/R."""
        # Seen from a solid array, directions are points on the faces of a cube.
        ways = np.vstack([np.eye(3), -np.eye(3)]) if aperture.rank == 3 else [[0] * aperture.rank]
        shells = list(zip(inverse_ranges, np.diff(inverse_ranges) / 2, strict=False))
        centres = [[*way, low + half] for low, half in shells for way in ways]
        half_widths = [[*(1 - np.abs(way)), half] for _, half in shells for way in ways]
        return cls(aperture, np.array(centres), np.array(half_widths))

    @classmethod
    def of_box(cls, aperture: Aperture, low_m: Real, high_m: Real) -> "Cells":
        return cls(aperture, (high_m + low_m)[None] / 2, (high_m - low_m)[None] / 2, True)

    @classmethod
    def about(cls, aperture: Aperture, source: Real, steps_rad: Real) -> "Cells":
        """The box that `Aperture.moved` reaches from a source, with steps of up to these sizes."""
        turned = steps_rad[:-1] @ np.abs(aperture.turns(source))
        half_widths = np.append(np.minimum(turned, 1), steps_rad[-1] / aperture.focus_scale_m)
        low, high = source - half_widths, source + half_widths
        low[-1], high[-1] = aperture.feasible(np.stack([low, high]))[:, -1]
        return cls(aperture, (high + low)[None] / 2, (high - low)[None] / 2)

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, rows: Index | Mask | slice) -> "Cells":
        return replace(self, centres=self.centres[rows], half_widths=self.half_widths[rows])

    def _sources_at(self, points: Real) -> Real:
        aperture = self.aperture
        return aperture.feasible(aperture.sources_of(points) if self.in_metres else points)

    @property
    def sources(self) -> Real:
        return self._sources_at(self.centres)

    def thirds(self) -> "Cells":
        """Each box cut in three along every axis that is not far thinner than the others."""
        is_wide = self.half_widths.mean(axis=0) > self.half_widths.mean(axis=0).max() / 3
        shifts = np.array(
            list(product(*[(0, -2 / 3, 2 / 3) if wide else (0,) for wide in is_wide]))
        )
        centres = self.centres[:, None] + shifts * self.half_widths[:, None]
        half_widths = np.repeat(self.half_widths / np.where(is_wide, 3, 1), len(shifts), axis=0)
        return replace(self, centres=centres.reshape(half_widths.shape), half_widths=half_widths)

    def cuts_needed(self, level: Level) -> Real:
        """``(n, axes)``: into how many parts these subarrays resolve each box along each axis."""
        if len(self) > _BLOCK_CELLS:
            parts = blocks(len(self), _BLOCK_CELLS)
            return np.concatenate([self[part].cuts_needed(level) for part in parts])
        axes = np.eye(self.centres.shape[1])
        offsets = np.vstack([0 * axes[0], axes, -axes]) * self.half_widths[:, None]
        sources = self._sources_at(self.centres[:, None] + offsets)
        extra_m = self.aperture.waves.distances(sources, level.pairs.ravel())[0]
        first_m, second_m = np.split(extra_m[:, 1:] - extra_m[:, :1], 2, axis=-1)
        # A difference of two antennas has twice the variance of one.
        to_faces_m = np.sqrt(energy(first_m - second_m) / level.pairs.size)
        widths_m = 2 * to_faces_m.reshape(len(self), 2, -1).max(axis=1)
        return np.asarray(widths_m * self.aperture.wavenumber / _WIDTH_RAD)

    def count_for(self, level: Level) -> float:
        """About how many waves in these boxes the level's subarrays tell apart."""
        return float(np.maximum(self.cuts_needed(level), 1).prod(axis=1).sum())

    def _cut(self, needed: Real) -> "Cells":
        """Each box in equal parts along the axis that needs it most."""
        parts = np.maximum(np.ceil(needed.max(axis=1)), 1).astype(np.intp)
        parts[parts > _MOST_PARTS] = 2
        rows = np.repeat(np.arange(len(self)), parts)
        centres, half_widths = self.centres[rows], self.half_widths[rows]
        along = np.arange(len(rows)), needed.argmax(axis=1)[rows]
        half_widths[along] /= parts[rows]
        centres[along] += half_widths[along] * (2 * ranks_within(parts) + 1 - parts[rows])
        cells = replace(self, centres=centres, half_widths=half_widths)
        if self.in_metres or self.aperture.rank == 3:
            return cells
        least_cosines = np.maximum(np.abs(centres) - half_widths, 0)[:, :-1]
        return cells[np.vecdot(least_cosines, least_cosines) < 1]

    def resolved(self, level: Level, most: int) -> tuple["Cells", bool]:
        """The boxes cut as finely as `level` needs, or until they pass `most`; and if done."""
        cells = self
        while len(cells) <= most:
            needed = cells.cuts_needed(level)
            if needed.max() <= 1:
                return cells, True
            cells = cells._cut(needed)
        return cells, False
