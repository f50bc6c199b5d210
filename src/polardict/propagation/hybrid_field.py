"""Gaussian paths of which half are plane waves, after Wei and Dai (2022)."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Real, power
from polardict.model.scenario import Scenario
from polardict.propagation import multipath
from polardict.propagation.paths import Paths

# From this many times its range, a wave's curvature is gone.
PLANE_WAVE_FACTOR = 1e9


def draw(scene: Scenario, positions: Real, rng: np.random.Generator, *, paths: int = 6) -> Paths:
    """The spherical waves come first. Each falls as 1/r across the array, at unit mean power."""
    near = multipath.draw(scene, positions, rng, paths=paths)
    factors = np.where(np.arange(paths) < paths / 2, 1, PLANE_WAVE_FACTOR)
    mixed = replace(near, points=near.points * factors[:, None], tapered=True)
    powers = [power(mixed.response(scene, path)).mean(axis=(1, 2)) for path in range(paths)]
    return replace(mixed, gains=mixed.gains / np.sqrt(powers).T)
