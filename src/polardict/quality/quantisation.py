"""What quantisation theory predicts for the best possible dictionary."""

import math

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_points
from polardict.model.chart import Chart, wrapped
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario

# Mean squared distance from the centre of a regular hexagon of unit area.
_HEXAGON_MOMENT = 5 / (18 * math.sqrt(3))


def quantisation_estimate(scene: Scenario, sizes: ArrayLike, positions: ArrayLike) -> Real:
    """Zador's high-resolution estimate of NMSE_opt (linear) at each size, from ``(n, 3)`` users.

    Q hexagonal cells leave a mean squared angle D = G·(∫√p)²/Q, with p the users' density on the
    chart, and NMSE_opt ≈ 1 − exp(−D). Where users span less than one cell in bend, the problem is
    one-dimensional: D = (∫p^⅓)³/(12Q²), plus at most the spread in bend. It is an estimate and no
    bound, and too gloomy for coarse dictionaries, which do better by giving up on rare users.
    """
    chart = Chart.of(scene.line)
    alias, bend = chart.locate(*wavefront(as_points("positions", positions)))
    across = wrapped(alias) * chart.alias_scale
    bins = int(np.clip(math.sqrt(len(bend) / 50), 1, 64))
    counts, across_edges, bend_edges = np.histogram2d(across, bend, bins)
    shares = counts / counts.sum()
    width, height = np.diff(across_edges)[0], np.diff(bend_edges)[0]
    atoms = np.asarray(sizes, dtype=float)
    planar = _HEXAGON_MOMENT * np.sqrt(shares * width * height).sum() ** 2 / atoms
    linear = np.cbrt(shares.sum(axis=1) * width**2).sum() ** 3 / (12 * atoms**2)
    return np.asarray(1 - np.exp(-np.maximum(np.minimum(planar, linear + bend.var()), linear)))
