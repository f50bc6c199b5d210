"""Best atoms by plain matrix products: for matrices that have no grid, and as the fallback."""

import numpy as np

from polardict.base.arrays import Complex, Index, Real, blocks, energy


def dense_best_atoms(
    rows: Complex, matrix: Complex, forbidden: Index | None = None
) -> tuple[Real, Index]:
    """max_q |w_qᴴh|²/‖h‖² and its q, for ``(n, M)`` rows h and unit-norm ``(M, Q)`` columns w.

    Row n may not pick column `forbidden[n]`.
    """
    matrix = matrix.astype(rows.dtype, copy=False)
    fits, chosen = np.empty(len(rows)), np.empty(len(rows), np.intp)
    for block in blocks(len(rows), max(2**19 // matrix.shape[1], 64)):
        magnitudes = np.abs(rows[block].conj() @ matrix)
        if forbidden is not None:
            np.put_along_axis(magnitudes, forbidden[block, None], 0, axis=1)
        chosen[block] = magnitudes.argmax(axis=1)
        fits[block] = magnitudes[np.arange(len(magnitudes)), chosen[block]] ** 2
    return np.minimum(fits / energy(rows), 1), chosen
