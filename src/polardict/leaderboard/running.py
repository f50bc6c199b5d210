"""A benchmark in one line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from polardict.base.errors import require_choice, require_count
from polardict.base.own_code import Function
from polardict.base.parallel import same_workers
from polardict.estimation.calling.choice import Choice, choices_of
from polardict.estimation.registry import ESTIMATORS
from polardict.leaderboard.benchmark import Benchmark
from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.leaderboard.cells import Cell, read_cells, run_cells
from polardict.leaderboard.printing import save
from polardict.leaderboard.table import table_of
from polardict.leaderboard.tuning import BEST_COUNT

Estimators = Function | Sequence[Function] | Mapping[str, Function]


def named(names: str | Sequence[str] | None) -> list[Benchmark]:
    listed = [names] if isinstance(names, str) else list(names or BENCHMARKS)
    for name in listed:
        require_choice("a benchmark's name", name, tuple(BENCHMARKS))
    return [BENCHMARKS[name] for name in dict.fromkeys(listed)]


def own_name(name: str) -> str:
    """A user's method must not pass for one of ours."""
    return f"{name} (yours)" if name in ESTIMATORS else name


def entered(estimators: Estimators) -> list[Choice]:
    is_empty = isinstance(estimators, list | tuple | Mapping) and not estimators
    return [
        one if ESTIMATORS.get(one.name) is one.method else replace(one, name=own_name(one.name))
        for one in ([] if is_empty else choices_of(estimators, BEST_COUNT))
    ]


def standings(
    benchmarks: Sequence[Benchmark],
    choices: Sequence[Choice],
    sent: Sequence[Cell],
    quick: bool,
    folder: Path | None,
    cores: int | None,
    progress: bool = True,
) -> Iterator[tuple[pd.DataFrame, list[Path]]]:
    """Each benchmark's table, with the `sent` cells first, and the files written to `folder`.

    One of ours keeps the dictionary and the atom count of its stored result.
    """
    stored = read_cells()
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    for one in benchmarks:
        cells, case = list(sent), (one.levels(quick), one.drop_count(quick), stored)
        shown = f"drops of {one.name}" if progress else ""
        for choice in choices:
            cells += run_cells(one, choice, *case, cores=cores, progress=shown)
        table = table_of(one, cells, stored, quick)
        yield table, save(one, table, folder) if folder else []


@same_workers()
def benchmark(
    name: str | Sequence[str] | None = None,
    estimators: Estimators = (),
    *,
    quick: bool = False,
    output: str | PathLike[str] | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run estimators on the field's benchmarks, beside our stored results and the published ones.

    Parameters
    ----------
    name
        ``"paper"``, ``"cui_dai"``, ``"beam_split"``, ``"hybrid_field"``, ``"subarrays"``,
        ``"dense"``, ``"visibility"`` or ``"clusters"``, or a list of them. By default, all.
    estimators
        Functions or names, as `simulate` takes them. Only these run, so name one of ours just to
        time it on your machine.
    quick
        A quarter of the users, at 10 dB and the SNR below it.
    output
        A folder for each benchmark's figure and LaTeX table.
    cores, progress
        How many to use, by default all; and whether long work shows a progress bar. Your own
        functions always run in this process.

    Returns
    -------
    table
        A row for each ``benchmark``, ``estimator`` and ``snr_db``. ``nmse_db`` has a 95 % interval,
        and so has ``gain_db``: that of the first estimator over the row's, on the same draws.
        ``origin`` says where a row comes from, and ``reason`` why a method could not run.

    Examples
    --------
    >>> def mine(y, A):
    ...     return 0 * A.T @ y
    >>> table = benchmark("cui_dai", [mine], quick=True).query("snr_db == 10")
    >>> print(table["nmse_db"].iloc[0].round(1) + 0, "paths" in list(table["estimator"]))
    0.0 True
    """
    cores = None if cores is None else require_count("cores", cores)
    folder = None if output is None else Path(output)
    found = standings(named(name), entered(estimators), [], quick, folder, cores, progress)
    return pd.concat([table for table, _ in found], ignore_index=True)
