"""The direct ray, and single bounces off point scatterers that are placed like the users.

The direct ray keeps its free-space power, and the bounces add that power over the Rice factor.
"""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count
from polardict.base.streams import complex_normal
from polardict.model.scenario import Scenario
from polardict.propagation.line_of_sight import flight_time_s, free_space_gain
from polardict.propagation.paths import Paths


def draw(
    scene: Scenario,
    positions: Real,
    rng: np.random.Generator,
    *,
    rice_factor_db: float = 10.0,
    scatterers: int = 3,
) -> Paths:
    users, scatterers = len(positions), require_count("scatterers", scatterers)
    rice_factor = 10 ** (float(rice_factor_db) / 10)
    bounces = scene.sample_positions(users * scatterers, rng).reshape(users, scatterers, 3)
    points = np.concatenate([positions[:, None], bounces], axis=1)
    scattered = complex_normal(rng, (users, scatterers)) / (rice_factor * scatterers) ** 0.5
    gains = free_space_gain(scene, positions) * np.insert(scattered, 0, 1, axis=1)
    delays_s = flight_time_s(scene, points - positions[:, None]) + flight_time_s(scene, points)
    return Paths(points, gains, delays_s, tapered=True)
