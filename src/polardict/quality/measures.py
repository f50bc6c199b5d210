"""NMSE_opt and coherence, of a grid or of a bare matrix."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_points, blocks
from polardict.model.response import channels, is_grid, unit_columns
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms
from polardict.quality.sample import UserSample

_BLOCK_ELEMENTS = 1 << 23
_BLOCK_USERS = 1 << 18


def best_atom_errors(scene: Scenario, grid: ArrayLike, positions: ArrayLike) -> Real:
    """Per user, 1 − max_q |w_qᴴh|²/‖h‖². Memory does not grow with the number of users."""
    users = as_points("positions", positions)
    if is_grid(grid):
        parts = blocks(len(users), _BLOCK_USERS)
        return np.concatenate([UserSample(scene, users[part]).errors(grid) for part in parts])
    matrix = unit_columns(scene, grid)
    parts = blocks(len(users), _BLOCK_ELEMENTS // scene.array.antennas)
    rows = (channels(scene, users[part], np.complex64).T for part in parts)
    return 1 - np.concatenate([dense_best_atoms(some, matrix)[0] for some in rows])


def nmse_opt(scene: Scenario, grid: ArrayLike, positions: ArrayLike) -> float:
    """NMSE_opt = 1 − mean over users of max_q |w_qᴴh|²/‖h‖²: the paper's eq. (14).

    No one-atom estimate does better. The paper prints min where it means max.

    Parameters
    ----------
    scene
        Its array, of any kind, and its carrier give the line-of-sight responses.
    grid
        ``(Q, 3)`` points in metres, an ``(M, Q)`` matrix or a `Dictionary`.
    positions
        ``(n, 3)`` users, in metres.

    Returns
    -------
    nmse
        Linear, not in dB.

    Examples
    --------
    >>> point = [[10, 2, -15]]
    >>> nmse_opt(Scenario(), point, point) < 1e-5
    True
    """
    return float(best_atom_errors(scene, grid, positions).mean())


def coherence(scene: Scenario, grid: ArrayLike) -> float:
    """The largest |w_iᴴw_j| between two atoms of unit norm: μ/M of the paper's eq. (7).

    Parameters
    ----------
    scene
        Its array, of any kind, and its carrier give the atoms.
    grid
        ``(Q, 3)`` points in metres, an ``(M, Q)`` matrix or a `Dictionary`.

    Returns
    -------
    coherence
        Between 0 and 1.

    Examples
    --------
    >>> print(f"{coherence(Scenario(), [[10, 2, -15], [10, 3, -15]]):.2f}")
    0.01
    """
    if is_grid(grid):
        return float(np.sqrt(UserSample.closest_pair_fit(scene, grid)))
    matrix = unit_columns(scene, grid)
    fits, _ = dense_best_atoms(matrix.T.astype(np.complex64), matrix, np.arange(matrix.shape[1]))
    return float(np.sqrt(fits.max()))
