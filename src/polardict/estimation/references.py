"""Two references that need no dictionary: least squares and perfect channel knowledge."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex
from polardict.estimation.pilots import Estimator, Pilots, Setup, Truth


def least_squares(y: ArrayLike, A: ArrayLike) -> Complex:
    """The h of least norm that minimises ‖y − A·h‖: ``(..., P, K)`` to ``(..., M, K)``."""
    return np.asarray(np.linalg.pinv(np.asarray(A), rtol=1e-5) @ np.asarray(y))


def least_squares_estimator(setup: Setup) -> Estimator:
    short, long = sorted((setup.link.measurements, setup.scene.array.antennas))
    # A thin SVD by Golub and Van Loan's count, then one real-by-complex product.
    flops = (6 * long * short**2 + 20 * short**3) / setup.link.users + 4 * short * long
    return Estimator(lambda pilots: least_squares(pilots.y, pilots.combiner), flops)


def perfect_csi(setup: Setup) -> Estimator:
    def estimate(pilots: Pilots, truth: Truth) -> Complex:
        return truth.channels

    return Estimator(estimate)
