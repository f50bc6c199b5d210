"""The waves that a search for paths correlates with: a table, and what scouts add to it."""

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.estimation.common.wave_tables import (
    DenseScan,
    Table,
    mesh_of_ball,
    scanned_wavelengths,
)
from polardict.estimation.paths.scouts import Scouts
from polardict.model.aperture import Aperture
from polardict.model.scenario import Scenario

# Of more grating lobes than this, as on a plane at 16λ spacing, only the nearest are compared.
_MOST_ALIASES = 1 << 12


def alias_shifts(aperture: Aperture) -> Real:
    """The changes of direction that a lattice cannot see in a plane wave, zero among them."""
    spacings_m = aperture.lattice_spacings_m()
    if spacings_m is None:
        return np.zeros((1, aperture.rank))
    periods = aperture.wavelength_m / spacings_m
    reach = min(2, (_MOST_ALIASES * periods.prod()) ** (1 / aperture.rank) / 2)
    return reach * mesh_of_ball(periods / reach)


class Joined:
    """Two tables as one."""

    def __init__(self, first: Table, second: Table) -> None:
        self._parts, self.is_split = (first, second), first.is_split
        self.sources = np.concatenate([first.sources, second.sources])

    def correlate(self, signals: Complex) -> Complex:
        return np.concatenate([part.correlate(signals) for part in self._parts], axis=1)


class Scan:
    """A table of far sources, if one fits in memory, and scouts for the sources that it lacks."""

    def __init__(
        self, aperture: Aperture, scene: Scenario, table: Table | None, scouts: Scouts
    ) -> None:
        self._aperture, self._table, self.scouts = aperture, table, scouts
        self._inverse_wavelengths = scanned_wavelengths(aperture, scene)
        self.is_split = len(self._inverse_wavelengths) > 1
        self.alias_shifts = alias_shifts(aperture)
        # How many waves compete for the noise. Near ones do not: they must stand out to be sought.
        self.cells = len(table.sources) if table else scouts.far_cells()

    def towards(
        self, signals: Complex, measurements: int, has_signal: bool = False, near_too: bool = True
    ) -> Table | Joined:
        """The table, with the sources that scouts find in ``(S, M)`` signals Aᴴ·y.

        `has_signal` says that these are known to hold more than noise, so faint leads are followed.
        Without `near_too`, a table that covers the users' region serves alone.
        """
        if self._table and not (near_too or self.scouts.region):
            return self._table
        found = self.scouts.sources(signals, measurements, has_signal, self._table is None)
        if self._table and not len(found):
            return self._table
        return Joined(self._table, self.of(found)) if self._table else self.of(found)

    def of(self, sources: Real) -> DenseScan:
        return DenseScan(self._aperture, self._inverse_wavelengths, sources)
