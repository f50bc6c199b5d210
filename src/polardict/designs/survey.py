"""Scans over β: the NMSE_opt surface of level-curve grids, and the baseline's coherence."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.intervals import cells, mean_interval_db
from polardict.base.streams import Stream, generator
from polardict.designs.cui_dai import cui_dai_beta, cui_dai_grid
from polardict.designs.level_curve import LevelCurves, level_curve_beta, single_ring_beta
from polardict.model.scenario import Scenario
from polardict.quality.measures import coherence
from polardict.quality.sample import UserSample

_COHERENCE_BETAS = 33


def surface_betas(scene: Scenario, largest_size: int, count: int) -> Real:
    """From the densest rings that the largest size affords to where every curve has one point."""
    scene = scene.levelled()
    fewest_curves = min(scene.array.antennas, max(largest_size // 2, 1))
    lowest = level_curve_beta(scene, fewest_curves, largest_size)
    return np.linspace(0.95 * lowest, max(1.05 * single_ring_beta(scene), 1.5 * lowest), count)


def surface(
    scene: Scenario, curves: range, betas: Real, *, seed: int, users: int, level_curves: str
) -> Iterator[dict[str, float]]:
    """A row per (N_Γ, β). All meet the same users, so their differences are not sampling noise."""
    scene = scene.levelled()
    sample = UserSample(scene, scene.distinct_positions(users, generator(seed, Stream.SURFACE)))
    for n_curves in curves:
        family = LevelCurves(scene, n_curves, level_curves)
        for beta in betas:
            gamma, inverse_range = family.wavefronts(beta)
            interval = mean_interval_db(sample.wavefront_errors(gamma, inverse_range))
            yield {"n_curves": n_curves, "beta": beta, "q": len(gamma)} | cells(
                "nmse_opt_db", interval
            )


def baseline_coherence(
    scene: Scenario, *, baseline_angles: str, baseline_atoms: str
) -> Iterator[dict[str, float]]:
    """Q and μ/M against β, at ground level and at the scenario's height, for Q from 25M to 2M."""
    if scene.array.line is None:
        return
    scene = scene.levelled()
    sector = scene.sector
    for height_m in sorted({0.0, scene.array.height_m}):
        shifted = Scenario(replace(scene.line, height_m=height_m), sector)
        sizes = [min(multiple * scene.array.antennas, 100_000) for multiple in (25, 2)]
        try:
            lowest, highest = (cui_dai_beta(shifted, q, angles=baseline_angles) for q in sizes)
        except InputError:
            return  # No baseline grid exists here, and the figure says so.
        for beta in np.linspace(lowest, highest, _COHERENCE_BETAS):
            grid = cui_dai_grid(shifted, beta, angles=baseline_angles, atoms=baseline_atoms)
            value = coherence(shifted, grid) if len(grid) else float("nan")
            yield {"array_height_m": height_m, "beta": beta, "q": len(grid), "coherence": value}
