"""The paper's grid: N_Γ curves of constant direction cosine, with rings on each."""

import numpy as np

from polardict.base.arrays import Real, ranks_within
from polardict.base.errors import require_choice, require_count, require_positive
from polardict.designs.dictionary import Dictionary
from polardict.model.regions import EDGE_TOLERANCE_M
from polardict.model.response import place
from polardict.model.scenario import Scenario


class LevelCurves:
    """The N_Γ curves of eq. (9) on a levelled scenario, before β places their rings."""

    def __init__(self, scene: Scenario, n_curves: int, levels: str) -> None:
        n_curves = require_count("n_curves", n_curves)
        require_choice("levels", levels, ("end_points", "cell_centres"))
        steps = n_curves if levels == "cell_centres" else max(n_curves - 1, 1)
        self._scene = scene
        self._gamma = scene.gamma_max * ((2 * np.arange(n_curves) - n_curves + 1) / steps)
        # Z of eq. (12) at β = 1.
        self._reach_m = scene.line.ring_scale_m * np.maximum(1 - self._gamma**2, 1e-300)
        self._room = _room(scene, self._gamma)

    def wavefronts(self, beta: float) -> tuple[Real, Real]:
        """Γ and 1/R per metre of each point in the sector: eqs. (11) and (12)."""
        counts = 1 + (self._room / beta**2).astype(np.intp)
        beyond_outer = ranks_within(counts) * np.repeat(beta**2 / self._reach_m, counts)
        return np.repeat(self._gamma, counts), 1 / self._scene.range_max_m + beyond_outer

    def beta_for(self, size: int) -> float:
        room, single_ring = self._room, single_ring_beta(self._scene)
        if room.max() <= 1e-7 * single_ring**2:
            return single_ring
        # Ring n of a curve appears once β² falls to room/n. List enough to pass the budget.
        spare = size - len(room)
        rings = (room / room.sum() * (size + 2)).astype(np.intp)
        appears = np.sort(np.repeat(room, rings) / (ranks_within(rings) + 1))[::-1]
        first_excess = appears[spare]
        kept = appears[:spare][appears[:spare] > first_excess * (1 + 1e-9)]
        return float(np.sqrt((kept[-1] + first_excess) / 2 if kept.size else 1.02 * first_excess))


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


def single_ring_beta(scene: Scenario) -> float:
    """The β above which no curve of a levelled scenario has more than its outer point."""
    return float(np.sqrt(_room(scene, np.zeros(1))[0]))


def level_curve_grid(
    scene: Scenario, n_curves: int, beta: float, *, levels: str = "end_points"
) -> Real:
    """The paper's grid, eqs. (8) to (13): 1/R = 1/R₀ + n/Z with Z = (Mδ/β)²(1 − Γ²)/2λ.

    Parameters
    ----------
    scene
        Its array must be a uniform line. The grid covers the users' sector, on their highest plane.
    n_curves
        The number N_Γ of level curves, which are even in the direction cosine Γ.
    beta
        The distance sampling factor β. A larger one gives fewer rings.
    levels
        ``"end_points"`` spreads the curves from −Γmax to Γmax, and ``"cell_centres"`` keeps half
        a step away from both.

    Returns
    -------
    grid
        ``(Q, 3)`` points, in metres.

    Examples
    --------
    >>> len(level_curve_grid(Scenario(), n_curves=310, beta=1.81))
    514
    """
    scene = scene.levelled()
    wavefronts = LevelCurves(scene, n_curves, levels).wavefronts(require_positive("beta", beta))
    return place(*wavefronts, scene.array.height_m)


def level_curve_beta(
    scene: Scenario, n_curves: int, size: int, *, levels: str = "end_points"
) -> float:
    """The β of eq. (12) that gives `level_curve_grid` its largest Q ≤ `size`.

    Parameters
    ----------
    scene, n_curves, levels
        As for `level_curve_grid`.
    size
        The most atoms. Every curve has its outer point, so it must be at least `n_curves`.

    Returns
    -------
    beta
        From the middle of the range that gives this Q.

    Examples
    --------
    >>> len(level_curve_grid(Scenario(), 310, level_curve_beta(Scenario(), 310, 516)))
    516
    """
    curves = LevelCurves(scene.levelled(), n_curves, levels)
    return curves.beta_for(require_count("size", size, least=n_curves))


def rebuild(scene: Scenario, n_curves: int, beta: float, *, level_curves: str) -> Dictionary:
    grid = level_curve_grid(scene, n_curves, beta, levels=level_curves)
    return Dictionary(grid, n_curves=n_curves, beta=beta)
