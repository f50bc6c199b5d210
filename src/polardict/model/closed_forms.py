"""The two approximations of |w_pᴴw_q| from the paper's appendix."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from polardict.base.arrays import Real
from polardict.model.array import LinearArray


def fresnel_correlation(beta: ArrayLike) -> Real:
    """|C(β) + jS(β)|/β: two atoms on one level curve, one ring of factor β apart.

    C and S are the Fresnel integrals. The form is from the paper's appendix.

    Parameters
    ----------
    beta
        Distance sampling factors, of any shape.

    Returns
    -------
    correlation
        Between 0 and 1, of the same shape.

    Examples
    --------
    >>> print(f"{fresnel_correlation(1.6):.2f}")
    0.46
    """
    spacing = np.maximum(np.abs(np.asarray(beta, dtype=float)), 1e-12)
    return np.asarray(np.hypot(*special.fresnel(spacing)) / spacing)


def dirichlet_correlation(array: LinearArray, gamma_difference: ArrayLike) -> Real:
    """|sin(πMx)/(M·sin πx)| with x = ΔΓ·δ/λ: two atoms of equal curvature.

    The form is from the paper's appendix.

    Parameters
    ----------
    array
        The line of antennas.
    gamma_difference
        Differences ΔΓ in direction cosine, of any shape.

    Returns
    -------
    correlation
        Between 0 and 1, of the same shape.

    Examples
    --------
    >>> print(f"{dirichlet_correlation(LinearArray(), 0.2):.2f}")  # a grating lobe
    1.00
    """
    angle = 2 * np.pi * array.spacing_wavelengths * np.asarray(gamma_difference, dtype=float)
    return np.asarray(np.abs(special.diric(angle, array.antennas)))
