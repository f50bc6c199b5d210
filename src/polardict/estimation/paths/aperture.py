"""What an array can tell about a point: one to three direction cosines, and the inverse range.

A *source* is a row (u…, 1/R), with u along the axes in which the array extends.
"""

import numpy as np

from polardict.base.arrays import Index, Real
from polardict.model.array import Array
from polardict.model.response import distances_from_lead

# An array thinner than this in some direction is flat: the phase error is under −50 dB.
_FLAT_WAVELENGTHS = 4e-4

# An element this near a lattice point is on it: its phase is then right to 4°.
_LATTICE_WAVELENGTHS = 0.01
# An FFT over a lattice with more points than this for each element costs more than a matrix.
_MOST_POINTS_PER_ELEMENT = 32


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
        self._squares_m2 = (self.elements_m**2).sum(axis=1)
        self._lead_terms = np.vstack([-2 * self.elements_m.T, self._squares_m2])
        self.radius_m = float(np.sqrt(self._squares_m2.max()))
        # Nearer than a few radii, a source's response is so free that it mostly fits noise.
        self._least_range_m = min(nearest_m / 2, 3 * self.radius_m)
        self.wavenumber = 2 * np.pi / self.wavelength_m
        # Radians of RMS phase per unit of each direction cosine, and per unit of 1/R.
        floor_m = 1e-3 * self.radius_m
        self.direction_scales = self.wavenumber * np.maximum(self.elements_m.std(axis=0), floor_m)
        squares_spread_m2 = max(self._squares_m2.std(), *(self.elements_m**2).std(axis=0))
        self.focus_scale_m = self.wavenumber / 2 * max(squares_spread_m2, 0.1 * self.radius_m**2)
        self.angles, self._flat_turns = min(self.rank, 2), np.diag(1 / self.direction_scales)

    @property
    def fresnel_distance_m(self) -> float:
        """0.5·√(D³/λ), beyond which a wavefront across the aperture D is nearly a parabola."""
        return float(0.5 * np.sqrt((2 * self.radius_m) ** 3 / self.wavelength_m))

    def distances(self, sources: Real, antennas: Index | slice = slice(None)) -> tuple[Real, Real]:
        """r_m − R in metres and r_m/R, each ``(..., M)`` or for some antennas."""
        return distances_from_lead(sources @ self._lead_terms[:, antennas], sources[..., -1:])

    def turns(self, sources: Real) -> Real:
        """``(..., angles, rank)``: the changes of u that each turn the phase by a radian RMS."""
        if self.rank < 3:
            return self._flat_turns
        tangents = np.linalg.svd(sources[..., None, :3]).Vh[..., 1:, :]
        return np.asarray(
            tangents / np.linalg.norm(tangents * self.direction_scales, axis=-1, keepdims=True)
        )

    def phase_slopes(self, sources: Real, extra_m: Real, stretch: Real) -> Real:
        """Derivatives of 2π(r_m − R)/λ by the steps of `moved`: ``(..., angles + 1, M)``."""
        slopes = np.empty((*extra_m.shape[:-1], self.angles + 1, extra_m.shape[-1]))
        slopes[..., :-1, :] = np.dot(self.turns(sources) / 2, self._lead_terms[:-1])
        slopes[..., -1, :] = (self._squares_m2 - extra_m**2) / (2 * self.focus_scale_m)
        return slopes * (self.wavenumber / stretch[..., None, :])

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

    def lattice_spacings_m(self) -> Real | None:
        """The spacing along each axis, if all elements lie on a flat rectangular lattice."""
        tolerance_m, spacings_m = _LATTICE_WAVELENGTHS * self.wavelength_m, []
        for coordinates_m in self.elements_m.T if self.rank < 3 else ():
            gaps_m = np.diff(np.sort(coordinates_m))
            if gaps_m.max() <= tolerance_m:
                return None
            span_m = np.ptp(coordinates_m)
            spacing_m = span_m / np.rint(span_m / gaps_m[gaps_m > tolerance_m].min())
            cells = (coordinates_m - coordinates_m.min()) / spacing_m
            if np.abs(cells - np.rint(cells)).max() * spacing_m > tolerance_m:
                return None
            spacings_m.append(spacing_m)
        # Two elements in one place, as with two polarisations, do not fit in a lattice.
        if not spacings_m or len(np.unique(np.rint(self.elements_m / tolerance_m), axis=0)) < len(
            self.elements_m
        ):
            return None
        cells = np.prod(np.ptp(self.elements_m, axis=0) / spacings_m + 1)
        return (
            np.array(spacings_m)
            if cells <= _MOST_POINTS_PER_ELEMENT * len(self.elements_m)
            else None
        )
