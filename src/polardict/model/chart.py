"""Coordinates in which a line array's responses are evenly spread.

To second order a response is exp(j2π·u·i − j·focus·c_i), where i counts antennas from the centre
and c_i is i² scaled to unit spread: the focus is the RMS quadratic phase across the aperture, in
radians. Two responses differ by the angle arccos|aᴴb|, which for neighbours is the Euclidean
distance in (`alias_scale`·u, focus). Only u modulo 1 matters: that is aliasing.
"""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Real
from polardict.model.array import Array, LinearArray


def unit_chirp(antennas: int) -> Real:
    """c_i: the squared antenna index, centred and of unit spread (zero for two antennas)."""
    squares = (np.arange(antennas) - (antennas - 1) / 2) ** 2
    return np.asarray((squares - squares.mean()) / (squares.std() or 1))


def chart_slopes(antennas: int) -> Real:
    """``(2, M)``: a response's phase per radian of u and of focus, the same at every point."""
    index = np.arange(antennas) - (antennas - 1) / 2
    return np.stack([index / index.std(), -unit_chirp(antennas)])


def wrapped(cycles: Real) -> Real:
    """The same aliases, between −½ and ½."""
    return np.asarray(cycles - np.rint(cycles))


def alias_periods(array: Array) -> Real:
    """Along x, y and z, the step in direction cosine after which plane waves repeat.

    It is λ/δ where the elements lie on multiples of δ, and else 4, which no two directions span.
    """
    periods = np.full(3, 4.0)
    for axis, coordinates in enumerate(array.positions_m.T / array.wavelength_m):
        gaps = np.diff(np.sort(coordinates))
        if (gaps > 1e-3).any():
            steps = gaps / (spacing := gaps[gaps > 1e-3].min())
            if np.abs(wrapped(np.cumsum(steps))).max() < 1e-2:
                periods[axis] = min(1 / spacing, 4)
    return periods


@dataclass(frozen=True)
class Chart:
    spacing_wavelengths: float
    alias_scale: float  # radians of response angle per unit of u
    focus_scale_m: float  # radians of response angle per unit of curvature κ = (1 − Γ²)/R
    cubic_slope_m2: float  # a in the best fit y³ ≈ a·y across the aperture
    cubic_rest_m2: float  # 2π/λ times the RMS of y³ − a·y
    quartic_m3: float  # 2π/λ times the RMS of y⁴
    half_aperture_m: float
    rms_offset_m: float

    @classmethod
    def of(cls, array: LinearArray) -> "Chart":
        y_m, wavenumber = array.offsets_m, 2 * np.pi / array.wavelength_m
        slope_m2 = float((y_m**4).sum() / (y_m**2).sum())
        return cls(
            spacing_wavelengths=array.spacing_wavelengths,
            alias_scale=float(2 * np.pi * y_m.std() / array.spacing_m),
            # Two antennas sense no curvature; the floor keeps the chart invertible.
            focus_scale_m=max(float(wavenumber / 2 * (y_m**2).std()), 1e-12),
            cubic_slope_m2=slope_m2,
            cubic_rest_m2=float(wavenumber * (y_m**3 - slope_m2 * y_m).std()),
            quartic_m3=float(wavenumber * np.sqrt((y_m**8).mean())),
            half_aperture_m=float(y_m[-1]),
            rms_offset_m=float(y_m.std()),
        )

    def locate(self, gamma: Real, inverse_range: Real) -> tuple[Real, Real]:
        """(u, focus) of a wavefront. u is not wrapped, and takes in the cubic term's tilt."""
        curvature = (1 - gamma**2) * inverse_range
        tilt = self.cubic_slope_m2 * curvature * inverse_range / 2
        return self.spacing_wavelengths * gamma * (1 - tilt), self.focus_scale_m * curvature

    def wavefront(self, alias: Real, focus_rad: Real) -> tuple[Real, Real]:
        """(Γ, 1/R) at an unwrapped u: the inverse of `locate` where the tilt is small."""
        curvature = focus_rad / self.focus_scale_m
        gamma = plain = alias / self.spacing_wavelengths
        for _ in range(3):
            inverse_range = curvature / np.maximum(1 - gamma**2, 1e-6)
            tilt = np.minimum(self.cubic_slope_m2 * curvature * inverse_range / 2, 0.25)
            gamma = np.clip(plain / (1 - tilt), -1, 1)
        return gamma, curvature / np.maximum(1 - gamma**2, 1e-6)

    def misfit_rad(self, gamma: Real, inverse_range: Real) -> Real:
        """An upper bound on the angle between an exact atom and its second-order model.

        The angle is at most the RMS phase difference. The distance is a Gegenbauer series in
        y/R, whose coefficients from the second on are at most (1 − Γ²)/2 in size.
        """
        reach = np.minimum(self.half_aperture_m * inverse_range, 1)
        higher = self.quartic_m3 * inverse_range / np.maximum(1 - reach, 1e-12)
        bound = (
            (1 - gamma**2) / 2 * inverse_range**2 * (np.abs(gamma) * self.cubic_rest_m2 + higher)
        )
        return np.where(reach < 1, np.minimum(bound, np.pi / 2), np.pi / 2)

    def taper_rad(self, gamma: Real, inverse_range: Real) -> Real:
        """An upper bound on the angle between a channel and its atom, which has equal amplitudes.

        Its sine is at most the RMS of R/r − 1, a Legendre series in y/R with |P_n(Γ)| ≤ 1.
        """
        reach = np.minimum(self.half_aperture_m * inverse_range, 0.99)
        sine = np.abs(gamma) * self.rms_offset_m * inverse_range + reach**2 / (1 - reach)
        return np.asarray(np.arcsin(np.minimum(sine, 1)))
