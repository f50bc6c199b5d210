"""The paper's grid: N_Γ curves of constant direction cosine, with rings on each."""

import numpy as np

from polardict.base.arrays import Real, ranks_within
from polardict.base.errors import require_choice, require_count, require_positive
from polardict.designs.dictionary import Dictionary
from polardict.model.regions import EDGE_TOLERANCE_M
from polardict.model.response import place
from polardict.model.scenario import Scenario


def _levels(scene: Scenario, n_curves: int, levels: str) -> Real:
    require_count("n_curves", n_curves)
    require_choice("levels", levels, ("end_points", "cell_centres"))
    steps = n_curves if levels == "cell_centres" else max(n_curves - 1, 1)
    return scene.gamma_max * ((2 * np.arange(n_curves) - n_curves + 1) / steps)


def _room(scene: Scenario, gamma: Real) -> Real:
    """How many rings of β = 1 fit on each curve inside the outer one, as a real number.

    Going inwards, a curve leaves the sector by the inner arc or by a side, and never returns.
    """
    sector, height_m = scene.sector, scene.array.height_m
    side = 1 - (gamma / np.sin(sector.phi_max_rad)) ** 2
    by_side_m = height_m / np.sqrt(np.maximum(side, 1e-300))
    nearest_m = np.maximum(by_side_m, np.hypot(sector.rho_min_m, height_m)) - EDGE_TOLERANCE_M
    depth_per_m = np.maximum(1 / nearest_m - 1 / scene.range_max_m, 0)
    return np.asarray(scene.line.ring_scale_m * (1 - gamma**2) * depth_per_m)


def level_curve_grid(
    scene: Scenario, n_curves: int, beta: float, *, levels: str = "end_points"
) -> Real:
    """Points 1/R = 1/R₀ + n/Z with Z = (Mδ/β)²(1 − Γ²)/2λ on each curve, in the sector: ``(Q, 3)``.

    `levels`: ``"end_points"`` spreads the curves from −Γmax to Γmax, ``"cell_centres"`` keeps half
    a step away from both.

    >>> len(level_curve_grid(Scenario(), n_curves=310, beta=1.81))
    514
    """
    require_positive("beta", beta)
    curves = _levels(scene, n_curves, levels)
    counts = 1 + (_room(scene, curves) / beta**2).astype(np.intp)
    gamma = np.repeat(curves, counts)
    ring_step_per_m = beta**2 / (scene.line.ring_scale_m * np.maximum(1 - gamma**2, 1e-300))
    inverse_range = 1 / scene.range_max_m + ranks_within(counts) * ring_step_per_m
    return place(gamma, inverse_range, scene.array.height_m)


def single_ring_beta(scene: Scenario) -> float:
    """The β above which no curve has more than its outer point."""
    return float(np.sqrt(_room(scene, np.zeros(1))[0]))


def level_curve_beta(
    scene: Scenario, n_curves: int, size: int, *, levels: str = "end_points"
) -> float:
    """The β that gives the largest Q ≤ `size`, from the middle of its range.

    Every curve has its outer point, so `size` must be at least `n_curves`.
    """
    require_count("size", size, least=n_curves)
    room = _room(scene, _levels(scene, n_curves, levels))
    if room.max() <= 1e-7 * single_ring_beta(scene) ** 2:
        return single_ring_beta(scene)
    # Ring n of a curve appears once β² falls to room/n. List enough of them to pass the budget.
    spare = size - n_curves
    rings = (room / room.sum() * (size + 2)).astype(np.intp)
    appears = np.sort(np.repeat(room, rings) / (ranks_within(rings) + 1))[::-1]
    first_excess = appears[spare]
    kept = appears[:spare][appears[:spare] > first_excess * (1 + 1e-9)]
    return float(np.sqrt((kept[-1] + first_excess) / 2 if kept.size else 1.02 * first_excess))


def rebuild(scene: Scenario, n_curves: int, beta: float, *, level_curves: str) -> Dictionary:
    grid = level_curve_grid(scene, n_curves, beta, levels=level_curves)
    return Dictionary(grid, n_curves=n_curves, beta=beta)
