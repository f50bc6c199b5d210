"""The estimators' speed beside their peers', each at its best ordinary use."""

import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pylops
from pylops.optimization.sparsity import omp

import polardict as pol
from benchmarks.cases import BEAM_SPLIT, CUI_DAI, LINE, PAPER, Case
from benchmarks.measuring import require, show, side_by_side
from polardict.base.arrays import Complex, apply, blocks
from polardict.base.streams import complex_normal
from polardict.estimation import gridless
from polardict.estimation.interface import Pilots, Setup
from polardict.estimation.psomp.new_combiners import hybrid
from polardict.simulation.observations import Experiment, observations

SCENE, LINK = pol.Scenario(), pol.Link()
GRID = pol.level_curve_grid(SCENE, n_curves=568, beta=1.51)
W = pol.steering(SCENE, GRID)
Rows = Iterator[tuple[str, ...]]


def _row(work: str, against: str, ours_s: float, theirs_s: float) -> tuple[str, ...]:
    times = f"{1e3 * ours_s:.3g} / {1e3 * theirs_s:.3g}"
    return work, against, times, f"{ours_s / theirs_s:.2g}"


def _pylops_supports(ys: Complex, A: Complex, atoms: int) -> list[list[int]]:
    """PyLops has no batch, so it gets the next best: one operator for all users."""
    sensed = apply(A, W)
    operator = pylops.MatrixMult(sensed / np.linalg.norm(sensed, axis=0), dtype=complex)
    return [list(np.flatnonzero(omp(operator, y, niter_outer=atoms, sigma=0)[0])) for y in ys]


def _numpy_one_atom(ys: Complex, A: Complex) -> tuple[Complex, Complex]:
    sensed = apply(A, W.astype(np.complex64))
    norms = np.linalg.norm(sensed, axis=0)
    matched, rows, best, channels = (sensed / norms).conj(), W.T.copy(), [], []
    for part in blocks(len(ys), 256):
        gains = ys[part].astype(np.complex64) @ matched
        best.append(np.abs(gains).argmax(axis=1))
        gain = np.take_along_axis(gains, best[-1][:, None], 1) / norms[best[-1], None]
        channels.append(rows[best[-1]] * gain)
    return np.concatenate(best), np.concatenate(channels)


def one_combiner() -> Rows:
    rng, (draw,) = np.random.default_rng(1), PAPER.draws(1, seed=1)
    H = pol.channels(SCENE, SCENE.sample_positions(4000, rng))
    ys = (draw.A @ H).T + draw.noise_variance**0.5 * complex_normal(rng, (4000, 100))
    ys *= 1e5
    for users, atoms in ((1, 1), (200, 1), (200, 3)):
        seconds, (ours, theirs) = side_by_side(
            lambda n=users, a=atoms: pol.psomp(ys[:n, :, None], draw.A, W, a).support,
            lambda n=users, a=atoms: _pylops_supports(ys[:n], draw.A, a),
        )
        require(np.array_equal(np.sort(ours), theirs), "atoms")
        work = f"`psomp`, {atoms} atom{'s' * (atoms > 1)}, {users} user{'s' * (users > 1)}"
        yield _row(work, "PyLops `omp`", *seconds)
    seconds, (ours, (theirs, _)) = side_by_side(
        lambda: pol.psomp(ys[..., None], draw.A, W).support, lambda: _numpy_one_atom(ys, draw.A)
    )
    require(np.mean(ours[:, 0] != theirs) < 0.01, "atoms")
    yield _row("`psomp`, 1 atom, 4000 users", "batched NumPy in complex64", *seconds)


def _numpy_new_combiners(pilots: Pilots, single: Complex) -> Complex:
    estimates = np.empty(pilots.matched.shape, np.complex64)
    for part in blocks(len(estimates), 4):
        combiner = pilots.combiner[part]
        sensed = apply(combiner.reshape(-1, len(single)), single).reshape(len(combiner), 100, -1)
        parts = sensed.view(np.float32)
        energies = np.einsum("rpq,rpq->rq", parts, parts).reshape(len(sensed), 1, -1, 2).sum(3)
        gains = (pilots.y[part, :, :, 0].conj() @ sensed).conj()
        best = (np.abs(gains) ** 2 / energies).argmax(axis=2)[..., None]
        gain = np.take_along_axis(gains, best, 2) / np.take_along_axis(energies, best, 2)
        estimates[part, :, :, 0] = single.T[best[..., 0]] * gain
    return estimates


