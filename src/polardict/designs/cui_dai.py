"""The baseline of Cui and Dai (2022): M rays, with rings that ignore the array's height."""

import numpy as np

from polardict.base.arrays import Real, ranks_within
from polardict.base.errors import InputError, require_choice, require_count, require_positive
from polardict.designs.dictionary import Dictionary
from polardict.model.regions import EDGE_TOLERANCE_M, ground_points
from polardict.model.scenario import Scenario

_MOST_RING_CROSSINGS = 20_000_000


def _ray_sines(scene: Scenario, angles: str) -> Real:
    require_choice("angles", angles, ("region", "printed"))
    antennas, edge = scene.array.antennas, np.sin(scene.sector.phi_max_rad)
    if angles == "region":
        return np.asarray(edge * np.linspace(-1, 1, antennas))
    sines = (2 * np.arange(antennas) - antennas + 1) / antennas
    return np.asarray(sines[np.abs(sines) <= edge + 1e-12])


def cui_dai_grid(
    scene: Scenario, beta: float, *, angles: str = "region", atoms: str = "elevated"
) -> Real:
    """The paper's baseline, eqs. (4) to (6): ρ = Z/n with Z = (Mδ/β)²(1 − sin²φ)/2λ on M rays.

    Parameters
    ----------
    scene
        Its array must be a uniform line. The grid covers the users' sector, on their highest plane.
    beta
        The distance sampling factor β. A larger one gives fewer rings.
    angles
        ``"region"`` spreads the M sines over ±sin φmax, and ``"printed"`` over ±1.
    atoms
        ``"elevated"`` puts the points on the ground, and ``"ground_level"`` at the array's height.

    Returns
    -------
    grid
        ``(Q, 3)`` points, in metres.

    Examples
    --------
    >>> len(cui_dai_grid(Scenario(), beta=2.5))
    501
    """
    scene, beta = scene.levelled(), require_positive("beta", beta)
    require_choice("atoms", atoms, ("elevated", "ground_level"))
    sines = _ray_sines(scene, angles)
    reach_m = scene.line.ring_scale_m * (1 - sines**2) / beta**2
    first = np.maximum(np.ceil(reach_m / (scene.sector.rho_max_m + EDGE_TOLERANCE_M)), 1)
    last = np.floor(reach_m / (scene.sector.rho_min_m - EDGE_TOLERANCE_M))
    counts = np.maximum(last - first + 1, 0).astype(np.intp)
    rho_m = np.repeat(reach_m, counts) / (np.repeat(first, counts) + ranks_within(counts))
    height_m = scene.array.height_m if atoms == "elevated" else 0.0
    return ground_points(rho_m, np.repeat(np.arcsin(sines), counts), height_m)


def cui_dai_beta(scene: Scenario, size: int, *, angles: str = "region") -> float:
    """The β of eq. (6) that gives `cui_dai_grid` its largest Q ≤ `size`.

    Q is not monotonic in β, because rings leave by the outer arc as others enter by the inner one.
    So every crossing is listed, in order of 1/β².

    Parameters
    ----------
    scene, angles
        As for `cui_dai_grid`.
    size
        The most atoms.

    Returns
    -------
    beta
        From the middle of the range that gives this Q.

    Examples
    --------
    >>> len(cui_dai_grid(Scenario(), cui_dai_beta(Scenario(), 516)))
    515
    """
    scene, size = scene.levelled(), require_count("size", size)
    sector = scene.sector
    reach_m = scene.line.ring_scale_m * (1 - _ray_sines(scene, angles) ** 2)
    reach_m = reach_m[reach_m > 1e-12 * scene.line.ring_scale_m]
    if reach_m.size == 0:
        raise InputError("cui_dai has no ray that holds a ring: use more antennas")
    depth_per_m = 1 / sector.rho_min_m - 1 / sector.rho_max_m
    too_dense = (size + reach_m.size + 1) / (reach_m.sum() * depth_per_m)
    if too_dense * reach_m.sum() / sector.rho_min_m > _MOST_RING_CROSSINGS:
        raise InputError("cui_dai cannot be sized: rho_min_m and rho_max_m are too close")
    crossings, steps = [], []
    for edge_m, step in ((sector.rho_min_m, 1), (sector.rho_max_m, -1)):
        rings = (too_dense * reach_m / edge_m).astype(np.intp)
        crossings.append((ranks_within(rings) + 1) * edge_m / np.repeat(reach_m, rings))
        steps.append(np.full(rings.sum(), step))
    order = np.argsort(np.concatenate(crossings), kind="stable")
    densities = np.concatenate(crossings)[order]
    counts = np.cumsum(np.concatenate(steps)[order])[:-1]
    # Mirror rays cross together: the sliver that rounding opens between them is no real range.
    usable = (np.diff(densities) > 1e-8 * densities[1:]) & (counts <= size) & (counts > 0)
    if not usable.any():
        raise InputError(f"no cui_dai grid has between 1 and {size} points")
    best = int(np.argmax(np.where(usable, counts, 0)))
    return float(densities[best : best + 2].mean() ** -0.5)


def design(
    scene: Scenario, size: int, *, baseline_angles: str = "region", baseline_atoms: str = "elevated"
) -> Dictionary:
    beta = cui_dai_beta(scene, size, angles=baseline_angles)
    return rebuild(scene, beta, baseline_angles=baseline_angles, baseline_atoms=baseline_atoms)


def rebuild(
    scene: Scenario, beta: float, *, baseline_angles: str, baseline_atoms: str
) -> Dictionary:
    scene = scene.levelled()
    grid = cui_dai_grid(scene, beta, angles=baseline_angles, atoms=baseline_atoms)
    return Dictionary(grid, n_curves=len(_ray_sines(scene, baseline_angles)), beta=beta)
