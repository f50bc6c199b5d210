"""A job is named by a digest of all that decides its result: settings, code and upstream jobs.

A file under that name is therefore right forever, whatever its date or wherever it was copied from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.locations import WORKFLOW
from polardict.pipeline import fingerprints
from polardict.pipeline.fingerprints import content_digest, digest
from polardict.pipeline.layout import STORE
from polardict.pipeline.needs import Needs
from polardict.pipeline.settings import Sections, UserFile, with_files

MOST_JOBS = 100_000
TOO_MANY_JOBS = (
    f"the run needs more than the limit of {MOST_JOBS:,} jobs: raise samples.drops_per_job, or "
    "cut samples.drops, link.powers_dbm, dictionary.sizes or the sweep"
)


@dataclass
class Job:
    rule: str
    # The outputs' path without its ending: results/store/<scenario>/<rule>/<label>-<digest>
    stem: str
    # The rule's named inputs and params.
    inputs: dict[str, list[str]]
    params: dict[str, Any]
    outputs: list[str] = field(default_factory=list)
    mem_mb: int = 200
    seconds: float = 60
    # The key in `Jobs.code` of the files that it uses from outside the store.
    code: str = ""

    @property
    def name(self) -> str:
        return self.stem.rpartition("/")[2]

    @property
    def files_in(self) -> list[str]:
        return [path for paths in self.inputs.values() for path in paths]


@dataclass
class Rules:
    """What workflow/rules declares: each rule's script, and the config sections that decide it."""

    scripts: dict[str, str] = field(default_factory=dict)
    sections: dict[str, Sections] = field(default_factory=dict)
    # Whether jobs take their libraries from environment.yml, and not from this Python.
    uses_conda: bool = False


class Jobs:
    """All jobs of a run, upstream first. Adding one twice is how the points of a sweep share it."""

    def __init__(self, rules: Rules, results: Path) -> None:
        self.rules, self.results = rules, results
        self.by_stem: dict[str, Job] = {}
        # For each set of code and users' files: each file's digest, each library's version.
        self.code: dict[str, dict[str, str]] = {}
        self._code_digests: dict[tuple[object, ...], str] = {}

    def _code(self, rule: str, targets: Sequence[str], own: list[UserFile]) -> str:
        key = (rule, *targets, *own)
        if key not in self._code_digests:
            script = WORKFLOW / "scripts" / self.rules.scripts[rule]
            files = fingerprints.code_files(script, *targets)
            files = files.union(*map(fingerprints.user_files, own))
            libraries = fingerprints.versions(fingerprints.libraries(files))
            if self.rules.uses_conda:
                files, libraries = files | {WORKFLOW / "environment.yml"}, {}
            sources = {str(path): content_digest(path) for path in files}
            self._code_digests[key] = name = digest([sorted(sources.values()), libraries])
            self.code.setdefault(name, {}).update(sources | libraries)
        return self._code_digests[key]

    def named(
        self,
        rule: str,
        place: tuple[str, str],
        inputs: dict[str, list[str]],
        params: dict[str, Any],
        targets: Sequence[str] = (),
        also: object = None,
    ) -> Job:
        """A job without outputs yet. `place` is its scenario and label; `also` counts too."""
        own: list[UserFile] = []

        def contents(file: UserFile) -> object:
            own.append(file)
            path, _, function = file.rpartition(".py:")
            return [content_digest(Path(f"{path}.py" if path else file)), path and function]

        # A user's file counts by its contents and not by its place.
        values = with_files(params, contents)
        code = self._code(rule, targets, own)
        # The last two parts of a stored file's path hold its digest.
        upstream = {key: [path.split("/")[-2:] for path in paths] for key, paths in inputs.items()}
        name = f"{place[1]}-{digest([rule, values, upstream, code, also])}"
        stem = f"{self.results.as_posix()}/{STORE}/{place[0]}/{rule}/{name}"
        return Job(rule, stem, inputs, params, code=code)

    def add(self, job: Job, needs: Needs, endings: Sequence[str] = (".parquet",)) -> Job:
        if len(self.by_stem) >= MOST_JOBS:
            raise InputError(TOO_MANY_JOBS)
        job.outputs = [job.stem + ending for ending in endings]
        job.mem_mb, job.seconds = needs.mem_mb, needs.seconds
        return self.by_stem.setdefault(job.stem, job)
