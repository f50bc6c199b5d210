"""Spherical-wave responses of the array. The phase sign is set here: exp(−j2π·r/λ)."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_numbers, as_points, blocks
from polardict.base.errors import InputError
from polardict.model.array import Array
from polardict.model.scenario import Scenario

_BLOCK_ELEMENTS = 1 << 18


def wavefront(points: Real) -> tuple[Real, Real]:
    """Direction cosine Γ = y/R and 1/R per metre: all that a line sees; eq. (8)."""
    range_m = np.sqrt(np.einsum("...i,...i->...", points, points))
    if not range_m.all():
        raise InputError("a position coincides with the centre of the array")
    return points[..., 1] / range_m, 1 / range_m


def place(gamma: Real, inverse_range: Real, height_m: float) -> Real:
    """Positions with the given `wavefront`: on the ground by eq. (13), or else below the axis."""
    from_axis_m = np.sqrt(np.maximum(1 - gamma**2, 0)) / inverse_range
    depth_m = np.minimum(from_axis_m, height_m)
    ahead_m = np.sqrt(from_axis_m**2 - depth_m**2)
    return np.stack([ahead_m, gamma / inverse_range, 0.0 - depth_m], axis=-1)


def phasors(cycles: Real, dtype: type = np.complex128) -> Complex:
    """exp(−j2π·cycles). Whole cycles go first, in float64: phases reach 10⁵ rad."""
    result: Complex = np.empty(cycles.shape, dtype)
    angle = (np.rint(cycles) - cycles).astype(result.real.dtype)
    angle *= 2 * np.pi
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def directions_and_ranges(points: Real) -> tuple[Real, Real]:
    """Unit vectors ``(..., 3)`` from the array's centre to the points, and 1/R per metre."""
    inverse_range = wavefront(points)[1]
    return points * inverse_range[..., None], inverse_range


def extra_distances(elements_m: Real, directions: Real, inverse_range: Real) -> tuple[Real, Real]:
    """r_m − R in metres and r_m/R, each ``(..., M)``, for elements at any ``(M, d)`` positions.

    `directions` is ``(..., d)``. The form is exact, and has no cancellation at any range.
    """
    inverse_range = inverse_range[..., None]
    lead_m = inverse_range * np.vecdot(elements_m, elements_m) - 2 * directions @ elements_m.T
    return distances_from_lead(lead_m, inverse_range)


def distances_from_lead(lead_m: Real, inverse_range: Real) -> tuple[Real, Real]:
    """`extra_distances`, from (r_m² − R²)/R, which is linear in the direction and in 1/R."""
    stretch = np.sqrt(np.maximum(1 + inverse_range * lead_m, 1e-24))
    return lead_m / (1 + stretch), stretch


def is_grid(dictionary: ArrayLike) -> bool:
    """Whether a dictionary is given as points, and not as a matrix."""
    values = as_numbers("grid", dictionary)
    return np.isrealobj(values) and (values.ndim < 2 or values.shape[-1] <= 3)


def unit_columns(scene: Scenario, dictionary: ArrayLike) -> Complex:
    """An ``(M, Q)`` matrix, or one for each subcarrier, with each atom at unit norm."""
    matrix, antennas = as_numbers("the dictionary", dictionary), scene.array.antennas
    if matrix.shape[:-1] not in [(*sets, antennas) for sets in ((), (1,), (scene.subcarriers,))]:
        raise InputError(
            f"a dictionary must be (Q, 3) points, or (M, Q) with M = {antennas}, not {matrix.shape}"
        )
    norms = np.linalg.norm(matrix, axis=-2, keepdims=True)
    return np.asarray(matrix / np.where(norms > 0, norms, 1), complex)


def _responses(array: Array, points: Real, dtype: type, path_loss: bool) -> Complex:
    rows: Complex = np.empty((len(points), array.antennas), dtype)
    elements_m, wavelength_m = array.positions_m, array.wavelength_m
    for block in blocks(len(points), _BLOCK_ELEMENTS // array.antennas):
        directions, inverse_range = directions_and_ranges(points[block])
        extra_m, stretch = extra_distances(elements_m, directions, inverse_range)
        range_wavelengths = 1 / (inverse_range[:, None] * wavelength_m)
        rows[block] = phasors(extra_m / wavelength_m + range_wavelengths % 1, dtype)
        if path_loss:
            rows[block] /= 4 * np.pi * range_wavelengths * stretch
        else:
            rows[block] *= array.antennas**-0.5
    return rows.T


def steering(scene: Scenario, grid: ArrayLike, dtype: type = np.complex128) -> Complex:
    """The dictionary of a grid: W[m, q] = exp(−j2π·r_mq/λ)/√M, with exact distances r_mq.

    Parameters
    ----------
    scene
        Its array gives the element positions, and its carrier gives λ.
    grid
        ``(Q, 3)`` points, in metres.
    dtype
        ``np.complex128`` or ``np.complex64``.

    Returns
    -------
    W
        ``(M, Q)``, with columns of unit norm.

    Examples
    --------
    >>> steering(Scenario(), [[10, 0, -15]]).shape
    (129, 1)
    """
    return _responses(scene.array, as_points("grid", grid), dtype, path_loss=False)


def band_steering(scene: Scenario, grid: ArrayLike, dtype: type = np.complex128) -> Complex:
    """A grid's dictionary on each subcarrier: W[s, m, q] = exp(−j2π(r_mq − R_q)/λ_s)/√M.

    Parameters
    ----------
    scene
        Its band gives the wavelengths λ_s.
    grid
        ``(Q, 3)`` points, in metres.
    dtype
        ``np.complex128`` or ``np.complex64``.

    Returns
    -------
    W
        ``(S, M, Q)`` under beam split, and ``(1, M, Q)`` without it. `psomp` takes either.

    Examples
    --------
    >>> from polardict import Band
    >>> band_steering(Scenario(band=Band(10, 4)), [[10, 0, -15]]).shape
    (4, 129, 1)
    """
    points = as_points("grid", grid)
    extra_m, _ = extra_distances(scene.array.positions_m, *directions_and_ranges(points))
    rows: Complex = np.empty((len(scene.inverse_wavelengths), *extra_m.shape), dtype)
    for atoms, inverse_wavelength in zip(rows, scene.inverse_wavelengths, strict=True):
        atoms[:] = phasors(extra_m * inverse_wavelength, dtype) * scene.array.antennas**-0.5
    return rows.swapaxes(1, 2)


def channels(scene: Scenario, positions: ArrayLike, dtype: type = np.complex128) -> Complex:
    """Line-of-sight channels H[m, k] = λ/(4π·r_mk)·exp(−j2π·r_mk/λ): eqs. (1) and (2).

    They are those of the carrier. `draw_channels` gives bands and many paths.

    Parameters
    ----------
    scene
        Its array gives the element positions, and its carrier gives λ.
    positions
        ``(K, 3)`` users, in metres.
    dtype
        ``np.complex128`` or ``np.complex64``.

    Returns
    -------
    H
        ``(M, K)`` amplitude gains.

    Examples
    --------
    >>> print(f"{abs(channels(Scenario(), [[20, 0, -15]])[64, 0]):.3g}")
    3.18e-06
    """
    return _responses(scene.array, as_points("positions", positions), dtype, path_loss=True)
