"""The plan as the rules see it."""

import json
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from polardict.base.errors import InputError, one_line
from polardict.base.files import FORMAT_VERSION, file_digest, write_text
from polardict.base.job_logs import last_words
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.base.messages import tell
from polardict.cluster import executors
from polardict.config import loading
from polardict.config.layers import Layer
from polardict.config.models import Config
from polardict.pipeline import internals, lock, publishing
from polardict.pipeline.explain import explain
from polardict.pipeline.jobs import Job, Jobs
from polardict.pipeline.layout import FROZEN_JOBS, FROZEN_SOURCES, LOGS, RESULTS
from polardict.pipeline.outputs import Outputs
from polardict.pipeline.plan import Plan
from polardict.pipeline.settings import Sections
from polardict.pipeline.task import IN_RUN, JOB_ENVIRONMENT

Function = Callable[..., Any]
# Lets a conda environment import polardict, and no other library of this Python.
_LINK = Path(".snakemake", "polardict-path", "polardict")


class Run:
    """Params from here take `output`, so Snakemake does not track them: the digests do that."""

    # `polardict run` leaves its file's settings and its overrides here, and then finds the run.
    layers: tuple[Layer, Layer] | None = None
    latest: "Run | None" = None

    def __init__(self, workflow: Any, config: dict[str, Any], is_module: bool) -> None:
        self._workflow, self._given, self._is_module, Run.latest = workflow, config, is_module, self
        self._read = read = partial(internals.read, workflow)
        try:
            self._is_queued = str(read("workflow_settings.exec_mode")) != "default"
            methods = map(str, read("deployment_settings.deployment_method"))
        except InputError as error:
            sys.exit(f"error: {error}")
        self._declared = Jobs(RESULTS, uses_conda="conda" in methods)
        self._is_running = self._is_dry = self._goes_by_dates = False
        self._wanted: dict[str, Outputs] = {}
        self._redone: set[str] = set()
        self._explained: set[str] = set()

    def script(self, rule: str, name: str) -> Function:
        """Declares a rule's script, and gives the command that starts it."""
        path = self._declared.scripts[rule] = WORKFLOW / "scripts" / name
        words = [f"{variable}={value}" for variable, value in JOB_ENVIRONMENT.items()]
        # By its full path, since `script:` fails on spaces and PATH may hold another Python.
        conda = [f"PYTHONPATH={_LINK.parent.absolute()}", "python"]
        words += conda if self._declared.uses_conda else [sys.executable]
        return lambda wildcards, output: shlex.join(
            ["env", *words, "-P", "-m", "polardict.pipeline", str(path)]
        )

    def settings(self, rule: str, *sections: str, without: tuple[str, ...] = ()) -> Function:
        """Declares the config sections and keys that decide a rule; with none named, all."""
        self._declared.sections[rule] = Sections(sections, tuple(without))
        return self.param("settings")

    def job(self, wildcards: Any) -> Job:
        """A stored job by its name, and a copy by its path from results/."""
        return self._begun[
            wildcards.get("name") or wildcards.get("path") or f"{wildcards.study}publish"
        ]

    def copies(self, rule: str) -> str:
        """A pattern of just this rule's copies, so that it never claims a file of the user's."""
        names = [name for name, job in self._jobs.items() if job.rule == rule] or ["none/"]
        return "|".join(re.escape(name.removesuffix("publish")) for name in names)

    def param(self, name: str) -> Function:
        return lambda wildcards, output: json.dumps(self.job(wildcards).params[name])

    def input(self, name: str) -> Function:
        def paths(wildcards: Any) -> list[str]:
            job = self.job(wildcards)
            if job.rule == "publish" and not self._is_wanted(job):
                self._announce(self.plan.outputs[job.params["study"]])
            wanted = job.inputs[name] if name != "after" or self._is_wanted(job) else []
            return [] if self._is_drawn(job) else [self._edge(path, job) for path in wanted]

        return paths

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self.job(wildcards).needs[0] * int(2 ** (attempt - 1))

    def runtime_minutes(self, wildcards: Any, attempt: int) -> int:
        # A minute to start. Three times the estimate allows for slower nodes.
        return math.ceil(3 * attempt * (1 + self.job(wildcards).needs[1] / 60))

    def leaderboard(self, wildcards: Any) -> list[str]:
        """A cell's dictionaries, or for no wildcards all cells. Other runs start without these."""
        from polardict.pipeline.leaderboard import dictionaries, wanted_cells

        _ = self._begun
        if not wildcards:
            return wanted_cells(self._declared)
        return dictionaries(self._declared, wildcards.benchmark, wildcards.estimator)

    def strays(self, wildcards: Any, output: Any) -> list[str]:
        own = self.plan.outputs[self.job(wildcards).params["study"]]
        return publishing.strays(self._results, own.folder, own.copies)

    def manifest(self, wildcards: Any, output: Any) -> str:
        jobs, own = self.plan.jobs, self.plan.outputs[self.job(wildcards).params["study"]]
        record = {"config": own.config, "copies": own.copies, "sources": jobs.sources}
        stems = [self._unprefixed(job.stem) for job in jobs.behind(own.last, lambda *_: True)]
        return json.dumps(
            record | {"format_version": FORMAT_VERSION, "state": self._state, "stems": stems}
        )

    @cached_property
    def _state(self) -> str | None:
        jobs = self.plan.jobs
        return None if jobs.uses_conda else publishing.state(self._results, jobs.sources)

    def _config(self) -> Config:
        if self._is_module:
            return loading.combine(loading.tree_layer(self._given, Path.cwd()), {})
        # Snakemake's loader loses duplicate keys and mistypes numbers, so files are read again.
        base, overrides = self.layers or ({}, {})
        default = [] if self.layers else [loading.default_file(Path.cwd(), WORKFLOW)]
        for file in filter(None, self._read("config_settings.configfiles") or default):
            base = base | loading.file_layer(Path(file))
        given = loading.tree_layer(self._read("config_settings.config"), Path.cwd())
        return loading.combine(base, overrides | given)

    def make_plan(self, log: str) -> None:
        """Name every job. A cluster's job reads the names back, whatever was edited meanwhile."""
        # A module's prefix moves the whole folder, as any rule's log shows.
        self._results = self._declared.results = Path(log.rpartition(f"/{LOGS}/")[0])
        try:
            if not self._is_queued:
                self.plan = Plan(self._config(), self._declared)
                jobs = list(self.plan.jobs.by_stem.values())
            else:
                frozen = json.loads((self._results / FROZEN_JOBS).read_bytes())
                jobs = [Job(**job) for job in frozen["jobs"]]
        except (InputError, OSError) as error:
            sys.exit(f"error: {one_line(error)}")
        top = f"{self._results.as_posix()}/"
        self._jobs = {
            job.stem.removeprefix(top) if job.rule.startswith("publish") else job.name: job
            for job in jobs
        }

    @cached_property
    def _begun(self) -> dict[str, Job]:
        """Starts the run when Snakemake first asks for a job. A module has no `onstart` hook."""
        try:
            # There is none for --dag, --summary and the like.
            executor = self._read("executor_plugin")
            self._is_dry = executor is not None and executor.common_settings.dryrun_exec
            self._is_running = executor is not None and not self._is_dry
            os.environ.update({IN_RUN: str(os.getpid())} if self._is_running else {})
            if self._is_queued:
                return self._jobs
            if self._is_running:
                self._start(executor)
            self._goes_by_dates = {*map(str, self._read("dag_settings.rerun_triggers"))} == {
                "mtime"
            }
            # Copies have fixed names, so stale ones are forced. All below a forced job is redone.
            stale = set().union(*map(self._stale, self.plan.outputs.values()))
            is_forced = internals.force(self._workflow, stale)
        except (InputError, OSError) as error:
            tell("error", [one_line(error)])
            os._exit(1)  # Snakemake would wrap any exception from here in a traceback.
        for job in self._jobs.values():
            if any(map(is_forced, job.outputs)) or not self._redone.isdisjoint(job.upstream):
                self._redone.update(job.outputs)
        for kind, lines in self.plan.told.items() if executor else ():
            tell(kind, lines)
        return self._jobs

    def _start(self, executor: Any) -> None:
        now = time.time()
        if not executor.common_settings.local_exec:
            # Or else each queued job would open the user's config files again.
            frozen_file = None if self._is_module else self._results / FROZEN_SOURCES
            self._explained = executors.extend(executor, frozen_file)
        tell("warning", lock.acquire(self._results))
        frozen = {"format_version": FORMAT_VERSION, "jobs": list(map(vars, self._jobs.values()))}
        write_text(self._results / FROZEN_JOBS, json.dumps(frozen))
        files = [name for name in self.plan.jobs.sources if "/" in name]
        sources = {name: file_digest(Path(name)) for name in files}
        write_text(self._results / FROZEN_SOURCES, json.dumps(sources))
        # Files from a machine whose clock runs ahead would make Snakemake reject newer ones.
        for path in (path for job in self._jobs.values() for path in job.outputs):
            if os.path.exists(path) and os.path.getmtime(path) > now:
                os.utime(path, (now - 60, now - 60))
        if self._declared.uses_conda:
            _LINK.parent.mkdir(parents=True, exist_ok=True)
            _LINK.unlink(missing_ok=True)
            _LINK.symlink_to(PACKAGE)

    def _stale(self, own: Outputs) -> set[str]:
        return publishing.stale(self._results, own.folder, own.copies)

    def _unprefixed(self, path: str) -> str:
        return RESULTS.name + path.removeprefix(self._results.as_posix())

    def _is_drawn(self, job: Job) -> bool:
        """A figure with its numbers unchanged must not follow tables that only get a new stamp."""
        return (
            job.rule in ("figure", "publish_figure", "publish_file")
            and self._goes_by_dates
            and self._redone.isdisjoint(job.outputs)
            and all(map(os.path.exists, job.outputs))
            and not all(map(os.path.exists, job.upstream))
        )

    def _edge(self, path: str, job: Job) -> Any:
        """An input, marked ancient where its date alone would cause a rerun."""
        try:
            is_newer = os.path.getmtime(path) > min(map(os.path.getmtime, job.outputs))
        except OSError:
            is_newer = False
        plain = self._unprefixed(path)
        return ancient(plain) if is_newer and path not in self._redone else plain

    def _explanation(self, own: Outputs) -> str:
        def is_pending(job: Job, wanted: set[str]) -> bool:
            return not all(map(os.path.exists, wanted)) or job.outputs[0] in self._redone

        return explain(own, self.plan.jobs.sources, self.plan.jobs.behind(own.last, is_pending))

    def _is_wanted(self, job: Job) -> bool:
        """Whether the report of its study is to be made, by itself or with all others."""
        return not self._wanted.keys().isdisjoint(["", job.params["study"]])

    def _announce(self, own: Outputs) -> None:
        """A whole run or study starts by saying what it will do, and why."""
        self._wanted[own.name] = own
        # `polardict run` ends a dry run with it instead, below Snakemake's list of jobs.
        if self._is_running or (self._is_dry and not self.layers):
            print(self._explanation(own), flush=True)
        if self._is_running and not self.layers and self._redone.isdisjoint(own.last.outputs):
            print(publishing.closing_words(own.folder), flush=True)

    def conclude(self, has_succeeded: bool) -> None:
        if self._is_running and not has_succeeded:
            started = (self._results / FROZEN_JOBS).stat().st_mtime
            causes = last_words((self._results / LOGS).rglob("*.log"), started)
            untold = [cause for cause in causes if cause not in self._explained][:5]
            tell("error", [f"{cause} (log: {causes[cause]})" for cause in untold])
        for own in self._wanted.values() if has_succeeded else ():
            if self._is_dry:
                print(f"\n{self._explanation(own)}")
            elif self._is_running and not self._stale(own):
                print(publishing.closing_words(own.folder), flush=True)
