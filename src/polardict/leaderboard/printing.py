"""A benchmark's table for the terminal, for LaTeX, and as a figure."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from polardict.base.files import write_text
from polardict.base.targets import resolve
from polardict.estimation.registry import ESTIMATORS
from polardict.leaderboard.benchmark import HEADLINE_SNR_DB, Benchmark
from polardict.leaderboard.table import RUN, STORED
from polardict.tables.latex import tabular


def label(estimator: str, origin: str) -> str:
    """Other people's figures say where they come from."""
    if origin not in (RUN, STORED):
        return f"{estimator} ({origin})"
    return ESTIMATORS[estimator].label if estimator in ESTIMATORS else estimator


def interval(row: Any, stem: str = "nmse") -> str:
    value, high = row[f"{stem}_db"], row[f"{stem}_hi_db"]
    spread = "" if math.isnan(high) else f" ± {high - value:.1f}"
    return "" if math.isnan(value) else f"{round(value, 1) + 0:.1f}{spread}"


def _grid(table: pd.DataFrame) -> Iterator[list[str]]:
    """The headings, then a row for each method, with its gain and time at the headline SNR."""
    levels = sorted(set(table["snr_db"]))
    yield ["", *(f"{level:g} dB" for level in levels), "Gain", "Time (ms)"]
    for (estimator, origin), rows in table.groupby(["estimator", "origin"], sort=False):
        at = {row["snr_db"]: row for row in rows.to_dict("records")}
        values = [interval(at[one]) or "cannot run" if one in at else "" for one in levels]
        gain, time_ms = "", math.nan
        if headline := at.get(HEADLINE_SNR_DB):
            gain, time_ms = interval(headline, "gain"), 1e3 * headline["seconds_per_estimate"]
        time = "" if math.isnan(time_ms) else f"{float(f'{time_ms:.2g}'):g}"
        yield [label(estimator, origin), *values, gain, time]


def _caption(benchmark: Benchmark, table: pd.DataFrame) -> list[str]:
    first, failed = (
        table.iloc[0],
        table[table["reason"] != ""].drop_duplicates(["estimator", "reason"]),
    )
    own = label(first["estimator"], first["origin"])
    return [
        f"Benchmark {benchmark.name}, version {benchmark.version} ({benchmark.credit}).",
        f"NMSE in dB against SNR, over {table['users'].max():.0f} users, with 95 % intervals.",
        f"At {HEADLINE_SNR_DB} dB: the paired gain of {own}, and the time per estimate.",
        *["Stored times are from another machine."] * (RUN in set(table["origin"])),
        *(f"{label(r.estimator, r.origin)} cannot run: {r.reason}" for r in failed.itertuples()),
    ]


def as_text(benchmark: Benchmark, table: pd.DataFrame) -> str:
    rows, (title, *notes) = list(_grid(table)), _caption(benchmark, table)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, values, widths)]).rstrip()
        for name, *values in rows
    ]
    return "\n".join([title, *lines, *notes])


def as_latex(benchmark: Benchmark, table: pd.DataFrame) -> str:
    head, *body = _grid(table)
    return tabular([[head], body], " ".join(_caption(benchmark, table)))


def save(benchmark: Benchmark, table: pd.DataFrame, folder: Path) -> list[Path]:
    """Its LaTeX table, and its figure as PDF and PNG."""
    latex, *images = (folder / f"{benchmark.name}.{kind}" for kind in ("tex", "pdf", "png"))
    write_text(latex, as_latex(benchmark, table))
    labels = list(map(label, table["estimator"], table["origin"]))
    # Named, so that a run without a figure does not load Matplotlib.
    resolve("polardict.figures.leaderboard:save")(table.assign(label=labels), *images)
    return [latex, *images]
