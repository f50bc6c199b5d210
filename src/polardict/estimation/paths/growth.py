"""One round of adding paths: the scan proposes them, and exact scores choose."""

import math

import numpy as np

from polardict.base.arrays import Real, energy, with_diagonal
from polardict.estimation.paths.hypothesis import Hypothesis
from polardict.estimation.paths.scan.peaks import LEAST_SHARE, peaks

# Time grows with the cube of the count. Channels with more paths are dense.
_MOST_PATHS = 64
# Paths may use up this share of the measurements. The rest is needed to judge them.
_MOST_USED_SHARE = 0.6
# A candidate off the scan's mesh shows only part of the energy that it has once refitted.
_SCAN_LOSS = 0.7
# A round adds one unknown for so many spare measurements: wrong picks would crowd out right ones.
_MEASUREMENTS_PER_UNKNOWN = 12


def _joined(old: Hypothesis, new: Real) -> tuple[Real, Real | None]:
    """The paths and their edges, with `new` ones that the whole array sees."""
    if old.fit is None:
        return new, None
    edges = old.fit.edges
    if edges is not None:
        edges = np.concatenate([edges, old.problem.sensing.sides.none(len(new))])
    return np.concatenate([old.fit.paths, new]), edges


def _selected(old: Hypothesis, candidates: Real, least: float, most: int, careful: bool) -> Real:
    """Those that explain the `least` energy beside the old paths and each other."""
    problem, known = old.problem, old.count
    gram, correlations, *_ = problem.products(*_joined(old, candidates), slopes=False)
    gram = with_diagonal(gram, problem.ridge)
    # Rows of the candidates, with what the known paths account for taken out.
    table = np.concatenate([gram[..., known:], correlations], axis=-1)
    if known:
        solved = np.linalg.solve(gram[:, :known, :known], table[:, :known])
        table = table[:, known:] - gram[:, known:, :known] @ solved
    is_open, picked = np.ones(len(candidates), bool), list[int]()
    neighbours = old.neighbours_among(candidates)
    # Carefully, the best is the one that stands highest above the dense multipath at its delay.
    phases = problem.sensing.tones.phases(candidates[:, -1])
    levels = old.modes.level_along(phases) if careful else 1
    while len(picked) < most:
        norms = table.diagonal(0, 1, 2).real + problem.ridge
        scores = (energy(table[..., len(candidates) :]) / norms).sum(axis=0) * is_open
        best = int((scores / levels).argmax())
        if scores[best] <= least:
            break
        least = max(least, LEAST_SHARE * scores[best])
        picked.append(best)
        # A pick's neighbours wait a round, or they would stand in for its edges.
        is_open &= ~neighbours[best]
        table -= table[..., best, None] * (table[:, best] / norms[:, best, None])[:, None]
    return candidates[picked]


def grown(old: Hypothesis, careful: bool) -> Hypothesis | None:
    """With more paths that stand above the noise, if any. If `careful`, one that may be near."""
    problem = old.problem
    room = min(_MOST_PATHS, int(_MOST_USED_SHARE * problem.y.size / problem.freedom)) - old.count
    # A learnt variance still holds the path that is sought, which lowers the threshold.
    least = _SCAN_LOSS * old.noise * old.spare * -math.expm1(-old.threshold / old.spare)
    if room < 1 or not len(found := peaks(old, _SCAN_LOSS * least, careful)):
        return None
    most = 1 if careful else max(int(old.spare / _MEASUREMENTS_PER_UNKNOWN / problem.freedom), 1)
    new = _selected(old, found, least, min(most, room), careful)
    return old.refitted(*_joined(old, new)) if len(new) else None
