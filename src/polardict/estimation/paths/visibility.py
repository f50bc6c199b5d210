"""Visibility regions: a path may reach only a part of a large array.

Its amplitude over the antennas is a product of edges, Π Φ((x_m − place)/width), with Φ the normal
distribution function. There is room for one edge on each *side*: both ends of each of the array's
axes, and of the antennas' numbering if that is another order. A path's edges are ``(sides, 2)``
places and widths in element spacings, and a side without an edge has its place at minus infinity.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Index, Mask, Real, power

# The log likelihood that an edge must add. Noise adds as much to about one side in a hundred.
EDGE_PENALTY = 5.0
# Most channels have no edges at all, so the first must promise far more.
FIRST_EDGE_PENALTY = 14.0
# An edge this narrow is a step: its neighbours, half a spacing away, are five deviations out.
_HARD_WIDTH = 0.1
# On fewer antennas than this share, a wave has no direction to speak of.
_LEAST_SEEN_SHARE = 1 / 16
# A soft edge tries these moves of its place, in widths, and of log width, and then halves of them.
_MOVES = np.stack(np.meshgrid([0, -0.6, 0.6], [0, -0.5, 0.5]), axis=-1).reshape(-1, 2)


class Sides:
    def __init__(self, elements_m: Real) -> None:
        spacing_m = np.ptp(elements_m, axis=0).max() / max(len(elements_m) - 1, 1) or 1.0
        lines = [np.round(line / spacing_m, 3) for line in elements_m.T]
        if len(lines) > 1:
            lines.append(np.arange(len(elements_m), dtype=float))
        lines = [line / np.median(np.diff(np.unique(line))) for line in lines if np.ptp(line)]
        self._lines = np.array([sign * line for line in lines for sign in (1, -1)])
        self._inwards = np.argsort(-self._lines, axis=1)
        ordered = np.take_along_axis(self._lines, self._inwards, axis=1)
        # A step lies midway between two rows of antennas, or nowhere.
        self._steps = np.c_[(ordered[:, :-1] + ordered[:, 1:]) / 2, np.full(len(ordered), -np.inf)]
        self._is_gap = ordered > self._steps

    def none(self, count: int) -> Real:
        """The edges of so many paths that the whole array sees."""
        return np.full((count, len(self._lines), 2), [-np.inf, _HARD_WIDTH])

    def _factors(self, edges: Real, side: int | slice = slice(None)) -> Real:
        deviations = (self._lines[side] - edges[..., :1]) / edges[..., 1:]
        # Φ is slow, and beyond eight deviations it is 0 or 1.
        factors, on_slope = (deviations > 0).astype(float), np.abs(deviations) < 8
        factors[on_slope] = special.ndtr(deviations[on_slope])
        return np.asarray(factors)

    def amplitudes(self, edges: Real) -> Real:
        """``(..., M)``, with one on the antenna that sees the path best."""
        seen = self._factors(edges).prod(axis=-2)
        return np.asarray(seen / (seen.max(axis=-1, keepdims=True) + 1e-300))

    def _step_scores(self, match: Complex, weight: Real, side: int | slice) -> Real:
        """The score with a step at each place, by cumulative sums from the far end."""
        order = self._inwards[side]
        seen = weight.take(order, 1).cumsum(axis=-1)
        is_valid = self._is_gap[side] & (seen > _LEAST_SEEN_SHARE * seen[..., -1:])
        return np.asarray(is_valid * power(match.take(order, 1).cumsum(axis=-1)) / (seen + 1e-300))

    def _best_edges(self, match: Complex, weight: Real, side: int, now: Real) -> Real:
        """The best ``(L, 2)`` edges on one side: `now`, none, or a step made wider and moved."""
        paths, line = np.arange(len(match)), self._lines[side]
        least = _LEAST_SEEN_SHARE * weight.sum(axis=1, keepdims=True)

        def best_of(tried: Real) -> Real:
            factors = self._factors(tried, side)
            seen = np.vecdot(factors**2, weight[:, None])
            scores = (seen > least) * power(np.vecdot(factors, match[:, None])) / (seen + 1e-300)
            is_edge, is_soft = np.isfinite(tried[..., 0]), tried[..., 1] > _HARD_WIDTH
            penalties = EDGE_PENALTY * is_edge + is_soft  # A width is one more unknown.
            return np.asarray(tried[paths, (scores - penalties).argmax(axis=1)])

        places = self._steps[side, self._step_scores(match, weight, side)[:, :-1].argmax(axis=1)]
        widths = np.append(_HARD_WIDTH, 2.0 ** np.arange(-1, np.log2(np.ptp(line) / 3)))
        steps = np.stack(np.broadcast_arrays(places[:, None], widths), axis=-1)
        edges = best_of(np.concatenate([self.none(len(match))[:, :1], now[:, None], steps], axis=1))
        for scale in 0.5 ** np.arange(4 * (edges[:, 1].max() > _HARD_WIDTH)):
            place, width = edges[:, :1], edges[:, 1:]
            moved = place + scale * width * _MOVES[:, 0], width * np.exp(scale * _MOVES[:, 1])
            edges = np.where(width > _HARD_WIDTH, best_of(np.stack(moved, axis=-1)), edges)
        return edges

    def _worth_a_look(self, edges: Real, match: Complex, weight: Real) -> Mask:
        """Which paths have edges, or would gain enough from a step on each side."""
        steps = self._step_scores(match, weight, slice(None))
        whole = steps[:, 0, -1]
        gains = (steps.max(axis=2) - whole[:, None]).sum(axis=1)
        if counted(edges).any():
            return np.asarray((gains > EDGE_PENALTY / 2) | (counted(edges) > 0))
        # A score cannot exceed the number of antennas, of which small arrays have few.
        return np.asarray(gains > min(FIRST_EDGE_PENALTY, match.shape[1] / 10))

    def fitted(self, edges: Real, match: Complex, weight: Real) -> tuple[Real, Real]:
        """Edges whose amplitudes v maximise |Σ v·match|² / Σ v²·weight, and what each path gains.

        `match` and `weight` are ``(L, M)``, scaled so that this score is a log likelihood.
        """
        open_: Index = np.flatnonzero(self._worth_a_look(edges, match, weight))
        fitted, gains = edges.copy(), np.zeros(len(edges))
        if not open_.size:
            return fitted, gains
        match, weight, new = match[open_], weight[open_], edges[open_]
        factors = self._factors(new)

        def score() -> Real:
            seen = factors.prod(axis=1)
            explained = power(np.vecdot(seen, match)) / (np.vecdot(seen**2, weight) + 1e-300)
            return np.asarray(explained - EDGE_PENALTY * counted(new))

        before = score()
        for side in range(len(self._lines)):
            others = np.delete(factors, side, axis=1).prod(axis=1)
            new[:, side] = self._best_edges(others * match, others**2 * weight, side, new[:, side])
            factors[:, side] = self._factors(new[:, side], side)
        fitted[open_], gains[open_] = new, score() - before
        return fitted, gains


def sides_of(elements_m: Real) -> Sides:
    return _sides_of(elements_m.tobytes(), len(elements_m))


@lru_cache(maxsize=4)
def _sides_of(coordinates: bytes, antennas: int) -> Sides:
    return Sides(np.frombuffer(coordinates).reshape(antennas, -1))


def counted(edges: Real) -> Index:
    """How many edges each path has."""
    return np.asarray(np.isfinite(edges[..., 0]).sum(axis=-1))
