"""The geometry behind Figures 2 and 3, and the outline of the users' sector."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from polardict.base.arrays import Real
from polardict.base.intervals import Row
from polardict.designs.level_curve import level_curve_beta, level_curve_grid
from polardict.model.regions import Sector, ground_points
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario
from polardict.tables.stored import point_columns
from polardict.tables.traits import is_line_over_ground

_EXAMPLE_CURVES = 11
_EXAMPLE_SIZE = 100


def _hull(points_m: Real) -> pd.DataFrame:
    """The convex outline of ``(n, 2)`` points: the farthest one in each direction."""
    angles_rad = np.linspace(0, 2 * np.pi, 91)
    farthest = [(points_m @ [np.cos(angle), np.sin(angle)]).argmax() for angle in angles_rad]
    return pd.DataFrame(points_m[farthest], columns=["x_m", "y_m"])


def outline(scene: Scenario) -> pd.DataFrame:
    """The users' region from above."""
    region = scene.region
    if not isinstance(region, Sector) and not is_line_over_ground(scene):
        return _hull(region.positions[:, :2])
    sector = region if isinstance(region, Sector) else scene.sector
    arc_rad = np.linspace(-1, 1, 91) * sector.phi_max_rad
    rho_m = np.repeat([sector.rho_max_m, sector.rho_min_m, sector.rho_max_m], [91, 91, 1])
    phi_rad = np.concatenate([arc_rad, arc_rad[::-1], arc_rad[:1]])
    return pd.DataFrame(point_columns(ground_points(rho_m, phi_rad, 0)))


def level_curves(scene: Scenario) -> Iterator[pd.DataFrame]:
    """Seven curves y = Γ·√((x² + b²)/(1 − Γ²)) at round values of Γ, with and without height."""
    step = float(f"{0.27 * scene.gamma_max:.1g}")
    x_m = np.linspace(0, 1.05 * scene.sector.rho_max_m, 64)
    for height_m in sorted({0.0, scene.array.height_m}):
        for gamma in np.round(step * np.arange(-3, 4), 12):
            y_m = gamma * np.sqrt((x_m**2 + height_m**2) / (1 - gamma**2))
            yield pd.DataFrame({"array_height_m": height_m, "gamma": gamma, "x_m": x_m, "y_m": y_m})


def example_grid(scene: Scenario, levels: str, published: Row | None) -> pd.DataFrame:
    """The paper's example where it applies, and otherwise a grid small enough to see."""
    parameters = published or {
        "n_curves": _EXAMPLE_CURVES,
        "beta": level_curve_beta(scene, _EXAMPLE_CURVES, _EXAMPLE_SIZE, levels=levels),
    }
    grid = level_curve_grid(scene, parameters["n_curves"], parameters["beta"], levels=levels)
    return pd.DataFrame(
        parameters | {"gamma": np.round(wavefront(grid)[0], 9)} | point_columns(grid)
    )
