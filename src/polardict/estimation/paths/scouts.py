"""Which zooms run on a residual: for far sources, for near ones, and over the users' region."""

from functools import cached_property

import numpy as np
from scipy import fft, special

from polardict.base.arrays import Complex, Mask, Real, energy
from polardict.estimation.paths.cells import Cells
from polardict.estimation.paths.subarrays import Level, down_to_gaps
from polardict.estimation.paths.zoom import Zoom
from polardict.model.aperture import Aperture
from polardict.model.regions import Site
from polardict.model.scenario import Scenario

# The first stage of a zoom that the search rests on may hold this many values (64 MiB).
MAIN_ENTRIES = 1 << 23
# That for near sources runs in every round and mostly finds nothing, so it is small. It grows only
# to keep the subarrays this few: each one more adds its noise to every cell.
_NEAR_ENTRIES, _MOST_SUBARRAYS = 1 << 18, 16
# Beams split by about this RMS phase from a sub-band's centre to its edge.
_SUB_BAND_SPLIT_RAD = 0.7
_MOST_SUB_BANDS = 4  # each costs as much as the first
_MOST_DELAYS = 3  # the strongest; weaker ones wait for a later round
# A near cell is followed if noise has at most this chance of giving any cell as much, and if it
# stands this many times as far above the mean as the best far cell.
_FALSE_ALARM, _NEAR_LEAD = 0.02, 1.1
# Where the first stage is coherent already, a false alarm costs next to no time.
_COHERENT_FALSE_ALARM = 1.0
# How many sources noise may add to a scan, on average, by each zoom.
_FALSE_FINDS = 0.02
# Noise seldom gives a delay this many times the median energy, even from ten measurements.
_CLEAR_DELAY = 2.5
# Four equal subarrays have three relative phases, and each is told to about a part in this many.
_CELLS_PER_PHASE = 10.0


def nearest_user_m(scene: Scenario, radius_m: float) -> float:
    """A site may list only its corners, so users may be anywhere between those that it lists."""
    if not isinstance(scene.region, Site):
        return scene.range_min_m
    box_m = float(np.linalg.norm(np.clip(0, *scene.region.bounds_m(scene.array.height_m))))
    return (
        min(scene.range_min_m, max(box_m, radius_m / 4)) if box_m < radius_m else scene.range_min_m
    )


