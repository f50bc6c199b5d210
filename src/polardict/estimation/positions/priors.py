"""Where users may be, when little or nothing is known of them."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Real
from polardict.estimation.path_fit import PathFit
from polardict.model.regions import Sector
from polardict.model.scenario import Scenario

# Users of whom nothing is said may be this far away, above or below.
ANYWHERE_M = 200.0


def unassuming(
    scene: Scenario, knows_sector: bool, knows_height: bool, users_m: Real | None
) -> Scenario:
    """The scenario without a default sector or height, which would make up a position.

    Of ``(n, 3)`` true positions, only the range of heights is used.
    """
    if not isinstance(region := scene.region, Sector):
        return scene
    if not knows_sector:
        size_m = float(np.linalg.norm(np.ptp(scene.array.positions_m, axis=0)))
        region = replace(region, rho_min_m=size_m, rho_max_m=size_m + ANYWHERE_M, phi_max_deg=90)
    if users_m is not None or not knows_height:
        below_m = np.array([-1, 1]) * ANYWHERE_M if users_m is None else users_m[:, 2]
        heights_m = scene.array.height_m + below_m[np.isfinite(below_m)]
        low_m, high_m = heights_m.min(), heights_m.max()
        region = replace(region, user_height_min_m=low_m, user_height_max_m=high_m)
    return replace(scene, region=region)


def with_mirror_images(fit: PathFit) -> PathFit:
    """For n users of a flat array that may face either way, and so sees each candidate twice."""
    points, across_m = np.asarray(fit.position_candidates), 2**0.5 * np.asarray(fit.position)[:, 0]
    both = np.stack([points, points * [-1, 1, 1]], axis=2).reshape(len(points), -1, 3)
    return replace(
        fit,
        position_candidates=both,
        position_probabilities=np.asarray(fit.position_probabilities).repeat(2, axis=1) / 2,
        position_ambiguous=np.ones(len(points), bool),
        position_uncertainty_m=np.hypot(np.asarray(fit.position_uncertainty_m), across_m),
    )
