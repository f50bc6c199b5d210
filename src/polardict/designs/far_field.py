"""The oversampled plane-wave dictionary."""

from functools import cache
from itertools import product

import numpy as np

from polardict.base.arrays import Index, Real
from polardict.base.errors import require_count
from polardict.base.streams import Stream, generator
from polardict.designs.cells import busiest, fineness_for
from polardict.designs.dictionary import Dictionary
from polardict.designs.screening import best_of
from polardict.designs.training import TrainingUsers
from polardict.model.array import Array
from polardict.model.chart import alias_periods
from polardict.model.response import place
from polardict.model.scenario import Scenario
from polardict.model.waves import sources_at

# A wave from this many times D²/2λ away is plane to a microradian across an aperture D.
_RING_SCALES_AWAY = 2e6
_USERS_PER_ATOM = 30
_HELD_OUT = 5000
# The second axis' points per beamwidth, relative to the first's.
_ASPECTS = (0.5, 0.7, 1, 1.4, 2)
# A finer lattice than the size allows, of which the points with the fewest users are dropped.
_SURPLUSES = (1, 1.05, 1.12, 1.25)


def _principal_axes(array: Array) -> tuple[Real, Real, Real]:
    """Unit vectors as columns, the array's relative spread along each, and their alias periods."""
    covariance, periods = np.cov(array.positions_m.T), alias_periods(array)
    variances, axes = np.diag(covariance), np.eye(3)
    if np.abs(covariance - np.diag(variances)).max() > 1e-3 * variances.max():
        (variances, axes), periods = np.linalg.eigh(covariance), np.full(3, 4.0)
    order = np.argsort(-variances, kind="stable")
    spreads = np.sqrt(np.maximum(variances[order] / variances.max(), 0))
    return axes[:, order], spreads, periods[order]


class _Directions:
    """Users' direction cosines along the array's two longest axes, and lattices over them."""

    def __init__(self, array: Array, users: Real) -> None:
        self._axes, self._spreads, periods = _principal_axes(array)
        self._cosines = (sources_at(users)[:, :3] @ self._axes).T
        self._middle = np.median(self._cosines[:2], axis=1, keepdims=True)
        self._periods = periods[:2, None]

    def _lattice(self, fineness: float, aspect: float) -> tuple[Index, Real]:
        """Each user's cell, alike for aliases, and the two cosines of its centre."""
        densities = fineness * self._spreads[:2, None] * [[1], [aspect]]
        per_period = np.maximum(np.rint(densities * self._periods), 1)
        steps = self._periods / per_period
        first, second = (self._cosines[:2] - self._middle) / steps
        row = np.rint(second)
        stagger = row % per_period[1] % 2 / 2
        column = np.rint(first - stagger)
        # Only an array with depth can tell its front from its back.
        side = (self._cosines[2] < 0) & (self._spreads[2] > 1e-3)
        cells = np.vstack([[column, row] % per_period, side]).astype(np.intp)
        return cells, self._middle + steps * [column + stagger, row]

    def cells(self, fineness: float, aspect: float) -> Index:
        return self._lattice(fineness, aspect)[0]

    def unit_vectors(self, fineness: float, aspect: float, size: int) -> Real:
        cells, centres = self._lattice(fineness, aspect)
        kept = busiest(cells, size)
        first = np.clip(centres[0, kept], -1, 1)
        room = np.sqrt(1 - first**2)
        second = np.clip(centres[1, kept], -room, room)
        third = np.copysign(np.sqrt(np.maximum(room**2 - second**2, 0)), self._cosines[2, kept])
        return np.asarray(np.c_[first, second, third] @ self._axes.T)


def _on_any_array(scene: Scenario, size: int) -> Real:
    array, users = scene.array, TrainingUsers(scene, _HELD_OUT, generator(0, Stream.DESIGN))
    directions = _Directions(array, users.draw(max(_USERS_PER_ATOM * size, _HELD_OUT)))
    aperture_m = np.linalg.norm(np.ptp(array.positions_m, axis=0)) + array.wavelength_m
    range_m = _RING_SCALES_AWAY * aperture_m**2 / (2 * array.wavelength_m)

    @cache
    def fineness(aspect: float) -> float:
        return fineness_for(lambda value: directions.cells(value, aspect), size)

    def grid_of(shape: tuple[float, float]) -> Real:
        aspect, surplus = shape
        return np.asarray(
            range_m * directions.unit_vectors(surplus * fineness(aspect), aspect, size)
        )

    return grid_of(best_of(scene, users.held_out, [*product(_ASPECTS, _SURPLUSES)], grid_of))


def far_field_grid(scene: Scenario, size: int) -> Real:
    """Very distant points, whose responses are plane waves, even in the users' direction cosines.

    Where those directions alias, one period is enough, and no atom repeats another. A uniform line
    gets `size` values of Γ. Any other array gets a staggered lattice along its two longest axes,
    whose proportions are chosen by NMSE_opt on a fixed sample of users.

    Parameters
    ----------
    scene
        The array and its users.
    size
        The most atoms.

    Returns
    -------
    grid
        ``(Q, 3)`` points, in metres.

    Examples
    --------
    >>> far_field_grid(Scenario(), 258).shape
    (258, 3)
    """
    size = require_count("size", size)
    if scene.array.line is None:
        return _on_any_array(scene, size)
    scene = scene.levelled()
    half_span = min(scene.gamma_max, 0.5 / scene.line.spacing_wavelengths)
    gamma = half_span * (2 * np.arange(size) - size + 1) / size
    inverse_range = np.full(size, 1 / (_RING_SCALES_AWAY * scene.line.ring_scale_m))
    return place(gamma, inverse_range, scene.array.height_m)


def design(scene: Scenario, size: int) -> Dictionary:
    return Dictionary(far_field_grid(scene, size))
