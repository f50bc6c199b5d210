"""`paths` over seeded cases: its error, its time, and whether its forecast can be believed.

Tune on seeds under 1000, with ``main(range(300))``. The manual reports on later ones.
"""

import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

import polardict as pol
from polardict.base.arrays import Mask, decibels
from speed.measuring import met, show
from speed.sweep_cases import Case, random_case, structured_cases

_REPORTED = range(1000, 1600)
# A fit is overconfident if its error is this far above its forecast, and nothing warns.
_OVERCONFIDENT_DB = 6
# A sure position is lost if it is off by this many times its uncertainty.
_LOST = 3
# A fit is good if its NMSE is under this.
_GOOD_DB = -10


class Outcome(NamedTuple):
    nmse_db: float
    forecast_db: float
    seconds: float
    is_warned: bool
    is_sure: bool
    is_lost: bool


def outcome(case: Case) -> Outcome:
    stated, started = case.noise_variance if case.is_noise_known else None, time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = pol.estimate(case.scene, case.y, case.A, "paths", stated, cores=1, diagnose=False)
    seconds, is_sure = time.process_time() - started, not fit.position_ambiguous
    off_m = np.linalg.norm(fit.position - case.paths.points[0])
    return Outcome(
        float(decibels(pol.nmse(fit, case.H))),
        float(decibels(fit.expected_nmse)),
        seconds,
        bool(caught or fit.doubtful),
        is_sure,
        bool(is_sure and off_m > _LOST * fit.position_uncertainty_m),
    )


def _share(is_so: Mask, most_percent: float | None = None) -> str:
    """With Wilson's 95 % interval."""
    if not is_so.size:
        return ""
    low, high = stats.binomtest(int(is_so.sum()), is_so.size).proportion_ci(method="wilson")
    text = f"{is_so.sum()} of {is_so.size} ({100 * low:.1f} to {100 * high:.1f} %)"
    return f"{text}, {met(100 * is_so.mean() <= most_percent)}" if most_percent else text


def _row(name: str, found: list[Outcome], *most_percent: float | None) -> tuple[str, ...]:
    nmse_db, forecast_db, seconds, warned, sure, lost = map(np.array, zip(*found, strict=True))
    overconfident = (nmse_db > forecast_db + _OVERCONFIDENT_DB) & ~warned
    events = overconfident, lost[sure], warned[nmse_db < _GOOD_DB]
    return (
        name,
        f"{nmse_db.mean():.1f} ± {1.96 * stats.sem(nmse_db):.1f}",
        *map(_share, events, most_percent or [None] * len(events)),
        f"{1e3 * np.median(seconds):.0f} / {1e3 * seconds.max():.0f}",
    )


def _rows(cases: list[Case], key: str, *most_percent: float | None) -> Iterator[tuple[str, ...]]:
    found, names = list(map(outcome, cases)), [getattr(case, key) for case in cases]
    for name in dict.fromkeys(names):
        yield _row(name, [one for one, own in zip(found, names, strict=True) if own == name])
    yield _row("All", found, *most_percent)


def main(seeds: range = _REPORTED) -> None:
    headings = "Mean of NMSE in dB", "Overconfident", "Sure but lost", "Good but warned"
    headings += ("Median / most CPU ms",)
    cases = list(map(random_case, seeds))
    show("`paths` behind random combiners", ("Array", *headings), _rows(cases, "array", 3, 3, 2))
    cases = [case for seed in seeds[::15] for case in structured_cases(seed)]
    rows = _rows(cases, "combiner", 5, 3, None)
    show("`paths` behind structured combiners", ("Combiner", *headings), rows)
