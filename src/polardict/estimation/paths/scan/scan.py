"""The waves that are tried for a scene: a table of far ones, and hierarchical searches for more."""

import contextlib
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Index, Real, energy
from polardict.base.errors import InputError
from polardict.estimation.common.wave_tables import (
    MOST_ENTRIES,
    DenseScan,
    Table,
    scan_for,
    scanned_wavelengths,
)
from polardict.estimation.paths.scan.cells import Cells
from polardict.estimation.paths.scan.hierarchical import HierarchicalSearch
from polardict.estimation.paths.scan.subarrays import down_to_gaps, levels_of
from polardict.model.aperture import Aperture
from polardict.model.regions import Site
from polardict.model.scenario import Scenario

# Unless users are nearer, the table ends at the Fresnel distance or at this many radii.
_FAR_RADII = 10
# It goes this much nearer than the nearest user, for scatterers about the users.
_USER_MARGIN = 0.8
# The first stage of a hierarchical search may hold this many values (64 MiB).
_ENTRIES = 1 << 23
# Beams split by about this RMS phase from a sub-band's centre to its edge.
_SPLIT_RAD = 0.7
# So many sub-bands are searched, at so many of the strongest delays. Each costs as much as one.
_MOST_SIGNALS = 3


def _nearest_user_m(scene: Scenario, radius_m: float) -> float:
    """A site may list only its corners, so users may be anywhere between those that it lists."""
    if not isinstance(scene.region, Site):
        return scene.range_min_m
    box_m = float(np.linalg.norm(np.clip(0, *scene.region.bounds_m(scene.array.height_m))))
    return (
        min(scene.range_min_m, max(box_m, radius_m / 4)) if box_m < radius_m else scene.range_min_m
    )


def _sub_bands(aperture: Aperture, scene: Scenario) -> tuple[Index, Real]:
    """``(n, width)`` subcarriers, in runs so narrow that beams hardly split, and each run's 1/λ."""
    order = np.argsort(scene.frequencies_hz)
    inverse_wavelengths = np.broadcast_to(scene.inverse_wavelengths, len(order))
    split_rad = np.ptp(inverse_wavelengths) * aperture.wavelength_m / 2
    runs = max(split_rad * aperture.direction_scales.max() / _SPLIT_RAD, 1)
    width = max(int(len(order) / runs), 1)
    count = min(len(order) // width, _MOST_SIGNALS)
    starts = ((np.arange(count) + 0.5) * len(order) / count - width / 2).astype(np.intp)
    subcarriers = order[starts[:, None] + np.arange(width)]
    return subcarriers, inverse_wavelengths[subcarriers].mean(axis=1)


class Scan:
    """Sources are *far* beyond `far_m`, and *near* from there in to half the array's length.

    `far` is a table, if one fits in memory. `region` covers the users, if some of them are near.
    """

    def __init__(self, scene: Scenario) -> None:
        radius_m = Aperture(scene.array).radius_m
        nearest_m = _nearest_user_m(scene, radius_m)
        self.aperture = Aperture(scene.array, min(nearest_m, radius_m))
        self._levels = levels_of(self.aperture.elements_m)
        self.gapped_levels = down_to_gaps(self._levels)
        self._scanned = scanned_wavelengths(self.aperture, scene)
        self._subcarriers, self._inverse_wavelengths = _sub_bands(self.aperture, scene)
        self.far_m, self.far = self._far_waves(scene, radius_m)
        self.region = None
        if nearest_m < self.far_m:
            bounds_m = scene.region.bounds_m(scene.array.height_m)
            self.region = self._search(Cells.of_box(self.aperture, *bounds_m))

    def _search(self, space: Cells) -> HierarchicalSearch:
        most_cells = _ENTRIES // len(self.aperture.elements_m)
        return HierarchicalSearch(space, self._levels, self._inverse_wavelengths, most_cells)

    def _far_waves(
        self, scene: Scenario, radius_m: float
    ) -> tuple[float, Table | HierarchicalSearch]:
        unlikely_m = max(self.aperture.fresnel_distance_m, _FAR_RADII * radius_m)
        users_m = min(unlikely_m, max(_USER_MARGIN * scene.range_min_m, radius_m))
        # Across wide gaps, a hierarchical search finds what a table would, in far less memory.
        most = _ENTRIES if self.gapped_levels else MOST_ENTRIES
        for far_m in (users_m, unlikely_m):
            with contextlib.suppress(InputError):  # It does not fit in memory.
                return far_m, scan_for(scene.array, scene.band, far_m, most)
        return users_m, self._search(Cells.of_shells(self.aperture, 0, 1 / users_m))

    @cached_property
    def near(self) -> HierarchicalSearch | None:
        if self.far_m <= self.aperture.radius_m:
            return None
        space = Cells.of_shells(self.aperture, 1 / self.far_m, 1 / self.aperture.radius_m)
        return self._search(space)

    @cached_property
    def far_cells(self) -> float:
        """How many different far waves compete for the noise."""
        return self.far.count if isinstance(self.far, HierarchicalSearch) else len(self.far.sources)

    def at_strongest_delays(self, signals: Complex) -> Complex:
        """``(n, sub-bands, M)``: what ``(S, M)`` signals hold at their highest peaks over delay."""
        by_band = signals[self._subcarriers.T].astype(np.complex64, copy=False)
        if len(by_band) == 1:
            return by_band
        by_delay = fft.ifft(by_band, 2 * len(by_band), axis=0)
        totals = energy(by_delay).sum(axis=1)
        is_peak = totals >= np.maximum(np.roll(totals, 1), np.roll(totals, -1))
        order = np.argsort(-totals)
        return np.asarray(by_delay[order[is_peak[order]][:_MOST_SIGNALS]])

    def table_of(self, sources: Real) -> DenseScan:
        return DenseScan(self.aperture, self._scanned, sources)


scan_of = lru_cache(maxsize=4)(Scan)
