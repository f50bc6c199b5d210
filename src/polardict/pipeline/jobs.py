"""A job is named by a digest of all that decides its result: settings, code and upstream jobs.

A file under that name is therefore right forever, whatever its date or wherever it was copied from.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.locations import PACKAGE
from polardict.pipeline.fingerprints import code_files, content_digest, digest
from polardict.pipeline.layout import STORE

MOST_JOBS = 100_000
_SCRIPTS = {"grid": "dictionary.py", "search": "dictionary.py", "site": "split_site.py"}
_SECOND_OUTPUTS = {"search": ("candidates.parquet",)}

library_version = cache(version)


def script_of(stage: str) -> str:
    return _SCRIPTS.get(stage, f"{stage.partition('_')[0]}.py")


@dataclass(frozen=True)
class Needs:
    mem_mb: int = 500
    seconds: float = 30


@dataclass
class Job:
    stage: str
    # The outputs' path without its ending: results/store/<scenario>/<stage>/<name>
    stem: str
    outputs: list[str]
    inputs: list[str]
    params: dict[str, Any]
    # Where users' files are. Their contents are in the digest, and their places are not.
    paths: dict[str, str]
    # Digest of each file that the job reads from outside the store.
    sources: dict[str, str]
    # Config keys that it or a job upstream depends on; only used to explain a rerun.
    keys: list[str]
    mem_mb: int
    seconds: float

    @property
    def output(self) -> str:
        return self.outputs[0]


@dataclass
class Spec:
    """What decides a job's result."""

    stage: str
    scenario: str
    label: str
    params: dict[str, Any]
    keys: Iterable[str] = ()
    upstream: Iterable[Job | None] = ()
    targets: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    paths: dict[str, str] = field(default_factory=dict)
    libraries: tuple[str, ...] = ("numpy",)

    def __post_init__(self) -> None:
        self.parents = [job for job in self.upstream if job]
        self.inputs = sorted({output for job in self.parents for output in job.outputs})
        self.sources = _sources(script_of(self.stage), self.targets, self.files)
        versions = [library_version(name) for name in self.libraries]
        # Users' files also count in order, so that swapping two of them is a change.
        ordered = [self.sources[str(path)] for path in self.files if PACKAGE not in path.parents]
        name = digest([self.params, self.inputs, sorted(self.sources.values()), ordered, versions])
        self.stem = f"{STORE.as_posix()}/{self.scenario}/{self.stage}/{self.label}-{name}"

    def job(
        self, needs: Needs, *, suffix: str = "", files: list[str] | None = None, **extra: Any
    ) -> Job:
        """The job, with one Parquet output or else a folder of `files`. `extra` is not digested."""
        stem = self.stem + suffix
        endings = ("parquet", *_SECOND_OUTPUTS.get(self.stage, ()))
        outputs = (
            [f"{stem}/{name}" for name in files] if files else [f"{stem}.{e}" for e in endings]
        )
        keys = sorted({*self.keys, *(key for job in self.parents for key in job.keys)})
        return Job(
            self.stage,
            stem,
            outputs,
            self.inputs,
            self.params | extra,
            self.paths,
            self.sources,
            keys,
            needs.mem_mb,
            needs.seconds,
        )


def _sources(script: str, targets: tuple[str, ...], files: tuple[Path, ...]) -> dict[str, str]:
    return {str(path): content_digest(path) for path in (*code_files(script, *targets), *files)}


class Jobs:
    """All jobs of a run. Adding one that exists returns it: that is how sweeps share work."""

    def __init__(self) -> None:
        self.by_stem: dict[str, Job] = {}

    def add(self, job: Job) -> Job:
        if len(self.by_stem) >= MOST_JOBS:
            raise too_many_jobs()
        return self.by_stem.setdefault(job.stem, job)


def too_many_jobs() -> InputError:
    return InputError(
        f"the run needs more than the limit of {MOST_JOBS:,} jobs: raise samples.drops_per_job, or "
        "cut samples.drops, link.powers_dbm, dictionary.sizes or the sweep"
    )
