"""The estimators' speed beside their peers', each at its best ordinary use."""

from collections.abc import Iterator

import numpy as np
import pylops
from pylops.optimization.sparsity import omp

import polardict as pol
from polardict.base.arrays import Complex, Real, apply, blocks, power
from polardict.base.streams import complex_normal
from polardict.estimation.calling.choice import Choice
from polardict.estimation.common.correlator import Correlator
from polardict.estimation.interface import Pilots, Setup
from polardict.estimation.one_path import gridless
from polardict.estimation.sparse.somp import Somp
from polardict.propagation.sources import source_of
from polardict.simulation.contenders import best_settings, contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment, batches
from speed.cases import BEAM_SPLIT, CUI_DAI, PAPER
from speed.measuring import require, show, side_by_side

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
    estimates = np.empty((*pilots.y.shape[:2], len(single), 1), np.complex64)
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


class _ComplexProduct(Correlator):
    def powers(self, signals: Complex) -> Real:
        return power(signals.conj() @ self.rows[0].T)


def new_combiners() -> Rows:
    drawn = next(batches(Experiment(SCENE, LINK, 15, 8, seed=1), range(16))).pilots
    setup, single = Setup(SCENE, LINK, pol.Dictionary(GRID)), W.astype(np.complex64, order="C")
    mirrored, plain, plainer = (Somp(setup.atoms()) for _ in range(3))
    plainer.correlator = _ComplexProduct(setup.atoms())
    plain.correlator, refined = Correlator(setup.atoms()), gridless.estimator(setup)

    seconds, (ours, theirs, *_) = side_by_side(
        lambda: mirrored(drawn, 1).channel,
        lambda: _numpy_new_combiners(drawn, single),
        lambda: plain(drawn, 1),
        lambda: plainer(drawn, 1),
        lambda: refined.estimate(drawn),
    )
    differs = np.linalg.norm(ours - theirs, axis=2) > 1e-4 * np.linalg.norm(theirs, axis=2)
    require(differs.mean() < 2e-3, "Monte Carlo estimates")
    ours_s, numpy_s, plain_s, plainer_s, gridless_s = (s / len(ours) for s in seconds)
    work = "Monte Carlo P-SOMP, 10 users and a new A"
    yield _row(work, "batched NumPy in complex64", ours_s, numpy_s)
    yield _row(work, "ours, blind to the grid's symmetry", ours_s, plain_s)
    yield _row("Ours, blind to symmetry", "one complex product for three real", plain_s, plainer_s)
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


def _each_count_in_turn(training: Experiment, setups: dict[str, Setup]) -> dict[int, float]:
    """The NMSE of each count that `best_settings` tries, by its own pursuit on 480 users."""
    errors, psomp = {}, Choice.of("psomp", {})
    for count in (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48):
        outcome = measure(contender(psomp, setups, "", count), training, range(480))
        errors[count] = outcome.columns["nmse"].mean()
        if list(errors).index(min(errors, key=errors.get)) == len(errors) - 3:
            break
    return errors


def atom_count() -> Rows:
    scene, link = CUI_DAI.scene, pol.Link(1, 4, 32, noise_at="outputs")
    training = Experiment(scene, link, None, 1, 1, 16, snr_db=10, source=source_of("multipath"))
    setups = {"": Setup(scene, link, pol.design(scene, "polar_domain", 2201))}
    seconds, ((_, ours), theirs) = side_by_side(
        lambda: best_settings(Choice.of("psomp", {"atoms": "best"}), training, setups),
        lambda: _each_count_in_turn(training, setups),
        rounds=1,
    )
    lost_db = 10 * np.log10(theirs[ours] / min(theirs.values()))
    against = f"a pursuit for each count on 480 users, whose choice is {lost_db:.2f} dB better"
    yield _row("The best atom count, Cui and Dai's case", against, *seconds)


def main() -> None:
    headings = ("Work", "Against", "Ours / theirs (ms)", "Ratio of times")
    show(
        "Estimators, on one thread",
        headings,
        (*one_combiner(), *new_combiners(), *atom_count(), *many_paths()),
    )
