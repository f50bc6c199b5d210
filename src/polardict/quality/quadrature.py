"""Gauss's rules for a mean over a line's antennas.

A user and a nearby atom differ by a smooth phase, so a few nodes give their product to float32
rounding, however many antennas there are. The nodes are the zeros of the discrete Chebyshev
polynomials, found as in Golub and Welsch (Math. Comp. 23, 1969).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Index, Real

_SIZES = (16, 32, 64, 128, 256)


class Rules(NamedTuple):
    """A row per rule, from the smallest to the antennas themselves."""

    nodes: Real  # in wavelengths from the centre, padded to M
    root_weights: Real
    sizes: Index
    steepest_rad: Real  # the largest phase slope, per half aperture, with an error under 10⁻⁷


@lru_cache(maxsize=8)
def gauss_rules(antennas: int, spacing_wavelengths: float) -> Rules:
    sizes = np.array([*(size for size in _SIZES if 2 * size <= antennas), antennas], np.intp)
    nodes, weights = np.zeros((2, len(sizes), antennas))
    for rule, size in enumerate(sizes[:-1]):
        k = np.arange(1.0, size)
        jacobi = np.diag(k / 2 * np.sqrt((antennas**2 - k**2) / (4 * k**2 - 1)), -1)
        nodes[rule, :size], vectors = np.linalg.eigh(jacobi)
        weights[rule, :size] = vectors[0] ** 2
    nodes[-1], weights[-1] = np.arange(antennas) - (antennas - 1) / 2, 1 / antennas
    # K nodes are exact below degree 2K, and exp(jωx) has the Bessel value J_2K(ω) of that degree.
    steepest_rad = np.append(2 * sizes[:-1] - 7.5 * np.cbrt(sizes[:-1]), 1e300)
    return Rules(
        nodes * spacing_wavelengths, np.sqrt(weights, dtype=np.float32), sizes, steepest_rad
    )
