"""The leaderboard's jobs. Like the others, each is named by a digest of its settings and code."""

import os
from functools import cache
from importlib.metadata import version
from pathlib import Path

from polardict.base.errors import require_choice
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.pipeline.fingerprints import digest, modules, parsed, with_imports

# Names of benchmarks and estimators, to which a run is limited. The other cells stay as stored.
ONLY = "LEADERBOARD_ONLY"
_FOLDER = "results/leaderboard"
# A benchmark's version stands for its entry here, so that a change to one reruns no other.
_CATALOGUE = PACKAGE / "leaderboard" / "catalogue.py"


@cache
def _code(script: str, *roots: Path) -> list[str]:
    files = with_imports([WORKFLOW / "scripts" / script, *roots]) - {_CATALOGUE}
    return sorted([*(parsed(path)[0] for path in files), version("numpy"), version("scipy")])


def dictionaries(name: str, estimator: str) -> list[str]:
    benchmark, paths = BENCHMARKS[name], []
    for design, make in benchmark.dictionaries.items():
        code = _code("leaderboard_dictionary.py", *(PACKAGE / "designs").rglob("*.py"))
        mark = digest(
            [benchmark.version, getattr(make, "keywords", None), repr(DESIGNS.get(design)), code]
        )
        paths.append(f"{_FOLDER}/dictionaries/{name}/{design}-{mark}.parquet")
    return paths if ESTIMATORS[estimator].uses_dictionary else []


def cell(name: str, estimator: str, snr_db: int) -> str:
    benchmark, method = BENCHMARKS[name], ESTIMATORS[estimator]
    module = method.target.partition(":")[0].removeprefix("polardict.")
    code = _code("leaderboard_cell.py", *modules(PACKAGE, module))
    settings = [benchmark.version, benchmark.drops, repr(method), dictionaries(name, estimator)]
    return f"{_FOLDER}/cells/{name}/{estimator}/{snr_db}dB-{digest([settings, code])}.jsonl"


def wanted_cells() -> list[str]:
    only = set(os.environ.get(ONLY, "").replace(",", " ").split())
    listed = dict.fromkeys(name for one in BENCHMARKS.values() for name in one.estimators)
    for name in sorted(only):
        require_choice(ONLY, name, (*BENCHMARKS, *listed))
    return [
        cell(name, estimator, snr_db)
        for name, benchmark in BENCHMARKS.items()
        if name in (only & BENCHMARKS.keys() or BENCHMARKS)
        for estimator in benchmark.estimators
        if estimator in (only & listed.keys() or listed)
        for snr_db in benchmark.snrs_db
    ]
