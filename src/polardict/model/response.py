"""Spherical-wave responses of the array. The phase sign is set here: exp(−j2π·r/λ)."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_points, blocks
from polardict.base.errors import InputError
from polardict.model.array import LinearArray
from polardict.model.scenario import Scenario

_BLOCK_ELEMENTS = 1 << 18


def wavefront(points: Real) -> tuple[Real, Real]:
    """Direction cosine Γ = y/R and inverse range 1/R (per metre): all that a line array sees."""
    range_m = np.sqrt(np.einsum("...i,...i->...", points, points))
    if not range_m.all():
        raise InputError("a position coincides with the centre of the array")
    return points[..., 1] / range_m, 1 / range_m


def place(gamma: Real, inverse_range: Real, height_m: float) -> Real:
    """Positions with the given `wavefront`: on the ground, or straight below the axis if nearer."""
    from_axis_m = np.sqrt(np.maximum(1 - gamma**2, 0)) / inverse_range
    depth_m = np.minimum(from_axis_m, height_m)
    ahead_m = np.sqrt(from_axis_m**2 - depth_m**2)
    return np.stack([ahead_m, gamma / inverse_range, 0.0 - depth_m], axis=-1)


def path_lengths(array: LinearArray, gamma: Real, inverse_range: Real) -> tuple[Real, Real]:
    """(r_m − R)/λ and r_m/R, each ``(..., M)``, exact and without cancellation at any range."""
    offsets_m = array.offsets_m
    scaled = inverse_range[..., None] * offsets_m
    lead = scaled - 2 * gamma[..., None]
    stretch = np.sqrt(np.maximum(1 + scaled * lead, 1e-24))
    return lead * (offsets_m / array.wavelength_m) / (1 + stretch), stretch


def phasors(cycles: Real, dtype: type = np.complex128) -> Complex:
    """exp(−j2π·cycles). Whole cycles go first, in float64: phases reach 10⁵ rad."""
    result: Complex = np.empty(cycles.shape, dtype)
    angle = (np.rint(cycles) - cycles).astype(result.real.dtype)
    angle *= 2 * np.pi
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def _responses(array: LinearArray, points: Real, dtype: type, path_loss: bool) -> Complex:
    rows: Complex = np.empty((len(points), array.antennas), dtype)
    for block in blocks(len(points), _BLOCK_ELEMENTS // array.antennas):
        gamma, inverse_range = wavefront(points[block])
        cycles, stretch = path_lengths(array, gamma, inverse_range)
        inverse_range_wavelengths = inverse_range[:, None] * array.wavelength_m
        rows[block] = phasors(cycles + (1 / inverse_range_wavelengths) % 1, dtype)
        if path_loss:
            rows[block] *= inverse_range_wavelengths / (4 * np.pi) / stretch
        else:
            rows[block] *= array.antennas**-0.5
    return rows.T


def steering(scene: Scenario, grid: ArrayLike, dtype: type = np.complex128) -> Complex:
    """The dictionary of a grid: W[m, q] = exp(−j2π·r_mq/λ)/√M with exact distances.

    Takes ``(Q, 3)`` points in metres and returns ``(M, Q)`` with unit-norm columns.

    >>> steering(Scenario(), [[10, 0, -15]]).shape
    (129, 1)
    """
    return _responses(scene.array, as_points("grid", grid), dtype, path_loss=False)


def channels(scene: Scenario, positions: ArrayLike, dtype: type = np.complex128) -> Complex:
    """Line-of-sight channels H[m, k] = λ/(4π·r_mk)·exp(−j2π·r_mk/λ): ``(K, 3)`` to ``(M, K)``."""
    return _responses(scene.array, as_points("positions", positions), dtype, path_loss=True)


def phase_slopes(
    array: LinearArray, gamma: Real, inverse_range: Real, stretch: Real
) -> tuple[Real, Real]:
    """Derivatives of 2π(r_m − R)/λ by Γ and by 1/R, each ``(..., M)``, in `stretch`'s precision."""
    offsets_m = array.offsets_m.astype(stretch.dtype)
    gamma = gamma[..., None].astype(stretch.dtype)
    inverse_range = inverse_range[..., None].astype(stretch.dtype)
    by_gamma = (-2 * np.pi / array.wavelength_m * offsets_m) / stretch
    along = np.maximum(1 - gamma * inverse_range * offsets_m + stretch, 1e-12)
    return by_gamma, by_gamma * ((gamma**2 - 1) * offsets_m) / along
