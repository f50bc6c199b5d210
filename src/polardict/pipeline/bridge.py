"""The plan as the Snakefile sees it. Everything that touches Snakemake's objects is here."""

import atexit
import math
import os
import re
import shlex
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.io import ancient, report

from polardict.base.errors import InputError, one_line
from polardict.base.locations import PACKAGE, WORKFLOW
from polardict.base.messages import tell
from polardict.config import loading
from polardict.config.models import Config
from polardict.pipeline import lock, warm_start
from polardict.pipeline.explain import explain
from polardict.pipeline.jobs import Job, script_of
from polardict.pipeline.layout import LOGS, STORE
from polardict.pipeline.plan import Plan
from polardict.pipeline.planning.run import caption_file, make_plan
from polardict.pipeline.publishing import closing_words, is_published

# One BLAS thread makes sums, and so results, the same on any number of cores. The allocator's
# limits keep freed blocks, which spares a page fault for each temporary array.
JOB_ENVIRONMENT = {
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
        "1",
    ),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}
_MOST_FAILURES_SHOWN = 5
_FEWEST_JOBS_TO_WARM_UP = 6
_SCRIPTS = WORKFLOW / "scripts"


@dataclass
class Request:
    """What `polardict run` has read, for the Snakefile that it runs in the same process."""

    base: loading.Layer
    overrides: loading.Layer
    plan: Plan


request: Request | None = None


def _config(workflow: Any) -> Config:
    """Snakemake's loader loses duplicate keys and mistypes numbers, so files are read again."""
    base = dict(request.base) if request else {}
    files = workflow.overwrite_configfiles or (
        [] if request else [loading.default_file(Path.cwd(), WORKFLOW)]
    )
    for file in filter(None, files):
        base |= loading.file_layer(Path(file))
    given = loading.tree_layer(workflow.config_settings.config, Path.cwd())
    return loading.combine(base, (request.overrides if request else {}) | given)


def _command(*arguments: str) -> str:
    """A shell line for this very Python: `script:` fails on spaces, and PATH may hold another."""
    variables = [f"{name}={value}" for name, value in JOB_ENVIRONMENT.items()]
    return shlex.join(["env", *variables, sys.executable, "-P", *arguments])


def _newer_than_published() -> str:
    """A new file. The published ones have fixed names, so only a newer input can outdate them."""
    handle, path = tempfile.mkstemp(prefix="polardict-changed-")
    os.close(handle)
    atexit.register(Path(path).unlink, missing_ok=True)
    return path


def _backdate(plan: Plan) -> None:
    """Files from a machine whose clock runs ahead would make Snakemake reject newer ones."""
    now = time.time()
    for path in (*plan.makers, *plan.copies):
        if os.path.exists(path) and os.path.getmtime(path) > now:
            os.utime(path, (now - 60, now - 60))


