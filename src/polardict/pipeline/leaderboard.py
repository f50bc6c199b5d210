"""The leaderboard's jobs. Like the others, each is named by a digest of its settings and code."""

import os
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from polardict.base.errors import require_choice
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.model.combiners.registry import COMBINERS
from polardict.pipeline.fingerprints import digest, modules, parsed, with_imports
from polardict.propagation.impairments.registry import IMPAIRMENTS
from polardict.propagation.registry import CHANNEL_MODELS
from polardict.simulation.metrics.registry import METRICS
from polardict.tables.paper import published

# Names of benchmarks and estimators, to which a run is limited. The other cells stay as stored.
ONLY = "LEADERBOARD_ONLY"
_FOLDER = "results/leaderboard"
# A benchmark's version stands for its entry here, so that a change to one reruns no other.
_CATALOGUE = PACKAGE / "leaderboard" / "catalogue.py"
# What jobs reach by name, and not by an import. A benchmark does not say which of them it uses.
_DRAWING = (CHANNEL_MODELS, IMPAIRMENTS, COMBINERS, METRICS["nmse"])
_DRAWING_TARGETS = (
    *(model.target for model in CHANNEL_MODELS.values()),
    *(impairment.target for impairment in IMPAIRMENTS.values()),
    *COMBINERS.values(),
    METRICS["nmse"].module,
)


def _sources(script: str, *targets: str) -> set[Path]:
    targets += _DRAWING_TARGETS
    names = (target.partition(":")[0].removeprefix("polardict.") for target in targets)
    roots = (path for name in names for path in modules(PACKAGE, name))
    return with_imports([WORKFLOW / "scripts" / script, *roots]) - {_CATALOGUE}


def dictionary_sources() -> set[Path]:
    return _sources("leaderboard_dictionary.py", *(one.target for one in DESIGNS.values()))


def cell_sources(estimator: str) -> set[Path]:
    return _sources("leaderboard_cell.py", ESTIMATORS[estimator].target)


@cache
def _code(sources: Callable[..., set[Path]], *names: str) -> list[str]:
    files = (parsed(path)[0] for path in sources(*names))
    return sorted([*files, *map(version, ("numpy", "scipy", "numba"))])


def dictionaries(name: str, estimator: str) -> list[str]:
    benchmark, paths = BENCHMARKS[name], []
    for design, make in benchmark.dictionaries.items():
        settings = [benchmark.version, getattr(make, "keywords", None), repr(DESIGNS.get(design))]
        mark = digest([settings, published()["grids"], _code(dictionary_sources)])
        paths.append(f"{_FOLDER}/dictionaries/{name}/{design}-{mark}.parquet")
    return paths if ESTIMATORS[estimator].uses_dictionary else []


def cell(name: str, estimator: str, snr_db: int) -> str:
    benchmark, method = BENCHMARKS[name], ESTIMATORS[estimator]
    code = _code(cell_sources, estimator)
    # A registry's lines are no part of its file's digest. P-SOMP's also tunes P-SIGW.
    lines = repr([method, ESTIMATORS["psomp"], _DRAWING])
    settings = [benchmark.version, benchmark.drops, lines, dictionaries(name, estimator)]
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
