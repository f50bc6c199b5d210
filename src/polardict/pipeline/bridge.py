"""The plan as the rules see it. It uses Snakemake's own objects, hence the exact pin."""

import json
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from snakemake.io import ancient

from polardict.base.errors import InputError, one_line
from polardict.base.files import FORMAT_VERSION, file_digest, write_text
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.base.messages import tell
from polardict.config import loading
from polardict.config.models import Config
from polardict.pipeline import lock, publishing, slurm
from polardict.pipeline.explain import explain
from polardict.pipeline.jobs import Job, Rules
from polardict.pipeline.layout import FROZEN_JOBS, FROZEN_SOURCES, LOGS, RESULTS, STORE
from polardict.pipeline.plan import Plan
from polardict.pipeline.settings import Sections
from polardict.pipeline.task import IN_RUN

JOB_ENVIRONMENT = {
    # One BLAS thread makes sums, and so results, the same on any number of cores.
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    # The allocator keeps freed blocks, which spares a page fault for each temporary array.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    # What a notebook or a debugging session may have left in the environment.
    "MPLBACKEND": "agg",
    "NUMBA_DISABLE_JIT": "0",
    "PYTHONWARNINGS": "",
}
_MOST_FAILURES_SHOWN = 5
Function = Callable[..., Any]


@dataclass
class Request:
    """What `polardict run` has read, for the Snakefile that it runs in the same process."""

    base: loading.Layer
    overrides: loading.Layer
    run: "Run | None" = None


request: Request | None = None


def _stop(error: BaseException) -> NoReturn:
    """Snakemake would wrap an exception from an input function in a traceback."""
    print(f"error: {one_line(error)}", file=sys.stderr, flush=True)
    os._exit(1)


