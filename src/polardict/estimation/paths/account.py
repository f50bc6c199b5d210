"""An account of one user's pilots as paths, dense multipath and noise, and what it costs.

The cost is minus the log likelihood of the residual, under the background learnt from that
residual, plus a price for each path and edge.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from polardict.base.arrays import energy, power
from polardict.estimation.paths.background import learn
from polardict.estimation.paths.diffuse import Diffuse, Modes
from polardict.estimation.paths.pathset import NEIGHBOUR_RAD, PathSet
from polardict.estimation.paths.visibility import EDGE_PRICE

# How far a path's price may be off. With this, forecasts for clustered channels came out right.
_PRICE_ERROR = 2.0


@dataclass
class Account:
    """Most accounts are never compared, so their background is learnt only on demand."""

    paths: PathSet
    modes: Modes
    stated: float | None

    def of(self, paths: PathSet) -> "Account":
        return Account(copy(paths), self.modes, self.stated)

    @cached_property
    def background(self) -> Diffuse:
        paths = self.paths
        return learn(paths.residual, self.modes, self.stated, paths.spare, not paths.count)

    @cached_property
    def cost(self) -> float:
        """A path pays Occam's factor: it names one of the scanned waves, the finer the stronger."""
        paths, problem, background = self.paths, self.paths.problem, self.background
        if paths.fit is None:
            return background.cost
        gains = paths.fit.subcarrier_gains
        energies = (power(gains) * energy(paths.fit.products.sensed)).sum(axis=1)
        strengths = energies * background.weight_at(gains) / background.noise / paths.threshold
        # Free gains, like a spectrum's entries, pay only what they would gain from noise.
        unknowns = problem.freedom - (0 if problem.tied else len(problem.y) - 1)
        # A path beside a stronger one, as in a cluster, was sought among fewer waves.
        is_beside = (paths.neighbours(paths.fit.paths) & (energies[:, None] < energies)).any(axis=1)
        widths = np.maximum(problem.sensing.aperture.direction_scales / NEIGHBOUR_RAD, 1)
        # Its range is known as much better as its direction is.
        rebate = min(2 * np.log(widths).sum(), paths.threshold / 2)
        prices = paths.threshold - rebate * is_beside + unknowns * np.log(np.maximum(strengths, 1))
        price, rows = prices.sum() + EDGE_PRICE * paths.edge_count, problem.y.shape[1]
        # Each spectrum leaves one row fewer to contradict a false path.
        return float(background.cost + price * rows / max(rows - len(background.spectra), 1))


def cheapest(*accounts: Account) -> Account:
    return accounts[0] if len(accounts) == 1 else min(accounts, key=lambda account: account.cost)


def odds_against(best: Account, rival: Account) -> float:
    """The rival's probability. Prices are rough, so a lead from many paths counts less."""
    count = max(best.paths.count, rival.paths.count, 1)
    return float(special.expit((best.cost - rival.cost) / (_PRICE_ERROR * count)))
