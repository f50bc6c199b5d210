"""Each number that the paper states, beside ours, with a verdict."""

from collections.abc import Iterator

import numpy as np

from polardict.base.arrays import Real
from polardict.base.intervals import Interval, Row, mean_interval, mean_interval_db, paired_gain_db
from polardict.designs.cui_dai import cui_dai_grid
from polardict.model.scenario import Scenario
from polardict.tables.illustrations import example_grid
from polardict.tables.paper import VERDICTS
from polardict.tables.records import Record


def verdict(published: float, measured: float, unit: str) -> str:
    """Counts: equal, within 1 %. Decibels: within 0.3, 0.6. Spectral efficiency: 10 %, 25 %.

    A factor β is judged as a count, after rounding to the digits that the paper prints.
    """
    if unit == "factor":
        measured = round(measured, len(f"{published:g}".partition(".")[2]))
    scale = abs(published)
    limits = {"dB": (0.3, 0.6), "bit/s/Hz": (0.1 * scale, 0.25 * scale)}.get(
        unit, (0, 0.01 * scale)
    )
    return VERDICTS[sum(not abs(measured - published) <= limit + 1e-12 for limit in limits)]


class _NotRunError(Exception):
    """The config leaves out a design, size, estimator or power that the claim needs."""


def _exact(value: float) -> Interval:
    return value, np.nan, np.nan


class Measures:
    def __init__(self, records: list[Record], scene: Scenario, config: Row, published: Row) -> None:
        self._records = {(r.design, r.size, r.source): r for r in records}
        self._scene, self._config, self._published = scene, config, published

    def _record(self, design: str, size: int, source: str = "published") -> Record:
        if (design, size, source) not in self._records:
            raise _NotRunError
        return self._records[design, size, source]

    def _drops(self, design: str, size: int, column: str, powers_dbm: list[float]) -> Real:
        """``(powers, drops)`` of P-SOMP over a range of power, whose ends must have been run."""
        low, high = powers_dbm
        runs = [
            r
            for r in self._record(design, size).runs
            if r.estimator == "psomp" and low <= r.level.get("power_dbm", np.nan) <= high
        ]
        if not {low, high} <= {run.level["power_dbm"] for run in runs}:
            raise _NotRunError
        return np.array([run.read()[0][column] for run in runs])

    def _both(self, size: int, column: str, powers_dbm: list[float]) -> list[Real]:
        return [
            self._drops(design, size, column, powers_dbm) for design in ("cui_dai", "level_curve")
        ]

    def grid_size(self, design: str, size: int) -> Interval:
        return _exact(self._record(design, size).dictionary.q)

    def baseline_size(self, beta: float) -> Interval:
        return _exact(
            len(cui_dai_grid(self._scene, beta, angles=self._config["readings.baseline_angles"]))
        )

    def example_size(self) -> Interval:
        levels = self._config["readings.level_curves"]
        return _exact(len(example_grid(self._scene, levels, self._published["example_grid"])))

    def searched(self, design: str, size: int, column: str) -> Interval:
        return _exact(getattr(self._record(design, size, "searched").dictionary, column))

    def nmse_opt(self, design: str, size: int) -> Interval:
        return mean_interval_db(self._record(design, size).evaluation[0])

    def nmse_opt_gain(self, size: int) -> Interval:
        return paired_gain_db(
            *(self._record(d, size).evaluation[0] for d in ("cui_dai", "level_curve"))
        )

    def nmse(self, design: str, size: int, power_dbm: float) -> Interval:
        return mean_interval_db(self._drops(design, size, "nmse", [power_dbm, power_dbm])[0])

    def largest_nmse_gain(self, size: int, powers_dbm: list[float]) -> Interval:
        return max(map(paired_gain_db, *self._both(size, "nmse", powers_dbm)))

    def mean_se_gain(self, size: int, combiner: str, powers_dbm: list[float]) -> Interval:
        baseline, proposed = self._both(size, f"se_{combiner}", powers_dbm)
        return mean_interval((proposed - baseline).mean(axis=0))

    def largest_se_gain(self, size: int, combiner: str, powers_dbm: list[float]) -> Interval:
        baseline, proposed = self._both(size, f"se_{combiner}", powers_dbm)
        return max(map(mean_interval, proposed - baseline))


def claims(records: list[Record], scene: Scenario, config: Row, published: Row) -> Iterator[Row]:
    measures = Measures(records, scene, config, published)
    for claim in published["claims"]:
        try:
            value, low, high = getattr(measures, claim["measure"])(**claim["of"])
        except _NotRunError:
            continue
        judged = verdict(claim["published"], value, claim["unit"])
        ends = {
            verdict(claim["published"], end, claim["unit"])
            for end in (low, high)
            if np.isfinite(end)
        }
        measured = {"measured": value, "measured_lo": low, "measured_hi": high}
        yield (
            {"note": ""}
            | claim
            | measured
            | {"verdict": judged, "borderline": bool(ends - {judged})}
        )