class Run:
    """Every function that rules get from here takes `output`, so Snakemake does not track it.

    A stored file's name already says what it was made from.
    """

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._given = workflow, config
        self._is_module = not workflow.modifier.is_main_snakefile()
        # A module's prefix moves the whole folder.
        self.results = Path(workflow.modifier.modify_path(f"{RESULTS}/{STORE}")).parent
        methods = {str(method) for method in workflow.deployment_settings.deployment_method}
        self._rules = Rules(uses_conda="conda" in methods)
        self._jobs: dict[str, Job] = {}
        self.wants_all = self.is_running = False
        self.plan: Plan

    # What the rules declare.

    def script(self, rule: str, name: str) -> Function:
        """The command that starts a rule's script. Its code, and all it imports, counts."""
        self._rules.scripts[rule] = name
        variables = [f"{name}={value}" for name, value in JOB_ENVIRONMENT.items()]
        # By its full path, since `script:` fails on spaces and PATH may hold another Python.
        python = [sys.executable]
        if self._rules.uses_conda:
            python = [f"PYTHONPATH={self._link.parent}", "python"]
        command = shlex.join(["env", *variables, *python, "-P", str(WORKFLOW / "scripts" / name)])
        return lambda wildcards, output: command

    def settings(self, rule: str, *sections: str, without: tuple[str, ...] = ()) -> Function:
        """The config sections and keys that decide a rule's result; with none named, all."""
        self._rules.sections[rule] = Sections(sections, tuple(without))
        return self.param("settings")

    # What they look up for one job.

    def param(self, name: str) -> Function:
        return lambda wildcards, output: json.dumps(self.job(wildcards).params[name])

    def input(self, name: str) -> Function:
        def paths(wildcards: Any) -> list[str]:
            job = self.job(wildcards)
            self.wants_all |= job.rule == "publish"
            wanted = job.inputs[name] if name != "after" or self.wants_all else []
            return [self._edge(path, job) for path in wanted]

        return paths

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self.job(wildcards).mem_mb * int(2 ** (attempt - 1))

    def runtime_minutes(self, wildcards: Any, attempt: int) -> int:
        # Three times the estimate allows for slower nodes.
        return math.ceil(3 * attempt * self.job(wildcards).seconds / 60)

    def strays(self, wildcards: Any, output: Any) -> list[str]:
        return publishing.strays(self.results, self.plan.copies)

    def manifest(self, wildcards: Any, output: Any) -> str:
        return json.dumps(publishing.manifest(self.plan))

    def job(self, wildcards: Any) -> Job:
        given = dict(wildcards)
        if "name" in given:
            return self._begun[given["name"]]
        return self._begun[next((f"{kind}s/{name}" for kind, name in given.items()), "publish")]

    # Planning, once the rules are declared.

    def _config(self) -> Config:
        if self._is_module:
            return loading.combine(loading.tree_layer(self._given, Path.cwd()), {})
        # Snakemake's loader loses duplicate keys and mistypes numbers, so files are read again.
        base, overrides = (dict(request.base), request.overrides) if request else ({}, {})
        default = [] if request else [loading.default_file(Path.cwd(), WORKFLOW)]
        for file in filter(None, self._workflow.config_settings.configfiles or default):
            base |= loading.file_layer(Path(file))
        given = loading.tree_layer(self._workflow.config_settings.config, Path.cwd())
        return loading.combine(base, overrides | given)

    def make_plan(self) -> None:
        """Name every job. A cluster's job reads the names back, whatever was edited meanwhile."""
        try:
            if self._workflow.is_main_process:
                self.plan = Plan(self._config(), self._rules, self.results)
                jobs = list(self.plan.jobs.by_stem.values())
            else:
                frozen = json.loads((self.results / FROZEN_JOBS).read_text(encoding="utf-8"))
                jobs = [Job(**job) for job in frozen["jobs"]]
        except (InputError, OSError) as error:
            sys.exit(f"error: {one_line(error)}")
        for job in jobs:
            copy = job.stem.removeprefix(f"{self.results.as_posix()}/")
            self._jobs[job.name if job.code else copy] = job
        self.figures = [job.name for job in jobs if job.rule == "publish_figure"]
        if request:
            request.run = self

    # The start of a run. Hooks will not do: --no-hooks and `module` turn them off.

    @cached_property
    def _begun(self) -> dict[str, Job]:
        """The jobs. Snakemake first asks for one when it knows what it was told to do."""
        workflow = self._workflow
        self.is_running = workflow.executor_plugin is not None and not workflow.dryrun
        self._forced: set[str] = set()
        self._redone: set[str] = set()
        if self.is_running:
            os.environ[IN_RUN] = "1"
        if not workflow.is_main_process:
            # One failure in a cluster's group must not stop its siblings.
            workflow.execution_settings.keep_going = True
            return self._jobs
        try:
            if self.is_running:
                self._start()
            self._find_redone()
        except (InputError, OSError) as error:
            _stop(error)
        if workflow.executor_plugin is not None:
            tell("warning", self.plan.warnings)
            tell("note", self.plan.notes)
        return self._jobs

    @property
    def _link(self) -> Path:
        """Lets a conda environment import polardict, and no other library of this Python."""
        return Path(".snakemake", "polardict-path", "polardict").absolute()

    def _start(self) -> None:
        workflow, now = self._workflow, time.time()
        if not workflow.local_exec and re.search(r"[\s'\"$&;()]", sys.executable):
            raise InputError(
                f"{sys.executable}: Snakemake cannot start cluster jobs from a Python whose "
                "path has spaces or shell characters; install polardict somewhere else"
            )
        tell("warning", lock.acquire(self.results))
        frozen = {"format_version": FORMAT_VERSION, "jobs": list(map(vars, self._jobs.values()))}
        write_text(self.results / FROZEN_JOBS, json.dumps(frozen))
        files = {name for code in self.plan.jobs.code.values() for name in code}
        sources = {name: file_digest(Path(name)) for name in files if os.path.isabs(name)}
        write_text(self.results / FROZEN_SOURCES, json.dumps(sources))
        # Files from a machine whose clock runs ahead would make Snakemake reject newer ones.
        for path in (path for job in self._jobs.values() for path in job.outputs):
            if os.path.exists(path) and os.path.getmtime(path) > now:
                os.utime(path, (now - 60, now - 60))
        if self._rules.uses_conda:
            self._link.parent.mkdir(parents=True, exist_ok=True)
            self._link.unlink(missing_ok=True)
            self._link.symlink_to(PACKAGE)
        if not self._is_module and not workflow.local_exec:
            # Or else each queued job would open the config files again.
            workflow.config_settings.configfiles = []
            slurm.keep_other_group_sizes(workflow)
        if workflow.executor_plugin.name == "slurm":
            slurm.poll_before_jobs_are_forgotten(workflow)

    def _find_redone(self) -> None:
        """Copies have fixed names, so stale ones are forced. All below a forced job is redone."""
        dag, stale = self._workflow.dag, publishing.stale_copies(self.plan)
        for job in self._jobs.values():
            is_forced = any(rule.is_producer(job.outputs[0]) for rule in dag.forcerules)
            if is_forced or not dag.forcefiles.isdisjoint(job.outputs):
                self._forced.update(job.outputs)
            causes = (*job.outputs, *job.files_in)
            if any(
                path in self._forced or path in stale or path in self._redone for path in causes
            ):
                self._redone.update(job.outputs)
        dag.forcefiles.update(stale)

    def _edge(self, path: str, job: Job) -> Any:
        """An input, marked ancient where its date alone would cause a rerun."""
        try:
            is_newer = os.path.getmtime(path) > min(map(os.path.getmtime, job.outputs))
        except OSError:
            is_newer = False
        plain = RESULTS.name + path.removeprefix(self.results.as_posix())
        return ancient(plain) if is_newer and path not in self._redone else plain

    # Words for the person at the terminal.

    def explanation(self) -> str:
        pending, wanted = [], set(self.plan.last.outputs)
        for job in reversed(self._jobs.values()):
            missing = wanted.intersection(job.outputs) - {
                p for p in job.outputs if os.path.exists(p)
            }
            if missing or job.outputs[0] in self._redone:
                pending.append(job)
                wanted.update(job.files_in)
        return explain(self.plan, pending[::-1], self._forced)

    def report_files(self, wildcards: Any) -> list[str]:
        """The input of rule `all`. A whole run starts by saying what it will do, and why."""
        last = self._begun["publish"]
        if self._workflow.executor_plugin is not None and not self.wants_all:
            is_done = last.outputs[0] not in self._redone
            if self.is_running and is_done and request:
                print("Nothing to be done: the results match the config and the code.")
            elif self.is_running and is_done:
                print(publishing.closing_words(self.results), flush=True)
            elif self.is_running or not request:
                print(self.explanation(), flush=True)
        self.wants_all = True
        return [f"{RESULTS}/{Path(path).name}" for path in last.outputs]

    def conclude(self, has_succeeded: bool) -> None:
        if self.is_running and not has_succeeded:
            self._name_failures()
        elif self.is_running and self.wants_all and not publishing.stale_copies(self.plan):
            print(publishing.closing_words(self.results))
        elif self._workflow.dryrun and self.wants_all and has_succeeded:
            print(f"\n{self.explanation()}")

    def _name_failures(self) -> None:
        """The last line of each failed job's log, once per cause."""
        started = (self.results / FROZEN_JOBS).stat().st_mtime
        causes: dict[str, Path] = {}
        for log in sorted((self.results / LOGS).rglob("*.log")):
            if log.stat().st_mtime >= started:
                lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
                silent = "a job stopped without a word: interrupted, or out of memory, time or disk"
                causes.setdefault(lines[-1].removeprefix("error: ") if lines else silent, log)
        failures = [(cause, log) for cause, log in causes.items() if not cause.startswith("done:")]
        tell(
            "error", [f"{c} (log: {log.absolute()})" for c, log in failures[:_MOST_FAILURES_SHOWN]]
        )
