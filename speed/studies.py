"""One-off questions that the docs answer."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import polardict as pol
from polardict.base.arrays import Real, energy
from polardict.base.intervals import Interval, mean_interval, mean_interval_db
from polardict.designs.scoring import batch_errors, report_positions
from polardict.estimation.calling.choice import Choice
from polardict.estimation.interface import Setup
from polardict.estimation.one_path import gridless
from polardict.simulation.contenders import contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment, batches
from speed.measuring import show

PAPER, LINK = pol.Scenario(), pol.Link()
GRID_4M = pol.level_curve_grid(PAPER, n_curves=310, beta=1.81)
Rows = Iterator[tuple[object, ...]]


def _spelled(interval: Interval) -> str:
    return f"{interval[0]:.2f} ± {interval[2] - interval[0]:.2f}"


def _drops(
    scene: pol.Scenario, grid: Real, power_dbm: float, realisations: int, drops: int
) -> dict[str, Real]:
    psomp = contender(Choice.of("psomp", {}), {"": Setup(scene, LINK, pol.Dictionary(grid))}, "", 1)
    experiment = Experiment(scene, LINK, power_dbm, realisations, seed=1)
    return measure(psomp, experiment, range(drops), ["se"]).columns


def _baseline_with_more_rays(scene: pol.Scenario, size: int) -> Real:
    """The best of the baselines with M or more rays, whose rings still ignore the height."""
    array, grids = scene.array, []
    for rays in range(array.antennas, size + 1):
        spacing = array.spacing_wavelengths * array.antennas / rays
        stand_in = pol.Scenario(replace(array, antennas=rays, spacing_wavelengths=spacing))
        grids.append(pol.cui_dai_grid(stand_in, pol.cui_dai_beta(stand_in, size)))
    for users in (1000, 20_000):
        sample = pol.UserSample(scene, scene.sample_positions(users, users))
        grids = sorted(grids, key=lambda grid: sample.errors(grid).mean())[:20]
    return grids[0]


def sources_of_gain() -> Rows:
    for spacing, size in product((5, 0.5), (516, 1290)):
        scene = pol.Scenario(pol.LinearArray(spacing_wavelengths=spacing))
        grids = [
            pol.design(scene, "cui_dai", size).grid,
            pol.level_curve_grid(scene, 129, pol.level_curve_beta(scene, 129, size)),
            _baseline_with_more_rays(scene, size),
            pol.design(scene, "level_curve", size).grid,
            pol.design(scene, "far_field", size).grid,
        ]
        fresh = report_positions(scene, 1, 200_000)
        errors = (batch_errors(scene, pol.Dictionary(grid), fresh) for grid in grids)
        yield f"{spacing} λ", size, *(_spelled(mean_interval_db(e)) for e in errors)


def outliers(power_dbm: float = 20) -> Rows:
    setup = Setup(PAPER, LINK, pol.Dictionary(GRID_4M))
    drawn = [
        (b.pilots, b.truth) for b in batches(Experiment(PAPER, LINK, power_dbm, 2, 1), range(2048))
    ]
    positions = np.concatenate([truth.positions for _, truth in drawn]).reshape(-1, 3)
    fits, _ = pol.UserSample(PAPER, positions).best_atoms(GRID_4M)
    for grid_starts, scan_starts in ((1, 0), (3, 0), (10, 0), (1, 1), (1, 2)):
        estimate = gridless.estimator(
            setup, grid_starts=grid_starts, scan_starts=scan_starts
        ).estimate
        parts = [(estimate(p).channel[..., 0], t.channels[..., 0]) for p, t in drawn]
        errors = np.concatenate([energy(found - h) / energy(h) for found, h in parts]).ravel()
        lost = errors > 0.25
        by_drop = errors.reshape(2048, -1).mean(axis=1)
        fit = f"{np.median(fits[lost]):.2f}" if lost.any() else "–"
        yield (
            grid_starts,
            scan_starts,
            _spelled(mean_interval_db(by_drop)),
            f"{lost.sum()} of {lost.size}",
            fit,
        )
    print(f"(median best-atom fit of all users: {np.median(fits):.2f})")


def convergence() -> Rows:
    for power_dbm in (5, 20):
        few, many = (_drops(PAPER, GRID_4M, power_dbm, count, 168) for count in (6, 192))
        yield power_dbm, *(_spelled(mean_interval(few[c] - many[c])) for c in ("se_mr", "se_mmse"))


def se_gain_by_reading() -> Rows:
    readings = {
        "default": (PAPER, {}, {}),
        "baseline atoms at b = 0": (PAPER, {"atoms": "ground_level"}, {}),
        "baseline angles as printed": (PAPER, {"angles": "printed"}, {}),
        "cell centres": (PAPER, {}, {"levels": "cell_centres"}),
        "users uniform in (ρ, φ)": (pol.Scenario(region=pol.Sector(uniform_in="polar")), {}, {}),
    }
    for name, (scene, baseline, curves) in readings.items():
        cells = []
        for power_dbm, (beta, *pair) in product((10, 20), ((2.5, 310, 1.81), (1.5638, 568, 1.51))):
            grids = (
                pol.cui_dai_grid(scene, beta, **baseline),
                pol.level_curve_grid(scene, *pair, **curves),
            )
            before, after = (_drops(scene, grid, power_dbm, 4, 256)["se_mmse"] for grid in grids)
            cells.append(_spelled(mean_interval(after - before)))
        yield name, *cells


def example_grid_counts() -> Rows:
    for phi_deg, levels in product((60, 90), ("end_points", "cell_centres")):
        scenes = (
            pol.Scenario(pol.LinearArray(height_m=b), pol.Sector(rho_m, 25, phi_deg))
            for b, rho_m in ((15, 5), (15, 1e-3), (10, 5), (0, 5))
        )
        yield (
            phi_deg,
            levels,
            *(len(pol.level_curve_grid(s, 9, 0.57, levels=levels)) for s in scenes),
        )


def main() -> None:
    show(
        "Q of Figure 3",
        ("φmax", "Levels", "b = 15", "b = 15, ρmin = 0", "b = 10", "b = 0"),
        example_grid_counts(),
    )
    show(
        "NMSE_opt (dB)",
        ("δ", "Size", "Baseline", "Height only", "Oversampling only", "Both", "Far field"),
        sources_of_gain(),
    )
    show(
        "Gridless at 20 dBm",
        ("Grid starts", "Scan starts", "NMSE (dB)", "Errors over −6 dB", "Their median fit"),
        outliers(),
    )
    show("Sum SE, 6 realisations less 192", ("Power (dBm)", "MR", "MMSE"), convergence())
    show(
        "Sum-SE gain, MMSE",
        ("Reading", "4M, 10 dBm", "10M, 10 dBm", "4M, 20 dBm", "10M, 20 dBm"),
        se_gain_by_reading(),
    )
