"""Any array as compact subarrays, at every size from the whole array down to a few antennas."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Index, Real

# Pairs of antennas that stand for all, when a phase's spread is measured: good to about 10 %.
_PAIRS = 64
# Subarrays within this factor of the widest are cut together, so that a level's are alike.
_ALIKE_WIDTH = 0.7
# Subarrays of fewer antennas, on average, say next to nothing about direction.
_FEWEST_ANTENNAS = 2
# Halving an even array halves its width at most. A cut that gains this much has crossed a gap.
_GAP_RATIO = 3


class Level(NamedTuple):
    """One partition of the antennas."""

    order: Index  # the antennas, subarray by subarray
    sizes: Index  # of the subarrays
    pairs: Index  # (2, n) antennas, each pair from one subarray
    width_m: float  # the RMS distance of antennas from their subarray's centre

    def means(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each of ``(..., M)`` values, the mean over its subarray."""
        sums = np.add.reduceat(values[..., self.order], self.sizes.cumsum() - self.sizes, axis=-1)
        return np.repeat(sums / self.sizes, self.sizes, axis=-1)[..., np.argsort(self.order)]


def _width_m(elements_m: Real) -> float:
    return float(np.sqrt(elements_m.var(axis=0).sum()))


def _halves(elements_m: Real, group: Index) -> list[Index]:
    """The cut across one axis that leaves the least variance. It falls in a gap, if any."""
    centred_m = elements_m[group] - elements_m[group].mean(axis=0)
    orders = np.argsort(centred_m, axis=0, kind="stable").T
    before = np.arange(1, len(group))
    sums_m = centred_m[orders].cumsum(axis=1)[:, :-1]
    between_m2 = np.vecdot(sums_m, sums_m) / (before * before[::-1])
    axis, last = np.unravel_index(between_m2.argmax(), between_m2.shape)
    return np.split(group[orders[axis]], [last + 1])


def levels_of(elements_m: Real) -> list[Level]:
    """Ever finer partitions of ``(M, d)`` antennas. The first is the whole array."""
    rng, antennas = np.random.default_rng(0), len(elements_m)
    groups, levels = [np.arange(antennas)], list[Level]()
    while not levels or _FEWEST_ANTENNAS * len(groups) <= antennas:
        order, sizes = np.concatenate(groups), np.array([len(group) for group in groups])
        widths_m = np.array([_width_m(elements_m[group]) for group in groups])
        if not widths_m.any():
            break
        owners = rng.choice(len(groups), _PAIRS, p=sizes / antennas)
        places = (sizes.cumsum() - sizes)[owners] + rng.integers(sizes[owners], size=(2, _PAIRS))
        levels.append(Level(order, sizes, order[places], (sizes @ widths_m**2 / antennas) ** 0.5))
        groups = [
            part
            for group, is_wide in zip(groups, widths_m > _ALIKE_WIDTH * widths_m.max(), strict=True)
            for part in (_halves(elements_m, group) if is_wide else [group])
        ]
    return levels


def down_to_gaps(levels: list[Level]) -> list[Level]:
    """The levels that end with subarrays far apart, or none if the array has no wide gaps."""
    crossed = [wide.width_m > _GAP_RATIO * narrow.width_m for wide, narrow in pairwise(levels)]
    return levels[: np.flatnonzero(crossed).max(initial=-2) + 2]