def new_combiners() -> Rows:
    drawn, _ = next(observations(Experiment(SCENE, LINK, 15, 8, seed=1), range(16)))
    setup, single = Setup(SCENE, LINK, pol.Dictionary(GRID)), W.astype(np.complex64, order="C")
    coarse, refined = hybrid(setup), gridless.estimator(setup)

    def fresh() -> Pilots:
        return Pilots(drawn.y, drawn.combiner, drawn.noise_variance)

    seconds, (ours, theirs, _) = side_by_side(
        lambda: coarse.estimate(fresh()),
        lambda: _numpy_new_combiners(drawn, single),
        lambda: refined.estimate(fresh()),
    )
    differs = np.linalg.norm(ours - theirs, axis=2) > 1e-4 * np.linalg.norm(theirs, axis=2)
    require(differs.mean() < 2e-3, "Monte Carlo estimates")
    ours_s, numpy_s, gridless_s = (s / len(ours) for s in seconds)
    work = "Monte Carlo P-SOMP, 10 users and a new A"
    yield _row(work, "batched NumPy in complex64", ours_s, numpy_s)
    yield _row("`gridless`, the same", "our P-SOMP", gridless_s, ours_s)


def many_paths() -> Rows:
    for name, case, users, atoms in (
        ("Cui and Dai", CUI_DAI, 16, 12),
        ("beam split", BEAM_SPLIT, 4, 6),
    ):
        draws, grid = (
            list(case.draws(users, seed=2)),
            pol.design(case.scene, "polar_domain", 2201).grid,
        )
        is_split = case.scene.band.beam_split
        matrix = pol.band_steering(case.scene, grid) if is_split else pol.steering(case.scene, grid)
        matrix = np.ascontiguousarray(matrix)
        single = matrix.astype(np.complex64)
        seconds, _ = side_by_side(
            lambda c=case, d=draws: [pol.fit_paths(c.scene, *draw[:3]) for draw in d],
            lambda d=draws, w=matrix, a=atoms: [pol.psomp(x.y, x.A, w, a) for x in d],
            lambda d=draws, w=single, a=atoms: [pol.psomp(x.y.astype("F"), x.A, w, a) for x in d],
            rounds=5,
        )
        for precision, theirs_s in zip(("complex128", "complex64"), seconds[1:], strict=True):
            against = f"{atoms}-atom `psomp` in {precision}"
            yield _row(f"`fit_paths`, {name}", against, seconds[0] / users, theirs_s / users)


def _cost(case: Case, users: int) -> tuple[float, float, float]:
    """Seconds, peak MB and NMSE of one call on so many users, after the scan has been prepared."""
    rng, draws = np.random.default_rng(3), list(case.draws(users, seed=3))
    H, A, variance = np.array([draw.H for draw in draws]), draws[0].A, draws[0].noise_variance
    y = A @ H + variance**0.5 * complex_normal(rng, (users, len(A), H.shape[2]))
    tracemalloc.start()
    pol.fit_paths(case.scene, y, A, variance)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    started = time.perf_counter()
    errors = np.abs(pol.fit_paths(case.scene, y, A, variance).channel - H) ** 2
    return time.perf_counter() - started, peak_mb, errors.mean()


def growth() -> Rows:
    scene = CUI_DAI.scene
    # Ten times the aperture has a hundred times the near field, so the users move out with it.
    long = replace(scene, array=replace(LINE, antennas=2560), region=pol.Sector(160, 320, 60))
    cases = {
        "Cui and Dai's case, 8 users": (CUI_DAI, 8),
        "2560 antennas": (replace(CUI_DAI, scene=long), 8),
        "160 subcarriers": (
            replace(CUI_DAI, scene=replace(scene, band=pol.Band(1, 160, False))),
            8,
        ),
        "60 paths": (replace(CUI_DAI, settings={"paths": 60}), 8),
        "80 users": (CUI_DAI, 80),
    }
    first_s = 0.0
    for name, case in cases.items():
        seconds, peak_mb, error = _cost(*case)
        first_s = first_s or seconds
        yield name, f"{seconds / first_s:.1f}", f"{peak_mb:.0f}", f"{10 * np.log10(error):.0f}"


def main() -> None:
    headings = ("Work", "Against", "Ours / theirs (ms)", "Ratio of times")
    show("Estimators, on one thread", headings, (*one_combiner(), *new_combiners(), *many_paths()))
    show("`fit_paths` at ten times the size", ("Case", "Time", "Peak (MB)", "NMSE (dB)"), growth())
