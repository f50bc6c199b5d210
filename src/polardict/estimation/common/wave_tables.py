"""The correlation of antenna signals with waves from every direction and range.

The scanned sources lie about a radian of RMS phase apart, so that Gauss-Newton reaches any wave
from one of them. A scan never forms A·w, and so costs nothing for a new combiner.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real, blocks, ranks_within
from polardict.base.errors import InputError
from polardict.model.aperture import Aperture
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.scenario import Scenario
from polardict.model.waves import phasors

_STEP_RAD = 0.91  # twice the directions of a DFT
_RING_STEP_RAD = 1.2  # midway between two rings, a wave keeps 70 % of its energy
# However small the array, directions are at most this far apart in cosine.
_WIDEST_STEP = 0.5
# Faces of the cube overlap by this factor, so that their meshes leave no seam.
_FACE_OVERLAP = 0.9
# Sources that share an FFT have their curvature rounded to this step, finer than the rings'.
_FOCUS_STEP_RAD = 0.8 * _RING_STEP_RAD
# Parabolas stand for wavefronts from this share of the Fresnel distance outward.
PARABOLIC_SHARE = 0.4
# A beam that moves less than this over the band is scanned at the carrier alone.
_NEGLIGIBLE_SPLIT_RAD = 0.5
MOST_ENTRIES = 1 << 26  # half a gibibyte
# With more, one round of the search would take seconds.
_MOST_SOURCES = 1 << 22
# Distances are so smooth over an array that this many elements fix their expansion.
_FITTED_ELEMENTS = 48


def _require_room(entries: float, most: int) -> None:
    if entries > most:
        raise InputError(
            "the aperture is so wide that a table of its waves would need "
            f"{entries:.2g} entries, past the limit of {most:.2g}"
        )


def mesh_of_ball(steps: Real, most: int = _MOST_SOURCES) -> Real:
    """``(n, len(steps))`` multiples of the steps that cover the unit ball."""
    _require_room(math.prod(2 / steps) / 2, most)
    ticks = [step * np.arange(-round(1 / step), round(1 / step) + 1) for step in steps]
    mesh = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(steps))
    return np.asarray(mesh[np.linalg.norm(np.maximum(np.abs(mesh) - steps / 2, 0), axis=1) <= 1])


def _sphere(scales: Real, most: int) -> Real:
    """Unit vectors, meshed on each face of a cube as finely as the array's extent requires."""
    faces = []
    for normal in range(3):
        steps = _STEP_RAD / np.hypot(np.delete(scales, normal), scales[normal])
        flat = mesh_of_ball(np.minimum(steps, _WIDEST_STEP), most)
        height = np.sqrt(np.maximum(1 - (flat**2).sum(axis=1), 0))
        own = height >= _FACE_OVERLAP * np.abs(flat).max(axis=1)
        faces += [np.insert(flat[own], normal, sign * height[own], axis=1) for sign in (1, -1)]
    return np.concatenate(faces)


def _with_rings(
    aperture: Aperture, cosines: Real, nearest_m: float, most: int = _MOST_SOURCES
) -> Real:
    """Each direction at as many ranges as its foreshortened aperture can tell apart."""
    nearest = aperture.feasible(np.column_stack([cosines, np.full(len(cosines), 1 / nearest_m)]))
    counts = np.ceil(aperture.focus_rad(nearest) / _RING_STEP_RAD).astype(np.intp)
    _require_room(counts.sum(), most)
    sources = np.repeat(nearest, counts, axis=0)
    sources[:, -1] *= (ranks_within(counts) + 0.5) / np.repeat(counts, counts)
    return sources


def _all_sources(aperture: Aperture, nearest_m: float, most: int = _MOST_SOURCES) -> Real:
    scales = aperture.direction_scales
    steps = np.minimum(_STEP_RAD / scales, _WIDEST_STEP)
    cosines = mesh_of_ball(steps, most) if aperture.rank < 3 else _sphere(scales, most)
    return _with_rings(aperture, cosines, nearest_m, most)


class DenseScan:
    """A matrix of every source's response. It serves any array."""

    def __init__(self, aperture: Aperture, inverse_wavelengths: Real, sources: Real) -> None:
        self.sources, self.is_split = sources, len(inverse_wavelengths) > 1
        self._conjugates = aperture.conjugate_waves(sources, inverse_wavelengths)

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
        sources = _with_rings(aperture, mesh_of_ball(periods / lengths), nearest_m)
        tilts, focus_steps, focus_shapes_m = self._expand(aperture, sources)
        patterns, pattern = np.unique(focus_steps, axis=0, return_inverse=True)
        # A beam's bin moves with the frequency, so finer bins keep the rounding small.
        lengths *= 1 + self.is_split
        self._lengths = tuple(lengths)
        shape = (len(inverse_wavelengths), len(patterns), math.prod(self._lengths))
        _require_room(max(math.prod(shape), 4 * len(sources) * shape[0]), MOST_ENTRIES)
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
        shapes_m = shapes * len(shapes) ** 0.5 * _FOCUS_STEP_RAD / aperture.wavenumber
        few = np.random.default_rng(0).permutation(len(elements_m))[:_FITTED_ELEMENTS]
        solver = np.linalg.pinv(np.column_stack([plane, shapes_m])[few]).T
        terms = np.concatenate(
            [
                aperture.waves.distances(sources[part], few)[0] @ solver
                for part in blocks(len(sources), 4096)
            ]
        )
        return terms[:, 1 : 1 + rank], np.rint(terms[:, 1 + rank :]), shapes_m.T

    def correlate(self, signals: Complex) -> Complex:
        """As `DenseScan.correlate`, up to a phase per source."""
        filled = signals.take(self._elements, axis=1)[:, None] * self._dechirps
        spectra = filled.reshape(*filled.shape[:2], *self._sides)
        for axis, length in enumerate(self._lengths, 2):
            spectra = fft.fft(spectra, length, axis)
        spectra = spectra.reshape(len(signals), -1)
        if self.is_split:
            return np.asarray(np.take_along_axis(spectra, self._places, axis=1) * self._recentre)
        return np.asarray(spectra.take(self._places[0], axis=1))


Table = DenseScan | LatticeScan


def scanned_wavelengths(aperture: Aperture, scene: Scenario) -> Real:
    """1/λ on each subcarrier, or on the carrier alone if the beams hardly split."""
    carrier = 1 / aperture.wavelength_m
    offset = np.abs(scene.inverse_wavelengths / carrier - 1).max()
    is_split = offset * aperture.direction_scales.max() >= _NEGLIGIBLE_SPLIT_RAD
    return scene.inverse_wavelengths if is_split else np.array([carrier])


@lru_cache(maxsize=4)
def scan_for(
    array: Array, band: Band | None, nearest_m: float, most_entries: int = MOST_ENTRIES
) -> Table:
    """The table of all directions, from `nearest_m` out to the far field."""
    aperture = Aperture(array, nearest_m)
    inverse_wavelengths = scanned_wavelengths(aperture, Scenario(array, band=band))
    spacings_m = aperture.lattice_spacings_m()
    if spacings_m is not None and nearest_m > PARABOLIC_SHARE * aperture.fresnel_distance_m:
        return LatticeScan(aperture, inverse_wavelengths, nearest_m, spacings_m)
    most = min(most_entries // (len(inverse_wavelengths) * array.antennas), _MOST_SOURCES)
    return DenseScan(aperture, inverse_wavelengths, _all_sources(aperture, nearest_m, most))
