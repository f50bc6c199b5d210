"""The compiled loop of P-SOMP's selection: one pass over the products, in place of six."""

import numpy as np
from numba import njit

from polardict.base.arrays import Index, Real


@njit(cache=True, fastmath=True, error_model="numpy")
def clear_winners(products: Real, taken: Index, margin: float) -> Index:
    """Each problem's atom of largest Σ_s |ψᴴr_s|², or −1 if another comes within `margin` of it.

    `products` is ``(3, n·S, Q)``: the second and third terms, less the first, are the two parts
    of ψᴴr up to sign. Problem i may not pick the atoms in ``taken[i]``.
    """
    count, size = len(taken), products.shape[2]
    subcarriers = products.shape[1] // count
    winners, scores = np.empty(count, np.intp), np.empty(size, np.float32)
    # Positive floats sort as their bits do, and a maximum of integers vectorises.
    bits = scores.view(np.int32)
    floor = np.empty(1, np.float32)
    floor_bits = floor.view(np.int32)
    for problem in range(count):
        scores[:] = 0
        for row in range(problem * subcarriers, (problem + 1) * subcarriers):
            for q in range(size):
                first = products[1, row, q] - products[0, row, q]
                second = products[2, row, q] - products[0, row, q]
                scores[q] += first * first + second * second
        for step in range(taken.shape[1]):
            scores[taken[problem, step]] = -1
        top = np.int32(0)
        for q in range(size):
            top = max(top, bits[q])
        floor_bits[0] = top
        floor[0] *= 1 - margin
        least, rivals, index_sum = floor_bits[0], 0, 0
        for q in range(size):
            rivals += bits[q] >= least
            index_sum += q if bits[q] >= least else 0
        winners[problem] = index_sum if rivals == 1 else -1
    return winners