class Bridge:
    LOG = f"{LOGS.as_posix()}/{{scenario}}/{{stage}}/{{name}}.log"
    PUBLISH_LOG = f"{LOGS.as_posix()}/publish.log"

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        try:
            self.plan = self._prepare(workflow) if workflow.is_main_process else Plan.frozen()
            is_stale = workflow.is_main_process and not is_published(self.plan.copies)
            self._stale_mark = _newer_than_published() if is_stale else None
        except (InputError, OSError) as error:
            sys.exit(f"error: {one_line(error)}")

    @staticmethod
    def _prepare(workflow: Any) -> Plan:
        settings, is_dry = workflow.config_settings, workflow.output_settings.dryrun
        if request and not (settings.config or settings.configfiles):
            plan = request.plan
        else:
            config = _config(workflow)
            warnings = [] if is_dry else lock.acquire(Path.cwd())
            plan = make_plan(config, Path.cwd())
            plan.warnings += warnings
            if request:
                request.plan = plan
        tell("warning", plan.warnings)
        if not is_dry:
            _backdate(plan)
        elif request is None:
            print(explain(plan), flush=True)
        return plan

    def _job(self, wildcards: Any) -> Job:
        return self.plan.jobs[
            f"{STORE.as_posix()}/{wildcards.scenario}/{wildcards.stage}/{wildcards.name}"
        ]

    @staticmethod
    def stored(stage: str, ending: str = ".parquet") -> str:
        name = r"[^/]+" if stage == "simulate" else r"[^/.]+"
        return f"{STORE.as_posix()}/{{scenario,[^/]+}}/{{stage,{stage}}}/{{name,{name}}}{ending}"

    def folder(self, stage: str) -> list[str]:
        """The outputs of a stage whose one job fills a folder."""
        job = next((job for job in self.plan.jobs.values() if job.stage == stage), None)
        names = [Path(output).name for output in job.outputs] if job else ["unused"]
        return [self.stored(stage, f"/{name}") for name in names]

    def inputs(self, wildcards: Any) -> list[str]:
        """Dates are ignored: a stored file's name already says what it was made from."""
        return [ancient(path) for path in self._job(wildcards).inputs]

    def command(self, wildcards: Any) -> str:
        job = self._job(wildcards)
        launcher, script = PACKAGE / "pipeline" / "launch.py", _SCRIPTS / script_of(job.stage)
        return _command("-S", str(launcher), str(script), f"{job.stem}.json")

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).mem_mb * int(2 ** (attempt - 1))

    def runtime_minutes(self, wildcards: Any, attempt: int) -> int:
        # Three times the estimate allows for slower nodes.
        return math.ceil(3 * attempt * self._job(wildcards).seconds / 60)

    def publish_inputs(self) -> list[str]:
        if self._stale_mark is None:
            return [ancient(path) for path in self.plan.copies.values()]
        # Snakemake overlooks all that lies downstream of a forced or interrupted job whose outputs
        # are ancient. A plain edge from every stored file keeps this rule and its needs in view.
        stored = filter(os.path.exists, self.plan.makers)
        return list(dict.fromkeys([*self.plan.copies.values(), *stored, self._stale_mark]))

    def publish_command(self, wildcards: Any) -> str:
        return _command(str(_SCRIPTS / "publish.py"))

    def publish_outputs(self) -> list[str]:
        """The published files, those for `snakemake --report` with a caption and a category."""
        figures = {f"{figure['name']}.png": figure for figure in self.plan.figures}
        outputs = []
        for target in self.plan.copies:
            path = Path(target)
            if figure := figures.get(path.name):
                caption = str(caption_file(figure["kind"]))
                outputs.append(
                    report(target, caption, figure["category"], labels={"figure": figure["name"]})
                )
            elif path.suffix == ".csv":
                outputs.append(
                    report(
                        target, str(caption_file("table")), "Tables", labels={"table": path.stem}
                    )
                )
            else:
                outputs.append(target)
        return outputs

    def start(self) -> None:
        self._pending = self.plan.pending()
        if not self._workflow.local_exec and re.search(r"[\s'\"$&;()]", sys.executable):
            sys.exit(
                f"error: {sys.executable}: Snakemake cannot start cluster jobs from a Python whose "
                "path has spaces or shell characters; install polardict somewhere else"
            )
        try:
            self.plan.freeze()
            for log in (*map(self._log, self._pending), Path(self.PUBLISH_LOG)):
                log.unlink(missing_ok=True)
            if self._workflow.local_exec and len(self._pending) >= _FEWEST_JOBS_TO_WARM_UP:
                warm_start.start(JOB_ENVIRONMENT)
        except OSError as error:
            sys.exit(f"error: {one_line(error)}")
        print(explain(self.plan), flush=True)

    @staticmethod
    def _log(job: Job) -> Path:
        return LOGS / f"{Path(job.stem).relative_to(STORE)}.log"

    def succeeded(self) -> None:
        # `polardict run` prints it, also when there was nothing to do.
        if request is None and is_published(self.plan.copies):
            print(closing_words())

    def failed(self) -> None:
        """The last line of each failed job's log, once per cause."""
        logs = [
            self._log(job) for job in self._pending if not all(map(os.path.exists, job.outputs))
        ]
        causes: dict[str, Path] = {}
        for log in (*logs, Path(self.PUBLISH_LOG)):
            if log.exists():
                lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
                silent = (
                    "a job stopped without a message: interrupted, or out of memory, time or disk"
                )
                cause = lines[-1].removeprefix("error: ") if lines else silent
                if not cause.startswith("done:"):
                    causes.setdefault(cause, log)
        for cause, log in list(causes.items())[:_MOST_FAILURES_SHOWN]:
            print(f"error: {cause} (log: {log.absolute()})", file=sys.stderr)
