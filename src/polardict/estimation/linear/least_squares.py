"""Least squares, which assumes nothing of the channel."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, as_numbers
from polardict.base.errors import InputError
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup


def least_squares(y: ArrayLike, A: ArrayLike) -> Complex:
    """ĥ = A⁺y: of all h that minimise ‖y − A·h‖, the one of least norm.

    Parameters
    ----------
    y
        ``(..., P, K)`` pilots. Columns are users or subcarriers alike.
    A
        The ``(P, M)`` combiner.

    Returns
    -------
    H
        ``(..., M, K)``.

    Examples
    --------
    >>> least_squares([[2]], [[1, 1]]).round(6)
    array([[1.],
           [1.]])
    """
    pilots, combiner = as_numbers("y", y), as_numbers("A", A)
    if combiner.ndim < 2 or pilots.shape[-2:][:1] != combiner.shape[-2:-1]:
        raise InputError(
            f"y must be (..., P, K) and A (P, M), not {pilots.shape} and {combiner.shape}"
        )
    return np.asarray(np.linalg.pinv(combiner, rtol=1e-5) @ pilots)


def estimator(setup: Setup) -> Estimator:
    short, long = sorted((setup.link.measurements, setup.scene.array.antennas))
    # A thin SVD by Golub and Van Loan's count, then one real-by-complex product.
    shared = (6 * long * short**2 + 20 * short**3) / setup.link.users
    flops = shared + 4 * short * long * setup.scene.subcarriers

    def estimate(pilots: Pilots) -> Estimate:
        return Estimate(least_squares(pilots.y, pilots.combiner[:, None]))

    return Estimator(estimate, flops)
