"""Dictionaries and line-of-sight channels: the responses to points."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_numbers, as_points, blocks
from polardict.base.errors import InputError
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves, sources_at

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


def _responses(scene: Scenario, points: Real, dtype: type, path_loss: bool) -> Complex:
    """``(M, n)`` on the carrier, with the phase of the whole distance."""
    array, sources = scene.array, sources_at(points)
    waves = Waves(array.positions_m, np.array([1 / array.wavelength_m]))
    rows: Complex = np.empty((len(points), 1, array.antennas), dtype)
    for block in blocks(len(points), _BLOCK_ELEMENTS // array.antennas):
        range_wavelengths = 1 / (sources[block, None, 3:] * array.wavelength_m)
        rows[block] = waves.response(sources[block], path_loss, dtype, range_wavelengths % 1)
        rows[block] *= 1 / (4 * np.pi * range_wavelengths) if path_loss else array.antennas**-0.5
    return rows[:, 0].T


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
    return _responses(scene, as_points("grid", grid), dtype, path_loss=False)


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
    waves, sources = Waves.ideal(scene), sources_at(as_points("grid", grid))
    sets, antennas = len(scene.inverse_wavelengths), scene.array.antennas
    rows: Complex = np.empty((sets, len(sources), antennas), dtype)
    for block in blocks(len(sources), _BLOCK_ELEMENTS // (sets * antennas)):
        rows[:, block] = waves.response(sources[block], dtype=dtype).swapaxes(0, 1) * antennas**-0.5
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
    return _responses(scene, as_points("positions", positions), dtype, path_loss=True)
