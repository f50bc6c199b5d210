"""What quantisation theory predicts for the best possible dictionary."""

import math

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_points
from polardict.base.errors import InputError
from polardict.model.chart import Chart, wrapped
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario

# Mean squared distance from the centre of a regular hexagon of unit area.
_HEXAGON_MOMENT = 5 / (18 * math.sqrt(3))


def quantisation_estimate(scene: Scenario, sizes: ArrayLike, positions: ArrayLike) -> Real:
    """Zador's high-resolution estimate of NMSE_opt at each size, for a uniform line.

    Q hexagonal cells leave a mean squared angle D = G·(∫√p)²/Q, with p the users' density on the
    chart, and NMSE_opt ≈ 1 − exp(−D). Where users span less than one cell in focus, the problem is
    one-dimensional: D = (∫p^⅓)³/(12Q²), plus at most the spread in focus. It is an estimate and no
    bound, and too gloomy for coarse dictionaries, which do better by giving up on rare users.

    Parameters
    ----------
    scene
        Its array must be a uniform line.
    sizes
        Numbers of atoms Q, of any shape.
    positions
        ``(n, 3)`` users, in metres, from whom p is estimated.

    Returns
    -------
    nmse
        Linear, in the shape of `sizes`.

    Examples
    --------
    >>> users = Scenario().sample_positions(50_000, rng=1)
    >>> print(f"{quantisation_estimate(Scenario(), 1290, users):.2f}")
    0.11
    """
    if scene.array.line is None:  # Only a line's responses fill a known plane.
        raise InputError("quantisation_estimate needs a uniform line of antennas on the y axis")
    chart = Chart.of(scene.line)
    alias, focus_rad = chart.locate(*wavefront(as_points("positions", positions)))
    across = wrapped(alias) * chart.alias_scale
    bins = int(np.clip(math.sqrt(len(focus_rad) / 50), 1, 64))
    counts, across_edges, focus_edges = np.histogram2d(across, focus_rad, bins)
    shares = counts / counts.sum()
    width, height = np.diff(across_edges)[0], np.diff(focus_edges)[0]
    atoms = np.asarray(sizes, dtype=float)
    planar = _HEXAGON_MOMENT * np.sqrt(shares * width * height).sum() ** 2 / atoms
    linear = np.cbrt(shares.sum(axis=1) * width**2).sum() ** 3 / (12 * atoms**2)
    return np.asarray(1 - np.exp(-np.maximum(np.minimum(planar, linear + focus_rad.var()), linear)))
