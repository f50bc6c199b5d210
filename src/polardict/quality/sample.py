"""A fixed sample of users, prepared once so that many grids can be scored against it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Index, Real, as_points
from polardict.model.response import place, wavefront
from polardict.model.scenario import Scenario
from polardict.quality.line_search import LineSearch
from polardict.quality.pivot_search import PivotSearch
from polardict.quality.responses import Responses

# Listed elements this close to a uniform line change no fit beyond float32 rounding.
_ON_LINE_WAVELENGTHS = 1e-6


class UserSample:
    """Users, prepared for finding their best atoms: the maximum in the paper's eq. (14).

    The result equals a dense product's up to float32 rounding, on any array. Memory grows with
    the users and with the dictionary, but not with users times antennas.

    Parameters
    ----------
    scene
        Its array and carrier give the responses.
    positions
        ``(n, 3)`` users, in metres.
    tapered
        Whether amplitudes fall with each element's distance, as a channel's do and an atom's not.

    Examples
    --------
    >>> users = UserSample(Scenario(), [[10, 2, -15], [20, -5, -15]])
    >>> users.best_atoms([[20, -5, -15], [10, 2, -15]])[1]
    array([1, 0])
    """

    def __init__(self, scene: Scenario, positions: ArrayLike, tapered: bool = True) -> None:
        self._positions, self._tapered = as_points("positions", positions).copy(), bool(tapered)
        self._responses, self._by_table = Responses(scene.array), None
        array, line = scene.array, scene.array.line
        if line and np.allclose(
            line.positions_m, array.positions_m, 0, _ON_LINE_WAVELENGTHS * line.wavelength_m
        ):
            self._by_table = LineSearch(line, *wavefront(self._positions), self._tapered)

    def __len__(self) -> int:
        return len(self._positions)

    @cached_property
    def _sources(self) -> Real:
        return self._responses.sources(self._positions)

    @cached_property
    def _by_pivots(self) -> PivotSearch:
        return PivotSearch(self._responses, self._sources, self._tapered)

    def _settle(self, fits: Real, chosen: Index, grid: Real) -> tuple[Real, Index]:
        """Fill in the users whose fit is still −1."""
        left = np.flatnonzero(fits < 0)
        if left.size == len(self):
            return self._by_pivots.best_atoms(self._responses.sources(grid))
        if left.size:
            atoms = self._responses.rows(self._responses.sources(grid))
            fits[left], chosen[left] = self._responses.dense_search(
                self._sources[left], self._tapered, atoms
            )
        return fits, chosen

    def best_atoms(self, grid: ArrayLike) -> tuple[Real, Index]:
        """Per user, max_q |w_qᴴh|²/‖h‖² and the row of the ``(Q, 3)`` `grid` that gives it."""
        points = as_points("grid", grid)
        if self._by_table is None:
            return self._by_pivots.best_atoms(self._responses.sources(points))
        return self._settle(*self._by_table.best_atoms(*wavefront(points)), points)

    def errors(self, grid: ArrayLike) -> Real:
        """Per user, the share of the channel's energy that its best atom misses: ``(n,)``."""
        return 1 - self.best_atoms(grid)[0]

    def wavefront_errors(self, gamma: Real, inverse_range: Real) -> Real:
        """`errors` on a line, of atoms given by their ``(Q,)`` Γ and 1/R per metre."""
        if self._by_table is None:
            return self.errors(place(gamma, inverse_range, 0))
        fits, chosen = self._by_table.best_atoms(gamma, inverse_range)
        if fits.min() < 0:
            fits = self._settle(fits, chosen, place(gamma, inverse_range, 0))[0]
        return 1 - fits

    @classmethod
    def closest_pair_fit(cls, scene: Scenario, grid: ArrayLike) -> float:
        """The largest |w_iᴴw_j|² between two different points of a ``(Q, 3)`` grid."""
        own = cls(scene, as_points("grid", grid), tapered=False)
        fits = np.full(len(own), -1.0)
        if own._by_table:
            fits = own._by_table.best_atoms(*wavefront(own._positions), skip_own=True)[0]
        if (left := np.flatnonzero(fits < 0)).size:
            atoms = own._responses.rows(own._sources)
            fits[left] = own._responses.dense_search(own._sources[left], False, atoms, left)[0]
        return float(fits.max())
