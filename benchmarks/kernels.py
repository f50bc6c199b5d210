"""Each fast path beside a plain one, in the paper's scenario."""

from collections.abc import Iterator

import numpy as np
import pylops
from polardict.estimation.pilots import Pilots, Setup, draw_noise
from pylops.optimization.sparsity import omp

import polardict as pol
from benchmarks.measuring import met, require, show, side_by_side
from polardict.base.arrays import Complex, Real
from polardict.estimation import gridless, on_grid
from polardict.simulation.monte_carlo import Experiment, observations

SCENE, LINK = pol.Scenario(), pol.Link()
GRID = pol.level_curve_grid(SCENE, n_curves=568, beta=1.51)
W = pol.steering(SCENE, GRID)
Row = tuple[str, ...]


def faster(work: str, against: str, ours_s: float, theirs_s: float, target: float) -> Row:
    ratio = theirs_s / ours_s
    return (
        work,
        against,
        _times(ours_s, theirs_s),
        f"{ratio:.1f}× faster",
        f"{target}×",
        met(ratio >= target),
    )


def within(work: str, against: str, ours_s: float, theirs_s: float, target: float) -> Row:
    ratio = ours_s / theirs_s
    return (
        work,
        against,
        _times(ours_s, theirs_s),
        f"{ratio:.2f}× its time",
        f"{target}×",
        met(ratio <= target),
    )


def _times(*seconds: float) -> str:
    return " / ".join(f"{1e3 * s:.3g}" for s in seconds)


def unit_channels(positions: Real) -> Complex:
    rows = pol.channels(SCENE, positions, np.complex64).T
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def psomp_rows(atoms: int, target: float, batch: int = 8000, compared: int = 200) -> Iterator[Row]:
    rng = np.random.default_rng(atoms)
    A = rng.choice([-1, 1], (LINK.measurements, len(W))) / np.sqrt(len(W))
    y = unit_channels(SCENE.sample_positions(batch, rng)) @ A.T + 0.1 * draw_noise(
        rng, (batch, len(A))
    )
    normalised = A @ W / np.linalg.norm(A @ W, axis=0)
    operator = pylops.MatrixMult(normalised, dtype=complex)
    single, matched = y.astype(np.complex64), normalised.conj().astype(np.complex64)
    product = np.empty((batch, W.shape[1]), np.complex64)
    (ours_s, pylops_s, bare_s), (ours, theirs, _) = side_by_side(
        lambda: pol.psomp(y[..., None], A, W, atoms).support,
        lambda: [omp(operator, row, niter_outer=atoms, sigma=0)[0] for row in y[:compared]],
        lambda: np.matmul(single, matched, out=product),
    )
    require(np.array_equal(np.sort(ours[:compared]), [np.flatnonzero(g) for g in theirs]), "atoms")
    work = f"P-SOMP, {atoms} atom{'s' * (atoms > 1)}, per estimate"
    yield faster(work, "PyLops `omp`", ours_s / batch, pylops_s / compared, target)
    if atoms == 1:
        yield within(work, "bare complex64 product", ours_s / batch, bare_s / batch, 1.3)
        ceiling = faster(
            "That bare product alone", "PyLops `omp`", bare_s / batch, pylops_s / compared, 1
        )
        yield *ceiling[:4], "", ""


def plain_loop(pilots: Pilots) -> Complex:
    estimates = []
    for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
        sensed = combiner @ W
        gains = sensed.conj().T @ y
        energies = np.sum(np.abs(sensed) ** 2, axis=0)
        best = np.argmax(np.abs(gains) ** 2 / energies[:, None], axis=0)
        estimates.append(W[:, best] * gains[best, np.arange(len(best))] / energies[best])
    return np.array(estimates)


def monte_carlo_rows() -> Iterator[Row]:
    pilots, truth = next(observations(Experiment(SCENE, LINK, 15, 8, seed=1), range(16)))
    count = len(pilots.y)
    hybrid = on_grid.hybrid(Setup(SCENE, LINK, GRID, W))
    seconds, (ours, theirs) = side_by_side(
        lambda: hybrid.estimate(pilots), lambda: plain_loop(pilots)
    )
    differs = np.linalg.norm(ours - theirs, axis=1) > 1e-4 * np.linalg.norm(theirs, axis=1)
    require(differs.mean() < 1e-3, "Monte Carlo estimates")
    yield faster(
        "P-SOMP, new combiner, per realisation",
        "NumPy loop that forms A·W",
        *(s / count for s in seconds),
        5,
    )

    # The smaller grid is the harder case: P-SOMP is cheaper there, and the refinement is not.
    grid = pol.level_curve_grid(SCENE, n_curves=310, beta=1.81)
    setup = Setup(SCENE, LINK, grid, pol.steering(SCENE, grid))
    refined, coarse = gridless.estimator(setup), on_grid.hybrid(setup)
    seconds, estimates = side_by_side(
        lambda: refined.estimate(pilots), lambda: coarse.estimate(pilots)
    )
    require(
        np.less(*(np.linalg.norm(e - truth.channels) for e in estimates)), "gridless is the worse"
    )
    yield within(
        "`gridless` at 4M, per realisation", "our P-SOMP", *(s / count for s in seconds), 10
    )


def main() -> None:
    rows = [*psomp_rows(1, 30), *psomp_rows(3, 15), *monte_carlo_rows()]
    show(
        "Kernels, on one thread",
        ("Work", "Against", "Ours / theirs (ms)", "Ratio", "Target", ""),
        rows,
    )
