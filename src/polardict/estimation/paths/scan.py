"""The correlation of antenna signals with waves from every direction and range.

The scanned sources lie about a radian of RMS phase apart, so that Gauss-Newton reaches any wave
from one of them. A scan never forms A·w, and so costs nothing for a new combiner.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.errors import InputError
from polardict.estimation.paths.aperture import Aperture
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.response import extra_distances, phasors
from polardict.model.scenario import Scenario

_STEP_RAD = 0.91  # twice the directions of a DFT
_RING_STEP_RAD = 1.2
# A beam that moves less than this over the band is scanned at the carrier alone.
_NEGLIGIBLE_SPLIT_RAD = 0.5
_MOST_ENTRIES = 1 << 26
_MOST_SOURCES = 1 << 22
_FITTED_ELEMENTS = 48


def _require_room(entries: float, most: int = _MOST_ENTRIES) -> None:
    if entries > most:
        raise InputError(
            "paths cannot scan this array and band: the aperture is so wide, or the users so near, "
            f"that it needs {entries:.2g} values, past the limit of {most:.2g}"
        )


def _mesh(steps: Real) -> Real:
    """``(n, len(steps))`` multiples of the steps that cover the unit ball."""
    _require_room(math.prod(2 / steps), _MOST_SOURCES)
    ticks = [step * np.arange(-round(1 / step), round(1 / step) + 1) for step in steps]
    mesh = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(steps))
    return np.asarray(mesh[np.linalg.norm(np.maximum(np.abs(mesh) - steps / 2, 0), axis=1) <= 1])


def _sphere(scales: Real) -> Real:
    """Unit vectors, meshed on each face of a cube as finely as the array's extent requires."""
    faces = []
    for normal in range(3):
        flat = _mesh(
            np.minimum(_STEP_RAD / np.hypot(np.delete(scales, normal), scales[normal]), 0.5)
        )
        height = np.sqrt(np.maximum(1 - (flat**2).sum(axis=1), 0))
        own = height >= 0.9 * np.abs(flat).max(axis=1)
        faces += [np.insert(flat[own], normal, sign * height[own], axis=1) for sign in (1, -1)]
    return np.concatenate(faces)


def _with_rings(aperture: Aperture, cosines: Real, nearest_m: float) -> Real:
    """Each direction at as many ranges as its foreshortened aperture can tell apart."""
    nearest = aperture.feasible(np.column_stack([cosines, np.full(len(cosines), 1 / nearest_m)]))
    counts = np.ceil(aperture.focus_rad(nearest) / _RING_STEP_RAD).astype(np.intp)
    _require_room(counts.sum(), _MOST_SOURCES)
    sources = np.repeat(nearest, counts, axis=0)
    rings = np.arange(len(sources)) - np.repeat(np.cumsum(counts) - counts, counts)
    sources[:, -1] *= (rings + 0.5) / np.repeat(counts, counts)
    return sources


