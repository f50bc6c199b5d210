"""Cui and Dai's own dictionary (IEEE Trans. Commun. 70(4), 2022), which covers all directions.

`cui_dai` is the same rule confined to the users' sector, as the paper uses it.
"""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Index, Real, as_points, ranks_within
from polardict.base.errors import InputError, require_count, require_positive
from polardict.designs.dictionary import Dictionary
from polardict.model.response import place, wavefront
from polardict.model.scenario import Scenario
from polardict.model.waves import phasors

_DIRECTIONS_PER_ANTENNA = 2
_BISECTIONS = 50


def design(
    scene: Scenario,
    size: int,
    *,
    polar_beta: float = 1.2,
    polar_range_min_m: float = 3.0,
    polar_range_max_m: float = 64.0,
) -> Dictionary:
    """2M directions, each with an atom at the Rayleigh distance and rings Z/n: eqs. (5) and (6).

    A size that they do not fit in raises β, and a size under 2M also thins the directions.
    """
    size, line = require_count("size", size), scene.line
    beta = require_positive("polar_beta", polar_beta)
    nearest_m = require_positive("polar_range_min_m", polar_range_min_m)
    farthest_m = require_positive("polar_range_max_m", polar_range_max_m)
    if nearest_m >= farthest_m:
        raise InputError(
            f"polar_range_min_m ({nearest_m:g}) must be below polar_range_max_m ({farthest_m:g})"
        )
    wanted = _DIRECTIONS_PER_ANTENNA * line.antennas
    directions = min(wanted, size)
    sines = 2 * np.arange(1, directions + 1) / directions - 1

    def rings(beta: float) -> tuple[Real, Real, Index]:
        """Per direction: Z, the first n, and the number of rings."""
        reach_m = line.ring_scale_m * (1 - sines**2) / beta**2
        first = np.floor(reach_m / farthest_m) + 1
        return reach_m, first, (np.floor(reach_m / nearest_m) - first + 1).astype(np.intp)

    notes = []
    if directions < wanted:
        notes.append(f"{size} atoms hold only {directions} of the 2M = {wanted} directions")
    if (needed := directions + rings(beta)[2].sum()) > size:
        too_dense, beta = beta, 1.01 * float(np.sqrt(line.ring_scale_m / nearest_m))
        for _ in range(_BISECTIONS):
            middle = (too_dense + beta) / 2
            fits = directions + rings(middle)[2].sum() <= size
            too_dense, beta = (too_dense, middle) if fits else (middle, beta)
        notes.append(
            f"β = {polar_beta:g} needs {needed} atoms, so the rings were thinned to β = {beta:.3g}"
        )
    reach_m, first, counts = rings(beta)
    rank = ranks_within(counts + 1)
    ring_per_m = (np.repeat(first, counts + 1) + rank - 1) / np.repeat(
        np.maximum(reach_m, 1e-300), counts + 1
    )
    rayleigh_m = 4 * line.ring_scale_m
    inverse_range = np.where(rank == 0, 1 / rayleigh_m, ring_per_m)
    grid = place(np.repeat(sines, counts + 1), inverse_range, line.height_m)
    return Dictionary(grid, n_curves=directions, beta=beta, notes=tuple(notes))


def fresnel_matrix(scene: Scenario, grid: ArrayLike) -> Complex:
    """A grid's ``(M, Q)`` atoms as Cui and Dai build them, to second order in y/R: eq. (17)."""
    line = scene.line
    gamma, inverse_range = wavefront(as_points("grid", grid))
    y_m = line.offsets_m[:, None]
    extra_m = y_m**2 * (1 - gamma**2) * inverse_range / 2 - y_m * gamma
    return np.asarray(phasors(extra_m / line.wavelength_m) / np.sqrt(line.antennas))
