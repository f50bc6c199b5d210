"""A combiner's independent rows. Repeated ones only average the noise."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from polardict.base.arrays import Complex, Mask, Real, in_single_precision, power
from polardict.estimation.common.assumptions import FEWEST_VALUES
from polardict.estimation.paths.sensing import SINGLE_PRECISION


class Rows(NamedTuple):
    # A row that whitening zeroed holds neither signal nor noise.
    live: Mask
    # Orthonormal mixes of the live rows: the first `rank` see the channel, and the rest only noise.
    mixes: Complex | Real | None = None
    rank: int = 0

    def kept(self, values: Complex | Real) -> Complex | Real:
        """Of A or of y."""
        rows = values[self.live]
        return rows if self.mixes is None else self.mixes[: self.rank] @ rows

    def noise(self, y: Complex) -> float | None:
        """A variance that the noise is unlikely to exceed, if enough mixes hold nothing else."""
        if self.mixes is None:
            return None
        samples = power(self.mixes[self.rank :] @ y[self.live])
        if samples.size < FEWEST_VALUES:
            return None
        return float(samples.mean() * (1 + samples.size**-0.5))


def independent_rows(combiner: Complex | Real) -> Rows:
    live = np.asarray(combiner.any(axis=1))
    rows = combiner[live] / np.abs(combiner).max()
    # Cholesky's factor spares most combiners the decomposition.
    single = in_single_precision(rows)
    _, _, rank, _ = linalg.get_lapack_funcs("pstrf", (single,))(single @ single.conj().T)
    if rank == len(rows):
        return Rows(live)
    mixes, sizes, _ = np.linalg.svd(rows.astype(np.result_type(rows, float)))
    rank = max(int((sizes > SINGLE_PRECISION * sizes[0]).sum()), min(FEWEST_VALUES, len(rows)))
    return Rows(live, mixes.conj().T, rank)