def _sub_bands(aperture: Aperture, scene: Scenario) -> tuple[np.ndarray, Real]:
    """``(n, width)`` subcarriers, in runs so narrow that beams hardly split, and each run's 1/λ."""
    order = np.argsort(scene.frequencies_hz)
    inverse_wavelengths = np.broadcast_to(scene.inverse_wavelengths, len(order))
    split_rad = np.ptp(inverse_wavelengths) * aperture.wavelength_m / 2
    runs = max(split_rad * aperture.direction_scales.max() / _SUB_BAND_SPLIT_RAD, 1)
    width = max(int(len(order) / runs), 1)
    count = min(len(order) // width, _MOST_SUB_BANDS)
    starts = ((np.arange(count) + 0.5) * len(order) / count - width / 2).astype(np.intp)
    subcarriers = order[starts[:, None] + np.arange(width)]
    return subcarriers, inverse_wavelengths[subcarriers].mean(axis=1)


class Scouts:
    """Sources are *far* beyond `far_m`, and *near* from there in to half the array's length.

    The search for near ones may take `spare_entries`, where that is cheap beside the rest.
    """

    def __init__(
        self,
        aperture: Aperture,
        scene: Scenario,
        levels: list[Level],
        far_m: float,
        spare_entries: int = 0,
    ) -> None:
        self._aperture, self._levels, self._far_m = aperture, levels, far_m
        self._subcarriers, self._inverse_wavelengths = _sub_bands(aperture, scene)
        antennas, self.gapped_levels = scene.array.antennas, down_to_gaps(levels)
        self._main_cells = MAIN_ENTRIES // antennas
        self._near = self.region = None
        if far_m > aperture.radius_m:
            space = Cells.of_shells(aperture, 0, 1 / far_m, 1 / aperture.radius_m)
            self._near = self._zoom(space, max(_NEAR_ENTRIES, spare_entries) // antennas)
            if self._near.subarrays > _MOST_SUBARRAYS:
                self._near = self._zoom(space, self._main_cells, _MOST_SUBARRAYS)
        if nearest_user_m(scene, aperture.radius_m) < far_m:
            space = Cells.of_box(aperture, *scene.region.bounds_m(scene.array.height_m))
            self.region = self._zoom(space, self._main_cells)

    def _zoom(self, space: Cells, most_cells: int, subarrays: int = 1) -> Zoom:
        return Zoom(space, self._levels, self._inverse_wavelengths, most_cells, subarrays)

    @cached_property
    def far(self) -> Zoom:
        return self._zoom(Cells.of_shells(self._aperture, 0, 1 / self._far_m), self._main_cells)

    def far_cells(self) -> float:
        """How many different waves the far zoom can give. Past a point, wider gaps add none."""
        phases = min(self.far.subarrays - 1, np.finfo(np.float32).precision * 5)
        return float(min(self.far.fine_cells, len(self.far.cells) * _CELLS_PER_PHASE**phases))

    def _strongest_delays(self, signals: Complex) -> tuple[Complex, bool]:
        """``(n, sub-bands, M)`` signals at the highest peaks over delay, and if one is no noise."""
        by_band = signals[self._subcarriers.T].astype(np.complex64, copy=False)
        if len(by_band) == 1:
            return by_band, False
        by_delay = fft.ifft(by_band, 2 * len(by_band), axis=0)
        totals = energy(by_delay).sum(axis=1)
        around = np.concatenate([totals[-1:], totals, totals[:1]])
        order = np.argsort(-totals)
        peaks = order[(totals >= np.maximum(around[:-2], around[2:]))[order]]
        median = (totals[order[len(by_band) - 1]] + totals[order[len(by_band)]]) / 2
        return by_delay[peaks[:_MOST_DELAYS]], bool(totals[order[0]] > _CLEAR_DELAY * median)

    def _near_cells(self, zoom: Zoom) -> Mask:
        return np.asarray(zoom.cells.centres[:, -1] > 1 / self._far_m)

    def _has_near_lead(self, zoom: Zoom, energies: Real, has_signal: bool) -> Mask:
        """Which delays are worth following, from their ``(n, Q)`` coarse energies."""
        mean = energies.mean(axis=1)
        is_near = self._near_cells(zoom)
        near, far = (energies[:, part].max(axis=1) - mean for part in (is_near, ~is_near))
        # In noise, the energy of n beams has a gamma distribution of shape n.
        beams = zoom.subarrays * len(self._subcarriers)
        chance = _FALSE_ALARM if zoom.subarrays > 1 else _COHERENT_FALSE_ALARM
        by_chance = special.gammainccinv(beams, chance / energies.size) / beams - 1
        stands_out = near > by_chance * mean
        # Behind few measurements, even a strong wave stands little above its own side lobes.
        stands_out[0] |= has_signal
        return np.asarray(stands_out & (near > _NEAR_LEAD * far))

    def _least_share(self, zoom: Zoom, measurements: int) -> float:
        """The share of a signal's energy that the zoom's best wave seldom takes from noise."""
        bands, delays = self._subcarriers.shape
        antennas = len(self._aperture.elements_m)
        free = min(measurements, antennas)
        chance = _FALSE_FINDS / (zoom.fine_cells * delays)
        return float(special.betainccinv(bands, bands * (free - 1), chance) * free / antennas)

    def sources(self, signals: Complex, measurements: int, has_signal: bool, far_too: bool) -> Real:
        """The best few sources for ``(S, M)`` antenna signals."""
        by_delay, is_clear = self._strongest_delays(signals)
        found = []
        if far_too:
            peaks = map(self.far.peak, by_delay, self.far.coarse_energies(by_delay))
            found = [source for source, _ in peaks]
        for zoom in filter(None, (self._near, self.region)):
            energies, followed = zoom.coarse_energies(by_delay), np.ones(len(by_delay), bool)
            if zoom is self._near:
                followed = self._has_near_lead(zoom, energies, has_signal or is_clear)
            # The search's threshold counts far waves only, so in noise these need their own.
            for source, share in map(zoom.peak, by_delay[followed], energies[followed]):
                if is_clear or share > self._least_share(zoom, measurements):
                    found.append(source)
        return np.reshape(found, (-1, self._aperture.rank + 1))

    def near_sources(self, signals: Complex) -> Real:
        """The best near cells at the strongest delay, however faint their lead."""
        if self._near is None:
            return np.zeros((0, self._aperture.rank + 1))
        strongest = self._strongest_delays(signals)[0][:1]
        energies = self._near.coarse_energies(strongest)[0]
        return self._near.best_cells(strongest[0], energies * self._near_cells(self._near)).sources

    def region_cells(self, signals: Complex) -> Cells:
        """The cells of the users' region that hold most of these signals' strongest delay."""
        assert self.region is not None
        strongest = self._strongest_delays(signals)[0][:1]
        return self.region.best_cells(strongest[0], self.region.coarse_energies(strongest)[0])
