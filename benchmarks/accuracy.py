"""NMSE of our estimators beside the standard ones, where they win and where they lose."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import polardict as pol
from benchmarks.cases import BEAM_SPLIT, CUI_DAI, PAPER, Case, Draw
from benchmarks.measuring import show
from polardict.base.arrays import Complex, Real
from polardict.base.intervals import mean_interval_db
from polardict.estimation import lmmse
from polardict.estimation.interface import Pilots, Setup

# No method was tuned on this seed. Atom counts are chosen on another.
REPORT_SEED, CHOICE_SEED = 2201, 1290
RICE = replace(PAPER, model="rician", settings={"rice_factor_db": 3})
# Each case with its number of users.
CASES = {
    "Paper, 15 dBm": (PAPER, 2000),
    "Paper, 5 dBm": (replace(PAPER, power_dbm=5), 600),
    "Paper, 0 dBm": (replace(PAPER, power_dbm=0), 600),
    "Paper, 15 dBm, 10° phase errors": (replace(PAPER, settings={"phase_error_deg": 10}), 600),
    "Rice 3 dB, 15 dBm": (RICE, 800),
    "Rice 3 dB, 25 dBm": (replace(RICE, power_dbm=25), 600),
    "Cui and Dai, 10 dB": (CUI_DAI, 400),
    "Cui and Dai, a random phase per subcarrier": (
        replace(CUI_DAI, random_subcarrier_phases=True),
        48,
    ),
    "Cui and Dai, −15 dB": (replace(CUI_DAI, snr_db=-15), 100),
    "Cui and Dai, 200 paths, −5 dB": (replace(CUI_DAI, settings={"paths": 200}, snr_db=-5), 48),
    "Cui and Dai, 30° phase errors": (replace(CUI_DAI, settings={"phase_error_deg": 30}), 32),
    "Beam split, 10 dB": (BEAM_SPLIT, 48),
}
Method = Callable[[Draw], Complex]


def _errors(method: Method, draws: list[Draw]) -> Real:
    return np.array([np.sum(abs(method(d) - d.H) ** 2) / np.sum(abs(d.H) ** 2) for d in draws])


def _spelled(errors: Real) -> str:
    value, _, high = mean_interval_db(errors)
    return f"{value:.1f} ± {high - value:.1f}".replace("-", "−")


def _at_best_count(
    method: Callable[..., Complex], case: Case, draws: list[Draw], share: int
) -> str:
    trials, means = list(case.draws(max(len(draws) // share, 6), CHOICE_SEED)), {}
    for atoms in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48):
        means[atoms] = _errors(lambda d, a=atoms: method(d, a), trials).mean()
        best = min(means, key=means.get)
        if sum(tried > best for tried in means) == 2:
            break
    return f"{_spelled(_errors(lambda d: method(d, best), draws))} ({best})"


def _lmmse(case: Case) -> Method:
    def training(count: int) -> Complex:
        return np.array(
            [d.H for d in replace(case, measurements=10).draws(min(count, 1500), CHOICE_SEED)]
        )

    estimate = lmmse.estimator(Setup(case.scene, pol.Link(), None, training)).estimate
    return lambda d: estimate(Pilots(d.y[None, None], d.A[None], d.noise_variance))[0, 0]


def _row(case: Case, users: int) -> Iterator[str]:
    scene, draws, is_papers = (
        case.scene,
        list(case.draws(users, REPORT_SEED)),
        case.power_dbm is not None,
    )
    grid = (
        pol.level_curve_grid(scene, 568, 1.51)
        if is_papers
        else pol.design(scene, "polar_domain", 2201).grid
    )
    W = np.ascontiguousarray(pol.band_steering(scene, grid, np.complex64))
    yield _at_best_count(lambda d, a: pol.psomp(d.y.astype("F"), d.A, W, a).channel, case, draws, 6)
    few = draws[: max(users // 4, 16)]
    yield _at_best_count(lambda d, a: pol.psigw(scene, d.y, d.A, grid, a).channel, case, few, 5)
    yield _spelled(_errors(_lmmse(case), few))
    yield _spelled(_errors(lambda d: pol.fit_paths(scene, *d[:3]).channel, draws))
    yield _spelled(_errors(lambda d: pol.fit_paths(scene, d.y, d.A).channel, draws))
    has_bound = draws[0].paths.gains.size < 10 and "phase_error_deg" not in case.settings
    if has_bound and not case.random_subcarrier_phases:
        yield _spelled(np.array([pol.cramer_rao_paths(scene, d.paths, *d[1:3]) for d in draws]))
    else:
        yield ""


def main() -> None:
    warnings.simplefilter("ignore", pol.AssumptionWarning)
    headings = ("Case", "P-SOMP", "P-SIGW", "LMMSE", "`paths`", "Noise unknown", "Cramér-Rao")
    show("NMSE in dB", headings, ((name, *_row(*case)) for name, case in CASES.items()))
