"""Adding paths: the scan proposes them, and exact scores choose among its proposals."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Real, energy, with_diagonal
from polardict.estimation.paths.pathset import SCAN_LOSS, PathSet
from polardict.estimation.paths.peaks import LEAST_SHARE

# With noise above this share of the pilots, a Gram matrix in single precision is exact enough.
_SINGLE_PRECISION_NOISE_SHARE = 1e-5
# A round adds one unknown for so many spare measurements: wrong picks would crowd out right ones.
_MEASUREMENTS_PER_UNKNOWN = 12
# However loud the noise, the first ridges stay this small beside a path of unit energy.
_MOST_RIDGE_SHARE = 1e-3


def _joined(paths: PathSet, new: Real) -> tuple[Real, Real | None]:
    """The paths and their edges, with `new` ones that the whole array sees."""
    if paths.fit is None:
        return new, None
    edges = paths.fit.edges
    if edges is not None:
        edges = np.concatenate([edges, paths.problem.sensing.sides.none(len(new))])
    return np.concatenate([paths.fit.paths, new]), edges


def _select(paths: PathSet, candidates: Real) -> Real:
    """Those candidates that explain enough beside the paths and each other, by exact scores."""
    known, (rows, edges) = paths.count, _joined(paths, candidates)
    gram, correlations, *_ = paths.problem.products(rows, slopes=False, edges=edges)
    gram = with_diagonal(gram, paths.ridge)
    # Rows of the candidates, with what the known paths account for taken out.
    table = np.concatenate([gram[..., known:], correlations], axis=-1)
    if known:
        solved = np.linalg.solve(gram[:, :known, :known], table[:, :known])
        table = table[:, known:] - gram[:, known:, :known] @ solved
    is_open = np.ones(len(candidates), bool)
    picked: list[int] = []
    least, neighbours = SCAN_LOSS * paths.needed_energy(False), paths.neighbours(candidates)
    room = max(int(paths.spare / (_MEASUREMENTS_PER_UNKNOWN * paths.problem.freedom)), 1)
    room = 1 if paths.one_by_one else room
    while len(picked) < min(len(candidates), paths.most - known, room):
        norms = table.diagonal(0, 1, 2).real + paths.ridge
        scores = (energy(table[..., len(candidates) :]) / norms).sum(axis=0) * is_open
        best = int(scores.argmax())
        if scores[best] <= least:
            break
        least = max(least, LEAST_SHARE * scores[best])
        picked.append(best)
        # A pick's neighbours wait a round, or they would stand in for its edges.
        is_open &= ~neighbours[best]
        table -= table[..., best, None] * (table[:, best] / norms[:, best, None])[:, None]
    return candidates[picked]


def _proposed(paths: PathSet) -> Real:
    least = SCAN_LOSS**2 * paths.needed_energy(is_fitted=False)
    is_noise, is_known = paths.leaves_noise(), paths.known_noise is not None
    # A band shows by its delays whether it holds more than noise. One tone cannot.
    has_signal = not is_noise if is_known else len(paths.residual) == 1
    # Most channels take two rounds and have no near source, so the second spares that search.
    is_due = not paths.rounds or (paths.rounds > 1 and not is_noise)
    return paths.peaks(paths.problem, paths.residual, least, has_signal, is_due)


def grow(paths: PathSet, one_near: bool = False) -> bool:
    """One round of adding paths, or just `one_near` source. Returns whether it found any."""
    if paths.count >= paths.most:
        return False
    # No path is likely to hold more than all of the pilots' energy.
    paths.ridge = paths.sensed_energy * min(
        paths.noise, _MOST_RIDGE_SHARE / paths.problem.y.size**0.5
    )
    single = paths.noise > _SINGLE_PRECISION_NOISE_SHARE
    if (precision := np.complex64 if single else np.complex128) is not paths.problem.precision:
        paths.problem = replace(paths.problem, precision=precision)
    candidates = paths.peaks.near(paths.problem, paths.residual) if one_near else _proposed(paths)
    paths.rounds += 1
    new = _select(paths, candidates)[: 1 if one_near else None] if len(candidates) else candidates
    if not len(new):
        return False
    rows, edges = _joined(paths, new)
    fit = paths.problem.fit(rows, paths.ridge, edges=edges)
    paths.adopt(paths.roughly_refined(fit, paths.residual_energy))
    return True
