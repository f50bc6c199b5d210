"""The two approximations of |w_pᴴw_q| from the paper's appendix."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from polardict.base.arrays import Real
from polardict.model.array import LinearArray


def fresnel_correlation(beta: ArrayLike) -> Real:
    """|C(β) + jS(β)|/β: two atoms on one level curve, one ring of factor β apart."""
    spacing = np.maximum(np.abs(np.asarray(beta, dtype=float)), 1e-12)
    return np.asarray(np.hypot(*special.fresnel(spacing)) / spacing)


def dirichlet_correlation(array: LinearArray, gamma_difference: ArrayLike) -> Real:
    """|sin(πMx)/(M·sin πx)| with x = ΔΓ·δ/λ: two atoms of equal curvature."""
    angle = 2 * np.pi * array.spacing_wavelengths * np.asarray(gamma_difference, dtype=float)
    return np.asarray(np.abs(special.diric(angle, array.antennas)))