class DenseScan:
    """A matrix of every source's response. It serves any array."""

    def __init__(self, aperture: Aperture, inverse_wavelengths: Real, nearest_m: float) -> None:
        scales = aperture.direction_scales
        cosines = (
            _mesh(np.minimum(_STEP_RAD / scales, 0.5)) if aperture.rank < 3 else _sphere(scales)
        )
        self.sources = _with_rings(aperture, cosines, nearest_m)
        self.is_split = len(inverse_wavelengths) > 1
        self.alias_shifts: Real = np.zeros((1, aperture.rank))
        shape = (len(inverse_wavelengths), len(aperture.elements_m), len(self.sources))
        _require_room(math.prod(shape))
        self._conjugates = np.empty(shape, np.complex64)
        for block in blocks(shape[2], 2**20 // (shape[0] * shape[1])):
            extra_m = aperture.distances(self.sources[block])[0].T
            cycles = -inverse_wavelengths[:, None, None] * extra_m
            self._conjugates[..., block] = phasors(cycles, np.complex64)

    def correlate(self, signals: Complex) -> Complex:
        """wᴴz for ``(n, M)`` rows z, as ``(n, Q)``. Under beam split, row s is subcarrier s."""
        if self.is_split:
            return np.asarray((signals[:, None] @ self._conjugates)[:, 0])
        return np.asarray(signals @ self._conjugates[0])


class LatticeScan:
    """On a rectangular lattice, one FFT serves all sources that share a quadratic phase."""

    def __init__(
        self, aperture: Aperture, inverse_wavelengths: Real, nearest_m: float, spacings_m: Real
    ) -> None:
        corner_m = aperture.elements_m.min(axis=0)
        cells = np.rint((aperture.elements_m - corner_m) / spacings_m).astype(np.intp)
        self._sides = tuple(cells.max(axis=0) + 1)
        # The element in each cell of the lattice, or −1.
        self._elements = np.full(math.prod(self._sides), -1)
        self._elements[np.ravel_multi_index(tuple(cells.T), self._sides)] = np.arange(len(cells))
        self.is_split = len(inverse_wavelengths) > 1
        lengths = np.array([fft.next_fast_len(2 * side) for side in self._sides])
        periods = aperture.wavelength_m / spacings_m
        sources = _with_rings(aperture, _mesh(periods / lengths), nearest_m)
        tilts, focus_steps, focus_shapes_m = self._expand(aperture, sources)
        patterns, pattern = np.unique(focus_steps, axis=0, return_inverse=True)
        # A beam's bin moves with the frequency, so finer bins keep the rounding small.
        lengths *= 1 + self.is_split
        self._lengths = tuple(lengths)
        shape = (len(inverse_wavelengths), len(patterns), math.prod(self._lengths))
        _require_room(max(math.prod(shape), 4 * len(sources) * shape[0]))
        bins = np.rint(tilts * spacings_m * lengths * inverse_wavelengths[:, None, None])
        places = np.ravel_multi_index(
            (pattern, *np.moveaxis(bins.astype(np.intp), 2, 0)), (len(patterns), *lengths), "wrap"
        )
        if self.is_split:
            kept = np.arange(len(sources))
            # The FFT counts from the corner, and delays from the centre.
            self._recentre = phasors(bins @ (corner_m / spacings_m / lengths), np.complex64)
        else:
            # Grating lobes share a bin. The one nearest broadside stands for them.
            order = np.argsort(np.linalg.norm(sources[:, :-1], axis=1), kind="stable")
            kept = order[np.unique(places[0, order], return_index=True)[1]]
        self.alias_shifts = 2 * _mesh(periods / 2)
        self.sources, self._places = sources[kept], places[:, kept]
        cycles = inverse_wavelengths[:, None, None] * (patterns @ focus_shapes_m)
        self._dechirps = phasors(-cycles, np.complex64).take(self._elements, axis=2)
        self._dechirps *= self._elements >= 0

    @staticmethod
    def _expand(aperture: Aperture, sources: Real) -> tuple[Real, Real, Real]:
        """r_m − R ≈ −tilt·p_m + Σ_i steps_i·shape_i[m] + constant, with whole steps."""
        elements_m, rank = aperture.elements_m, aperture.rank
        plane = np.column_stack([np.ones(len(elements_m)), -elements_m])
        first, second = np.triu_indices(rank)
        squares = elements_m[:, first] * elements_m[:, second]
        squares -= plane @ np.linalg.lstsq(plane, squares)[0]
        shapes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
        shapes = shapes[:, sizes > 1e-6 * aperture.radius_m**2]
        shapes_m = shapes * len(shapes) ** 0.5 * 0.8 * _RING_STEP_RAD / aperture.wavenumber
        # The distances are so smooth that a few elements fix the fit.
        few = np.random.default_rng(0).permutation(len(elements_m))[:_FITTED_ELEMENTS]
        solver = np.linalg.pinv(np.column_stack([plane, shapes_m])[few]).T
        terms = np.concatenate(
            [
                extra_distances(elements_m[few], sources[part, :-1], sources[part, -1])[0] @ solver
                for part in blocks(len(sources), 4096)
            ]
        )
        return terms[:, 1 : 1 + rank], np.rint(terms[:, 1 + rank :]), shapes_m.T

    def correlate(self, signals: Complex) -> Complex:
        """As `DenseScan.correlate`, up to a phase per source."""
        filled = signals.take(self._elements, axis=1)[:, None] * self._dechirps
        axes = range(2, 2 + len(self._sides))
        spectra = fft.fftn(filled.reshape(*filled.shape[:2], *self._sides), self._lengths, axes)
        spectra = spectra.reshape(len(signals), -1)
        if self.is_split:
            return np.asarray(np.take_along_axis(spectra, self._places, axis=1) * self._recentre)
        return np.asarray(spectra.take(self._places[0], axis=1))


Scan = DenseScan | LatticeScan


@lru_cache(maxsize=4)
def scan_for(array: Array, band: Band | None, nearest_m: float) -> Scan:
    """The scan of all directions, from `nearest_m` out to the far field."""
    aperture = Aperture(array, nearest_m)
    inverse_wavelengths = Scenario(array, band=band).inverse_wavelengths
    carrier = 1 / array.wavelength_m
    split_rad = np.abs(inverse_wavelengths / carrier - 1).max() * aperture.direction_scales.max()
    if split_rad < _NEGLIGIBLE_SPLIT_RAD:
        inverse_wavelengths = np.array([carrier])
    spacings_m = aperture.lattice_spacings_m()
    if spacings_m is not None and nearest_m > 0.4 * aperture.fresnel_distance_m:
        return LatticeScan(aperture, inverse_wavelengths, nearest_m, spacings_m)
    return DenseScan(aperture, inverse_wavelengths, nearest_m)
