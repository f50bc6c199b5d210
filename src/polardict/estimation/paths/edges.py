"""Giving paths the edges that `visibility` proposes, where the exact misfit bears them out."""

from copy import copy

import numpy as np

from polardict.estimation.paths.pathset import LAST_STEPS, SCAN_LOSS, PathSet, edge_count_of
from polardict.estimation.paths.visibility import EDGE_PRICE, FIRST_EDGE_PRICE, counted
from polardict.estimation.paths.waves import Fit

# Edges and places are fitted by turns, at most so often in a round.
_EDGE_TURNS = 4
# So many edges may all be false. Visibility regions give more.
_FEW_EDGES = 2


def _with_edges(paths: PathSet, fit: Fit) -> float:
    """The misfit plus the price of the edges."""
    count = edge_count_of(fit)
    price = count and FIRST_EDGE_PRICE + EDGE_PRICE * (count - 1)
    return float(fit.misfit + price * paths.noise)


def fit_edges(paths: PathSet, is_early: bool = False) -> None:
    """Move, add and remove edges. `is_early` says that paths are still missing."""
    for _ in range(_EDGE_TURNS):
        if paths.fit is None:
            return
        fit, sides = paths.fit, paths.problem.sensing.sides
        edges = sides.none(paths.count) if fit.edges is None else fit.edges
        match, weight = paths.problem.by_antenna(fit, paths.residual, paths.noise)
        proposed, gains = sides.fitted(edges, match, weight, is_early)
        if gains.max() < 1:
            return
        edges = np.where(gains[:, None, None] > 0, proposed, edges)
        trial = paths.problem.fit(
            fit.paths, paths.ridge, edges=edges if counted(edges).any() else None
        )
        trial = paths.roughly_refined(trial, paths.residual_energy)
        if _with_edges(paths, trial) >= _with_edges(paths, fit):
            return
        paths.adopt(trial)


def try_without_edges(paths: PathSet) -> None:
    """One or two edges may stand in for a neighbouring path, and stay once that is found."""
    if paths.fit and 0 < paths.edge_count <= _FEW_EDGES:
        trial = paths.problem.fit(paths.fit.paths, paths.ridge)
        trial = paths.refined(paths.problem, trial, paths.noise, LAST_STEPS)
        if trial.misfit < _with_edges(paths, paths.fit):
            paths.adopt(trial)


def merge_pieces(paths: PathSet) -> None:
    """A path with edges may have been found as several neighbours. Try the strongest alone."""
    if paths.fit is None or paths.neighbours(paths.fit.paths).sum() == paths.count:
        return
    for rank in range(paths.count):
        if paths.fit is None or rank >= paths.count:
            return
        energies = paths.fit.energies
        path = np.argsort(-energies)[rank]
        pieces = paths.neighbours(paths.fit.paths)[path] & (energies < energies[path])
        # Where no regions are seen, a pair is just two paths, and one trial is enough.
        if pieces.sum() < (1 if paths.has_regions else 2):
            continue
        trial = copy(paths)
        trial.adopt(paths.without(np.flatnonzero(pieces)))
        fit_edges(trial)
        assert trial.fit is not None
        trial.adopt(trial.roughly_refined(trial.fit, trial.residual_energy))
        fit_edges(trial)
        saved = SCAN_LOSS * paths.needed_energy() * pieces.sum()
        if _with_edges(paths, trial.fit) < _with_edges(paths, paths.fit) + saved:
            paths.adopt(trial.fit)
        elif not paths.has_regions:
            return
