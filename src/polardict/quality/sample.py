"""A fixed sample of users, prepared once so that many grids can be scored against it."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Index, Real, as_points
from polardict.model.chart import Chart
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario
from polardict.quality import kernels
from polardict.quality.angle_table import angle_table
from polardict.quality.dense import dense_best_atoms

_ALIAS, _BEND, _SLACK, _GAMMA, _INVERSE_RANGE = range(5)
_BAND_RAD = 5.0
# With more doubt than this the bounds exclude too few atoms to beat a matrix product.
_DENSE_ABOVE_RAD = 0.4


def _complex(parts: Real) -> Complex:
    rows = np.empty(parts[:, 0].shape, np.complex64)
    rows.real, rows.imag = parts[:, 0], parts[:, 1]
    return rows


class UserSample:
    """Users' responses, sorted by alias. Scores equal a dense product's up to float32 rounding.

    With ``tapered=False`` the responses are atoms instead of channels.
    """

    def __init__(self, scene: Scenario, positions: ArrayLike, tapered: bool = True) -> None:
        self._scene = scene
        self._chart = Chart.of(scene.line)
        self._offsets = scene.line.offsets_m / scene.array.wavelength_m
        marks = self._marks_of(as_points("positions", positions))
        self._order = np.argsort(marks[:, _ALIAS])
        self._marks = marks[self._order]
        self._responses, self._energies, taper_rad = self._build(self._marks, tapered)
        self._marks[:, _SLACK] += taper_rad
        self._mean_slack_rad = float(self._marks[:, _SLACK].mean())
        self._bend_limits = float(self._marks[:, _BEND].min()), float(self._marks[:, _BEND].max())

    def __len__(self) -> int:
        return len(self._order)

    def _build(self, marks: Real, tapered: bool) -> tuple[Real, Real, Real]:
        parts = np.empty((len(marks), 2, len(self._offsets)), np.float32)
        gamma, inverse_range = marks[:, [_GAMMA, _INVERSE_RANGE]].T.copy()
        return parts, *kernels.fill_responses(parts, self._offsets, gamma, inverse_range, tapered)

    def _marks_of(self, points: Real) -> Real:
        gamma, inverse_range = wavefront(points)
        alias, bend = self._chart.locate(gamma, inverse_range)
        misfit_rad = self._chart.misfit_rad(gamma, inverse_range)
        per_wavelength = inverse_range * self._scene.array.wavelength_m
        return np.stack([alias - np.floor(alias), bend, misfit_rad, gamma, per_wavelength], axis=1)

    def _search(self, marks: Real, bend_span_rad: float, skip_own: bool) -> tuple[Real, Index]:
        table = angle_table(self._scene.array.antennas, bend_span_rad)
        band = ((marks[:, _BEND] - marks[:, _BEND].min()) / _BAND_RAD).astype(np.intp)
        order = np.argsort(2 * band + marks[:, _ALIAS])
        marks = marks[order]
        marks[:, _SLACK] += table.slack_rad
        starts = np.flatnonzero(np.diff(band[order], prepend=-1))
        limits = [
            np.minimum.reduceat(marks[:, _BEND], starts),
            np.maximum.reduceat(marks[:, _BEND], starts),
            np.maximum.reduceat(marks[:, _SLACK], starts),
        ]
        fits, chosen = kernels.best_atoms(
            self._responses,
            self._energies,
            self._marks,
            marks,
            np.append(starts, len(marks)),
            np.stack(limits, axis=1),
            self._offsets,
            table.angles,
            table.nearest_beyond,
            table.columns_per_alias,
            table.rows_per_bend,
            np.argsort(order)[self._order] if skip_own else np.full(len(self), -1),
        )
        return fits, order[chosen]

    def best_atoms(self, grid: ArrayLike) -> tuple[Real, Index]:
        """Per user, max_q |w_qᴴh|²/‖h‖² and the row of `grid` that gives it."""
        return self._match(grid, skip_own=False)

    @classmethod
    def closest_pair_fit(cls, scene: Scenario, grid: ArrayLike) -> float:
        """The largest |w_iᴴw_j|² between two different points of a grid."""
        return float(cls(scene, grid, tapered=False)._match(grid, skip_own=True)[0].max())

    def _match(self, grid: ArrayLike, skip_own: bool) -> tuple[Real, Index]:
        marks = self._marks_of(as_points("grid", grid))
        least, most = self._bend_limits
        bend_span_rad = max(marks[:, _BEND].max() - least, most - marks[:, _BEND].min())
        doubt_rad = self._mean_slack_rad + marks[:, _SLACK].mean() + bend_span_rad / 1024
        if doubt_rad > _DENSE_ABOVE_RAD:
            fits, chosen = np.full(len(self), -1.0), np.zeros(len(self), np.intp)
        else:
            fits, chosen = self._search(marks, bend_span_rad, skip_own)
        unsettled = np.flatnonzero(fits < 0)
        if unsettled.size:
            atoms, energies, _ = self._build(marks, tapered=False)
            matrix = _complex(atoms).T / np.sqrt(energies, dtype=np.float32)
            fits[unsettled], chosen[unsettled] = dense_best_atoms(
                _complex(self._responses[unsettled]),
                matrix,
                self._order[unsettled] if skip_own else None,
            )
        user_fits, user_atoms = np.empty_like(fits), np.empty_like(chosen)
        user_fits[self._order], user_atoms[self._order] = fits, chosen
        return user_fits, user_atoms

    def errors(self, grid: ArrayLike) -> Real:
        """Per user, the share of the channel's energy that its best atom misses."""
        return 1 - self.best_atoms(grid)[0]
