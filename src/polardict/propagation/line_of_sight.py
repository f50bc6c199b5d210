"""The paper's channel: one ray with the free-space amplitude, eqs. (1) and (2)."""

import numpy as np

from polardict.base.arrays import Real
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths


def free_space_gain(scene: Scenario, positions: Real) -> Real:
    """λ/(4πR) for ``(K, 3)`` users, as ``(K, 1)``."""
    ranges_m = np.linalg.norm(positions, axis=1, keepdims=True)
    return np.asarray(scene.array.wavelength_m / (4 * np.pi * ranges_m))


def flight_time_s(scene: Scenario, legs_m: Real) -> Real:
    return np.asarray(np.linalg.norm(legs_m, axis=-1) / scene.array.speed_of_light_m_per_s)


def draw(scene: Scenario, positions: Real, rng: np.random.Generator) -> Paths:
    points = positions[:, None]
    gains = free_space_gain(scene, positions).astype(complex)
    return Paths(points, gains, flight_time_s(scene, points), tapered=True)
