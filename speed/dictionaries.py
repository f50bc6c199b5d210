"""NMSE_opt beside a dense product, the designs of planar arrays, and how their cost grows."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import polardict as pol
from polardict.base.arrays import Complex, Real, blocks, decibels
from polardict.base.intervals import mean_interval_db
from polardict.designs.scoring import batch_errors, report_positions
from polardict.designs.survey import surface, surface_betas
from speed.measuring import met, require, show, side_by_side

PAPER = pol.Scenario()
STREET = pol.Scenario(pol.PlanarArray(64, 8, 0.5, 28, 6), pol.Sector(2, 20, 60))
FLOORS = pol.Scenario(STREET.array, pol.Sector(2, 20, 60, user_height_max_m=3))
LONG_LINE = pol.Scenario(pol.LinearArray(1290, 0.5))
Row = tuple[object, ...]


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def _unit_channels(scene: pol.Scenario, positions: Real) -> Complex:
    rows = pol.channels(scene, positions, np.complex64).T
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _dense(scene: pol.Scenario, grid: Real, rows: Complex) -> float:
    conjugate = pol.steering(scene, grid, np.complex64).conj()
    best = [np.abs(rows[block] @ conjugate).max(axis=1) for block in blocks(len(rows), 1000)]
    return 1 - float(np.mean(np.concatenate(best).astype(float) ** 2))


def _against_dense(
    name: str, scene: pol.Scenario, grid: Real, target: int | None, prepared: bool = False
) -> Row:
    """The dense side gets its channels for free. Ours starts from positions, unless `prepared`."""
    positions = scene.sample_positions(20_000, 1)
    sample, rows = pol.UserSample(scene, positions), _unit_channels(scene, positions)
    (ours_s, dense_s), results = side_by_side(
        lambda: sample.errors(grid).mean() if prepared else pol.nmse_opt(scene, grid, positions),
        lambda: _dense(scene, grid, rows),
        rounds=5,
    )
    require(np.ptp(decibels(results)) < 1e-3, "NMSE_opt")
    verdict = f"{target}×, {met(dense_s >= target * ours_s)}" if target else ""
    return name, f"{1e3 * ours_s:.0f} / {1e3 * dense_s:.0f}", f"{dense_s / ours_s:.1f}×", verdict


def _speeds() -> Iterator[Row]:
    curves = pol.level_curve_grid(PAPER, n_curves=568, beta=1.51)
    yield _against_dense("The paper's 10M grid, in a search", PAPER, curves, 40, prepared=True)
    yield _against_dense("The same, one call of `nmse_opt`", PAPER, curves, 8)
    for name, scene, target in (
        ("64 × 8 at λ/2, users 0 to 3 m up", FLOORS, 5),
        ("64 × 8 at 5λ, the paper's users", pol.Scenario(pol.PlanarArray(64, 8)), None),
    ):
        yield _against_dense(f"{name}, Q = 2048", scene, scene.sample_positions(2048, 2), target)


def _designs() -> Iterator[Row]:
    for name, scene, size, target_db in (
        ("33 × 9 at 5λ", pol.Scenario(pol.PlanarArray(33, 9)), 594, -6.2),
        ("64 × 8 at λ/2", STREET, 512, None),
        ("The same, users 0 to 3 m up", FLOORS, 512, -9.4),
        ("101 × 11 at λ/2", pol.Scenario(pol.PlanarArray(101, 11, 0.5)), 1111, None),
    ):
        fresh, cells = report_positions(scene, 1, 100_000), []
        for design in ("far_field", "lattice", "optimised"):
            seconds, found = _timed(partial(pol.design, scene, design, size))
            value, _, high = mean_interval_db(batch_errors(scene, found, fresh))
            cells.append(f"{value:.2f} ± {high - value:.2f} in {seconds:.0f} s")
        yield name, size, *cells, f"{target_db}, {met(value <= target_db)}" if target_db else ""


def _surface(scene: pol.Scenario, step: int) -> Row:
    """Every `step`-th N_Γ from M to 10M stands for the rest."""
    antennas = scene.array.antennas
    curves = range(antennas + step // 2, 10 * antennas + 1, step)
    betas = surface_betas(scene, 10 * antennas, 16)
    rows = surface(scene, curves, betas, seed=1, users=1000, level_curves="end_points")
    seconds, _ = _timed(lambda: list(rows))
    whole_s = seconds * (9 * antennas + 1) / len(curves)
    return antennas, len(curves), f"{1e3 * seconds / (16 * len(curves)):.2f}", f"{whole_s:.0f}"


def _growth() -> Iterator[Row]:
    wide = pol.Scenario(pol.PlanarArray(205, 25, 0.5 / 10**0.5, 28, 6), FLOORS.region)
    for name, scene, denser in (("Line", PAPER, LONG_LINE), ("64 × 8", FLOORS, wide)):
        cells = []
        for case, users in ((scene, 20_000), (denser, 20_000), (scene, 200_000)):
            grid, positions = case.sample_positions(1024, 2), case.sample_positions(users, 1)
            score = partial(pol.nmse_opt, case, grid, positions)
            tracemalloc.start()
            score()
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            cells.append(f"{1e3 * _timed(score)[0]:.0f} ms, {peak_mb:.0f} MB")
        yield name, *cells


def main() -> None:
    headings = ("Case", "Ours / dense (ms)", "Ratio", "Target")
    show("NMSE_opt of 20,000 users, against a dense complex64 product", headings, _speeds())
    headings = ("Array", "Size", "`far_field`", "`lattice`", "`optimised`", "Target")
    show("NMSE_opt on 100,000 fresh users, in dB, and the time to design", headings, _designs())
    headings = ("M", "Values of N_Γ timed", "Per grid (ms)", "Scaled to all (s)")
    show("The surface, on one core", headings, (_surface(PAPER, 11), _surface(LONG_LINE, 290)))
    headings = ("Array", "20,000 users", "Ten times the antennas", "Ten times the users")
    show("Growth of `nmse_opt` at Q = 1024, in the same aperture", headings, _growth())
