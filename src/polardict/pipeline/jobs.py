"""A job is named by a digest of all that decides its result: settings, code and upstream jobs.

A file under that name is therefore right forever, whatever its date or wherever it was copied from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.pipeline.fingerprints import digest, modules, parsed, user_file, with_imports
from polardict.pipeline.layout import STORE
from polardict.pipeline.needs import Needs
from polardict.pipeline.settings import Sections, with_files


def refuse_too_many(jobs: float) -> None:
    if jobs > 100_000:
        raise InputError(
            "the run needs more than the limit of 100,000 jobs: raise samples.drops_per_job, or "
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
    needs: Needs = (200, 60)

    @property
    def name(self) -> str:
        return self.stem.rpartition("/")[2]

    @property
    def upstream(self) -> list[str]:
        return [path for paths in self.inputs.values() for path in paths]


class Jobs:
    """All jobs of a run, upstream first. Adding one twice is how the points of a sweep share it."""

    def __init__(self, results: Path, uses_conda: bool) -> None:
        self.results, self.uses_conda = results, uses_conda
        # What each rule of workflow/rules declares.
        self.scripts: dict[str, Path] = {}
        self.sections: dict[str, Sections] = {}
        self.by_stem: dict[str, Job] = {}
        # The digest of each file, and the version of each library, that the jobs use.
        self.sources: dict[str, str] = {}
        self._code: dict[tuple[object, ...], str] = {}

    def code_digest(self, rule: str, uses: Sequence[str], own: Sequence[Path] = ()) -> str:
        if (key := (rule, *uses, *own)) not in self._code:
            named = [name.partition(":")[0].partition(".")[2] for name in uses]
            roots = [self.scripts[rule], *(path for n in named for path in modules(PACKAGE, n))]
            # Users' files come with their readers.
            roots += (PACKAGE / "exchange").rglob("*.py") if own else ()
            roots += [WORKFLOW / "environment.yml"] if self.uses_conda else []
            files = with_imports(roots).union(*(with_imports([p], p.parent) for p in own))
            libraries = ["numpy", "scipy", "numba", *(name for name in uses if "." not in name)]
            libraries = [] if self.uses_conda else libraries
            used = {name: self.sources.get(name) or version(name) for name in libraries}
            used |= {str(path): parsed(path)[0] for path in files}
            self.sources |= used
            self._code[key] = digest([sorted(used.values()), uses])
        return self._code[key]

    def digest(self, job: Job, uses: Sequence[str], also: object) -> str:
        """`uses` are libraries and ``module:function``s, and `also` is whatever else counts."""
        own: list[Path] = []

        def contents(reference: str) -> object:
            path, function = user_file(reference)
            own.append(path)
            return parsed(path)[0], function

        values = with_files(job.params, contents)
        # The last two parts of a stored file's path hold its digest.
        upstream = [path.split("/")[-2:] for path in job.upstream]
        return digest([job.rule, values, upstream, self.code_digest(job.rule, uses, own), also])

    def name(self, job: Job, uses: Sequence[str] = (), also: object = None) -> Job:
        """Complete a stem of ``scenario/label``."""
        (scenario, label), name = job.stem.split("/"), self.digest(job, uses, also)
        job.stem = f"{self.results.as_posix()}/{STORE}/{scenario}/{job.rule}/{label}-{name}"
        return job

    def behind(self, last: Job, is_pending: Callable[[Job, set[str]], bool]) -> list[Job]:
        """That job and those upstream of it, as far as each is pending for its wanted outputs."""
        found, wanted = [], set(last.outputs)
        for job in reversed(self.by_stem.values()):
            if (own := wanted.intersection(job.outputs)) and is_pending(job, own):
                found.append(job)
                wanted.update(job.upstream)
        return found[::-1]

    def add(self, job: Job, needs: Needs, endings: Sequence[str] = (".parquet",)) -> list[str]:
        refuse_too_many(len(self.by_stem))
        job.outputs, job.needs = [job.stem + ending for ending in endings], needs
        return self.by_stem.setdefault(job.stem, job).outputs
