"""Clusters of Gaussian rays, whose centres are placed like the users."""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count, require_positive
from polardict.model.scenario import Scenario
from polardict.propagation.multipath import gaussian_paths, sources
from polardict.propagation.paths import Paths


def draw(
    scene: Scenario,
    positions: Real,
    rng: np.random.Generator,
    *,
    clusters: int = 3,
    rays: int = 10,
    angle_spread_deg: float = 4.0,
    range_spread_m: float = 1.0,
) -> Paths:
    """Rays leave their centre in azimuth and ground distance by Laplace offsets.

    The spreads are standard deviations, and the offsets are clipped at two of them.
    """
    centres = sources(scene, positions, require_count("clusters", clusters), rng)
    x_m, y_m, z_m = np.moveaxis(np.repeat(centres, require_count("rays", rays), axis=1), 2, 0)
    along, across = np.clip(rng.laplace(0, 0.5**0.5, (2, *x_m.shape)), -2, 2)
    centre_m = np.hypot(x_m, y_m)
    rho_m = centre_m + along * require_positive("range_spread_m", range_spread_m, or_zero=True)
    # A wide spread must not carry a ray through the mast.
    rho_m = np.maximum(rho_m, centre_m / 10)
    spread_deg = require_positive("angle_spread_deg", angle_spread_deg, or_zero=True)
    phi_rad = np.arctan2(y_m, x_m) + across * np.deg2rad(spread_deg)
    points = np.stack([rho_m * np.cos(phi_rad), rho_m * np.sin(phi_rad), z_m], axis=-1)
    return gaussian_paths(scene, positions, points, rng)
