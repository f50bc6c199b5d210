"""Paths that do not earn their place: drop the weak, merge twins, and shrink the doubtful."""

import numpy as np

from polardict.base.arrays import Real, power
from polardict.estimation.paths.pathset import SCAN_LOSS, TRIAL_STEPS, PathSet
from polardict.estimation.paths.visibility import EDGE_PRICE, counted
from polardict.estimation.paths.waves import Fit

# A path's weight passes one half this far above the threshold, and rises over this width, both in
# noise variances. NMSE hardly changes when either is halved or doubled.
_TRUST_MARGIN, _TRUST_WIDTH = 4.0, 2.5
# Two paths whose sensed waves correlate above this may be twins.
_ALIKE = 0.7


def _margins(paths: PathSet, fit: Fit) -> Real:
    """By how many noise variances each path pays for itself and its edges."""
    edges = 0 if fit.edges is None else counted(fit.edges)
    margins = (fit.losses - paths.needed_energy()) / paths.noise
    return np.asarray(margins - EDGE_PRICE * edges)


def drop_weak(paths: PathSet) -> None:
    """Drop paths one by one while the others' gains can make up for them."""
    while paths.fit and (margins := _margins(paths, paths.fit)).min() <= 0:
        paths.adopt(paths.without(margins.argmin()))


def merge_twins(paths: PathSet) -> None:
    """Two paths that stand in for one between them are each needed only while both stay put."""
    while paths.fit and paths.count > 1:
        count = paths.count
        gram = paths.fit.products.gram[:, :count, :count]
        norms = np.sqrt(np.diagonal(gram, 0, 1, 2).real) + 1e-150
        likeness = np.triu((np.abs(gram) / norms[:, None] / norms[..., None]).mean(axis=0), 1)
        pair = np.array(np.unravel_index(likeness.argmax(), likeness.shape))
        if likeness.max() < _ALIKE:
            return
        merged = paths.without(pair[paths.fit.energies[pair].argmin()])
        assert merged is not None
        merged = paths.refined(paths.problem, merged, paths.noise, TRIAL_STEPS + 1)
        if merged.misfit - paths.fit.misfit > SCAN_LOSS * paths.needed_energy():
            return
        paths.adopt(merged)


def unfound_energy(paths: PathSet) -> float:
    """The sensed energy of paths under the threshold, guessed from those just above it.

    If there are n paths to each e-fold of energy E, those under T hold n·T, and Σ T/E over the
    others is about n. The strongest path says nothing of n: every channel has one.
    """
    if not paths.fit:
        return 0.0
    energies = np.sort(paths.fit.losses)[:-1]
    needed = paths.needed_energy()
    return float(needed * np.minimum(needed / energies, 1).sum())


def shrunk(paths: PathSet) -> Fit | None:
    """The fit with Wiener's gains, which scale down weak paths: those are partly noise."""
    if not paths.fit:
        return None
    strengths = power(paths.fit.gains).sum(axis=(0, 2))
    ridge = paths.ridge + paths.problem.freedom * paths.noise / (strengths + 1e-300)
    # One that barely passed the threshold may be all noise.
    doubts = np.exp(-np.maximum((_margins(paths, paths.fit) - _TRUST_MARGIN) / _TRUST_WIDTH, -30))
    ridge = ridge + paths.fit.norms_beside.mean(axis=0) * doubts
    return paths.problem.fit(paths.fit.paths, ridge, paths.fit.products, paths.fit.edges)
