"""What an array can tell about a point: one to three direction cosines, and the inverse range.

These are the coordinates in which estimators move the sources of `Waves`. The direction cosines are
along the axes in which the array extends, and steps are in radians of RMS phase.
"""

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, blocks
from polardict.model.array import Array
from polardict.model.waves import Waves, tangents

# An array thinner than this in some direction is flat: the phase error is under −50 dB.
_FLAT_WAVELENGTHS = 4e-4

# An element this near a lattice point is on it: its phase is then right to 4°.
_LATTICE_WAVELENGTHS = 0.01
# An FFT over a lattice with more points than this for each element costs more than a matrix.
_MOST_POINTS_PER_ELEMENT = 32
# Tables of waves are built in blocks that stay in the cache.
_BLOCK_ENTRIES = 1 << 18


class Aperture:
    """`nearest_m` is the range of the nearest source that is expected, if it is very near."""

    def __init__(self, array: Array, nearest_m: float = np.inf) -> None:
        positions_m, self.wavelength_m = array.positions_m, array.wavelength_m
        moments, principal = np.linalg.eigh(positions_m.T @ positions_m / len(positions_m))
        least_m2 = min((_FLAT_WAVELENGTHS * self.wavelength_m) ** 2, moments[-1] / 2)
        self.rank = int((moments > least_m2).sum())
        upright = np.flatnonzero((positions_m**2).mean(axis=0) > least_m2)
        # The frame's own axes keep a rectangular lattice aligned, where principal ones may turn.
        self.axes = np.eye(3)[upright] if len(upright) == self.rank else principal.T[-self.rank :]
        self.elements_m = positions_m @ self.axes.T
        # On the carrier.
        self.waves = Waves(self.elements_m, np.array([1 / self.wavelength_m]))
        squares_m2 = (self.elements_m**2).sum(axis=1)
        self.radius_m = float(np.sqrt(squares_m2.max()))
        # Nearer than a few radii, a source's response is so free that it mostly fits noise.
        self._least_range_m = min(nearest_m / 2, 3 * self.radius_m)
        self.wavenumber = 2 * np.pi / self.wavelength_m
        # Radians of RMS phase per unit of each direction cosine, and per unit of 1/R.
        floor_m = 1e-3 * self.radius_m
        self.direction_scales = self.wavenumber * np.maximum(self.elements_m.std(axis=0), floor_m)
        squares_spread_m2 = max(squares_m2.std(), *(self.elements_m**2).std(axis=0))
        self.focus_scale_m = self.wavenumber / 2 * max(squares_spread_m2, 0.1 * self.radius_m**2)
        self.angles, self._flat_turns = min(self.rank, 2), np.diag(1 / self.direction_scales)

    @property
    def fresnel_distance_m(self) -> float:
        """0.5·√(D³/λ), beyond which a wavefront across the aperture D is nearly a parabola."""
        return float(0.5 * np.sqrt((2 * self.radius_m) ** 3 / self.wavelength_m))

    def conjugate_waves(self, sources: Real, inverse_wavelengths: Real) -> Complex:
        """exp(+j2π(r_m − R)/λ) in single precision, ``(wavelengths, M, Q)``."""
        shape = (len(inverse_wavelengths), len(self.elements_m), len(sources))
        waves, table = Waves(self.elements_m, inverse_wavelengths), np.empty(shape, np.complex64)
        for block in blocks(shape[2], _BLOCK_ENTRIES // (shape[0] * shape[1])):
            responses = waves.response(sources[block], dtype=np.complex64)
            np.conjugate(responses.transpose(1, 2, 0), out=table[..., block])
        return table

    def turns(self, sources: Real) -> Real:
        """``(..., angles, rank)``: the changes of u that each turn the phase by a radian RMS."""
        if self.rank < 3:
            return self._flat_turns
        ways = tangents(sources)
        return np.asarray(ways / np.linalg.norm(ways * self.direction_scales, axis=-1)[..., None])

    def phase_slopes(self, sources: Real, extra_m: Real, stretch: Real) -> Real:
        """Derivatives of 2π(r_m − R)/λ by the steps of `moved`: ``(..., angles + 1, M)``."""
        turns, step_per_m = self.wavenumber * self.turns(sources), 1 / self.focus_scale_m
        return self.waves.slopes(extra_m, stretch, turns, self.wavenumber * step_per_m)

    def moved(self, sources: Real, steps_rad: Real) -> Real:
        """Sources after ``(..., angles + 1)`` steps in direction and in 1/R."""
        turned = (steps_rad[..., None, :-1] @ self.turns(sources))[..., 0, :]
        shifts = np.concatenate([turned, steps_rad[..., -1:] / self.focus_scale_m], axis=-1)
        return self.feasible(sources + shifts)

    def feasible(self, sources: Real) -> Real:
        """The nearest sources that are real directions, and not absurdly near."""
        cosines = sources[..., :-1]
        lengths = np.sqrt(np.vecdot(cosines, cosines))[..., None]
        cosines = cosines / (lengths if self.rank == 3 else np.maximum(lengths, 1))
        inverse_range = np.minimum(np.maximum(sources[..., -1:], 0), 1 / self._least_range_m)
        return np.concatenate([cosines, inverse_range], axis=-1)

    def focus_rad(self, sources: Real) -> Real:
        """Roughly, the RMS quadratic phase across the aperture."""
        weights = self.direction_scales**4 / (self.direction_scales**4).sum()
        foreshortening = np.maximum((1 - sources[..., :-1] ** 2) @ weights, 1e-3)
        return np.asarray(self.focus_scale_m * sources[..., -1] * foreshortening)

    def sources_of(self, points: Real) -> Real:
        ranges_m = np.linalg.norm(points, axis=-1, keepdims=True)
        inverse_range = 1 / np.maximum(ranges_m, 1e-9 * self.radius_m)
        return np.concatenate([points @ self.axes.T * inverse_range, inverse_range], axis=-1)

    def directions(self, sources: Real) -> Real:
        """``(..., 3)`` unit vectors. Of those that the array confuses, the one most ahead."""
        seen = sources[..., :-1] @ self.axes
        if self.rank == 3:
            return seen
        unseen = np.eye(3) - self.axes.T @ self.axes
        # An array that extends along x has no "ahead" left to choose, and looks down or left.
        ways = unseen @ np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]).T
        way = ways[:, np.argmax(np.linalg.norm(ways, axis=0) > 0.1)]
        rest = np.sqrt(np.maximum(1 - np.vecdot(seen, seen), 0))[..., None]
        return np.asarray(seen + rest * way / np.linalg.norm(way))

    def lattice_spacings_m(self, used: Mask | slice = slice(None)) -> Real | None:
        """The spacing along each axis, if the `used` elements lie on a flat rectangular lattice."""
        elements_m = self.elements_m[used]
        tolerance_m, spacings_m = _LATTICE_WAVELENGTHS * self.wavelength_m, []
        for coordinates_m in elements_m.T if self.rank < 3 else ():
            gaps_m = np.diff(np.sort(coordinates_m))
            if gaps_m.max(initial=0) <= tolerance_m:
                return None
            span_m = np.ptp(coordinates_m)
            spacing_m = span_m / np.rint(span_m / gaps_m[gaps_m > tolerance_m].min())
            cells = (coordinates_m - coordinates_m.min()) / spacing_m
            if np.abs(cells - np.rint(cells)).max() * spacing_m > tolerance_m:
                return None
            spacings_m.append(spacing_m)
        # Two elements in one place, as with two polarisations, do not fit in a lattice.
        if not spacings_m or len(np.unique(np.rint(elements_m / tolerance_m), axis=0)) < len(
            elements_m
        ):
            return None
        cells = np.prod(np.ptp(elements_m, axis=0) / spacings_m + 1)
        return np.array(spacings_m) if cells <= _MOST_POINTS_PER_ELEMENT * len(elements_m) else None
