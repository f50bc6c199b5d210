"""A residual's covariance over the band: the eigenmodes that stand out, and a white rest.

With rows taken as independent, this is the quickest model of dense multipath and noise together.
The search judges its moves by it. Modes are counted as by Kritchman and Nadler (2009).
"""

from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Index, Real, energy, power
from polardict.estimation.paths.sensing import LEAST_NOISE

# Noise lifts its largest eigenvalue past this quantile of Tracy and Widom's law once in a thousand.
_QUANTILE = 1.3


class Eigenmodes(NamedTuple):
    vectors: Complex  # (K, S)
    levels: Real  # (K,): the variance of a row along each
    rest: float  # and along any other vector
    # What the K vectors gain from being fitted to the residual.
    penalty: float
    # Minus the residual's log likelihood, plus that penalty.
    cost: float

    def shares(self, over_band: Complex) -> Real:
        """``(n, K)``: how much of each of ``(n, S)`` vectors lies in each mode."""
        return power(over_band @ self.vectors.conj().T) / (energy(over_band)[:, None] + 1e-300)

    def level_along(self, over_band: Complex) -> Real:
        """The variance along each of ``(n, S)`` vectors."""
        return np.asarray(self.rest + self.shares(over_band) @ (self.levels - self.rest))

    def whitened(self, residual: Complex) -> Complex:
        """``(S, n)`` values with each mode brought down to the rest."""
        excess = 1 - np.sqrt(self.rest / self.levels)
        lowered = residual - self.vectors.T * excess @ (self.vectors.conj() @ residual)
        return np.asarray(lowered, residual.dtype)


def _edge(rows: Real | Index, columns: Real | Index) -> Real:
    """The largest squared singular value that a matrix of unit noise is likely to have."""
    root = rows**0.5 + columns**0.5
    return np.asarray(root * (root + _QUANTILE * (rows**-0.5 + columns**-0.5) ** (1 / 3)))


def _principal(residual: Complex) -> tuple[Real, Complex]:
    """An ``(S, P)`` residual's energy in each of its ``(n, S)`` eigenmodes, strongest first."""
    if len(residual) <= residual.shape[1]:
        energies, vectors = np.linalg.eigh(residual @ residual.conj().T)
    else:
        energies, vectors = np.linalg.eigh(residual.conj().T @ residual)
        vectors = residual @ vectors / np.sqrt(np.abs(energies) + 1e-30)
    return np.abs(energies[::-1]), vectors.T[::-1]


def eigenmodes(residual: Complex, stated: float | None, spare: float) -> Eigenmodes:
    """Of a residual with `spare` degrees of freedom. The rest is at least the `stated` noise."""
    (tones, rows), least = residual.shape, max(stated or 0, LEAST_NOISE)
    energies, vectors = _principal(residual)
    # Entry k is for the matrix that k modes leave: each takes a dimension from both sides.
    taken = np.arange(min(len(energies), max(round(spare / tones), 1)))
    across, along = spare / tones - taken, tones - taken
    left = np.cumsum(energies[::-1])[::-1][taken]
    rests = np.maximum(left / (across * along), least)
    heights = energies[taken] / (_edge(across, along) * rests)
    count = np.flatnonzero(heights[:-1] > 1).max(initial=-1) + 1
    # A mode costs what it gains from noise: most at the edge, and in the end one per unknown.
    nearness, edges = 1 / np.maximum(heights[:count], 1), _edge(rows - taken, along)[:count] / rows
    penalties = nearness * rows * (edges - 1 - np.log(edges)) + (1 - nearness) * (along[:count] - 1)
    rest, penalty = float(rests[count]), float(penalties.sum())
    levels = np.maximum(energies[:count] / rows, rest)
    cost = rows * (np.log(levels).sum() + count + along[count] * np.log(rest)) + left[count] / rest
    return Eigenmodes(vectors[:count], levels, rest, penalty, float(cost) + penalty)
