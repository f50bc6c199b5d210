"""Gaussian paths from points that are placed like the users, after Cui and Dai (2022)."""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count
from polardict.base.streams import complex_normal
from polardict.model.scenario import Scenario
from polardict.propagation.line_of_sight import flight_time_s, free_space_gain
from polardict.propagation.paths import Paths


def sources(scene: Scenario, positions: Real, count: int, rng: np.random.Generator) -> Real:
    """``(K, count, 3)`` points of the region, of which each user's first is the user."""
    points = scene.sample_positions(len(positions) * count, rng).reshape(-1, count, 3)
    points[:, 0] = positions
    return points


def gaussian_paths(
    scene: Scenario, positions: Real, points: Real, rng: np.random.Generator
) -> Paths:
    """Equal mean powers, delays R/c and no taper, as the field's benchmarks have them."""
    shares = complex_normal(rng, points.shape[:2]) / points.shape[1] ** 0.5
    return Paths(points, free_space_gain(scene, positions) * shares, flight_time_s(scene, points))


def draw(scene: Scenario, positions: Real, rng: np.random.Generator, *, paths: int = 6) -> Paths:
    points = sources(scene, positions, require_count("paths", paths), rng)
    return gaussian_paths(scene, positions, points, rng)
