"""Subclasses of the chosen executor, through Snakemake's interface for executor plugins."""

import asyncio
import contextlib
import logging
import re
import shlex
import subprocess
import sys
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, ClassVar

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from polardict.base.errors import InputError
from polardict.base.job_logs import SILENT, last_words
from polardict.base.messages import tell
from polardict.cluster import failures
from polardict.cluster.failures import Failure

_USUAL_WAITS = re.compile(r"None|Priority|Resources|BeginTime|Prolog|Cleaning|Nodes required.*")
_UNITS = {"runtime": "min", "mem_mb": "MB"}


def _ask(*words: str) -> str:
    """What a Slurm command prints; nothing if it fails, as when the controller is busy."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(words, capture_output=True, text=True, timeout=60).stdout
    return ""


def _asked(job: Any) -> str:
    amounts = (f"{job.resources.get(name)} {unit}" for name, unit in _UNITS.items())
    return f"{', '.join(sorted(job.rules))}, with {' and '.join(amounts)}"


def _is_plain(record: logging.LogRecord) -> bool:
    """The plugin logs a refused account with a traceback, and then reports it again."""
    return not str(record.msg).startswith("Exception in run_job")


class Queued(RemoteExecutor):  # type: ignore[misc]
    flags: ClassVar[list[str]]

    def additional_general_args(self) -> str:
        return f"{super().additional_general_args() or ''} {shlex.join(self.flags)}"


class Slurm(Queued):
    # What jobs' logs say of the failures that were told here.
    explained: ClassVar[set[str]]
    _longest_pause_s = 30.0

    def __post_init__(self) -> None:
        # Each failed submission: why, its message, and what it had of the lacking resource.
        self._failed: dict[Any, tuple[Failure, str, Any]] = {}
        self._started = time.time()
        self._told: set[tuple[str, str]] = set()
        # The plugin waits for ever for a job that squeue has forgotten.
        if age := re.search(r"MinJobAge\s*= ([1-9]\d*)", _ask("scontrol", "show", "config")):
            self._longest_pause_s = min(int(age[1]) / 3, self._longest_pause_s)
        # With a longer first pause it turns to sacct, which may have no database behind it.
        settings = self.executor_settings
        settings.init_seconds_before_status_checks = min(
            settings.init_seconds_before_status_checks, max(int(self._longest_pause_s), 1)
        )
        self.logger.addFilter(_is_plain)
        super().__post_init__()

    async def sleep(self) -> None:
        """In steps, since the end of the run waits for it."""
        slept_s = 0.0
        while self.wait and slept_s < min(
            self.next_seconds_between_status_checks, self._longest_pause_s
        ):
            slept_s += await asyncio.sleep(0.25, result=0.25)

    def shutdown(self) -> None:
        super().shutdown()
        for failure, text, _ in self._failed.values():
            self._tell("error", failure.cause, text)

    def _tell(self, kind: str, cause: str, text: str) -> None:
        if (kind, cause) not in self._told:
            self._told.add((kind, cause))
            tell(kind, [text])

    def run_jobs(self, jobs: list[Any]) -> None:
        """Snakemake retries whatever has failed. A retry that cannot help ends here."""
        for job in self._failed.keys() & jobs:
            failure, text, had = self._failed[job]
            if failure.may_retry and not (had and job.resources.get(failure.lacking) <= had):
                self._tell("note", failure.cause, f"trying again ({_asked(job)})")
                del self._failed[job]
            else:
                self._tell("error", failure.cause, text)
                self.workflow.scheduler.error_callback(job)
        super().run_jobs([job for job in jobs if job not in self._failed])

    def run_job(self, job: Any) -> None:
        try:
            super().run_job(job)
        except AttributeError as error:
            # For a group, the plugin's handler fails in its thread, and the run would never end.
            self.report_job_error(SubmittedJobInfo(job), str(error.__context__ or error))

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Also ends the jobs that the plugin would wait for without end."""
        active = [info async for info in super().check_active_jobs(active_jobs)]
        queue = ["squeue", "--noheader", "--states=PD,CA,PR", "--format=%i|%T|%P|%r"]
        rows = _ask(*queue, "--name", self.run_uuid).splitlines() if active else []
        states = {row.partition("|")[0]: row.split("|", 3)[1:] for row in rows}
        for info in active:
            state, partition, reason = states.get(info.external_jobid, ("PENDING", "", "None"))
            if state != "PENDING":
                self.report_job_error(info, f"SLURM status is: '{state}'")
            elif failures.NEVER_STARTS.search(reason):
                self.cancel_jobs([info])
                limits = _ask("scontrol", "show", "partition", partition)
                self._fail(info, failures.stuck(reason, limits))
            else:
                if not _USUAL_WAITS.fullmatch(reason):
                    self._tell("note", reason, f"Slurm job {info.external_jobid} waits: {reason}")
                yield info

    def report_job_error(self, job_info: Any, msg: str = "", **details: Any) -> None:
        if job_info.external_jobid is None:
            self._fail(job_info, failures.refused(msg), msg=msg, **details)
            return
        state = re.search(r"status is: '(\w+)", msg)
        log = job_info.aux["slurm_logfile"]
        text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
        own = last_words(map(Path, job_info.job.log), self._started)
        own.pop(SILENT, None)
        failure = failures.ended(state[1] if state else "FAILED", text, list(own))
        self.explained.update(own.keys() & {failure.cause, failure.details})
        log = own.get(failure.cause, log)
        self._fail(job_info, failure, f"; log: {log}" if log.exists() else "", msg=msg, **details)

    def _fail(self, info: Any, failure: Failure, where: str = "", **details: Any) -> None:
        job, text = info.job, ": ".join(filter(None, [failure.cause, failure.details]))
        text += f" ({_asked(job)}{where})"
        if failure.lacking:
            text += f"; --set-resources {min(job.rules)}:{failure.lacking}=N sets the limit"
        self._failed[job] = failure, text, failure.lacking and job.resources.get(failure.lacking)
        self.explained.add(SILENT)
        self._tell("warning" if failure.may_retry else "error", failure.cause, text)
        super().report_job_error(info, **details)


def extend(plugin: Any, config_file: Path | None) -> set[str]:
    """Queued jobs get `config_file` in place of the run's. Returns `Slurm.explained`."""
    if re.search(r"[\s'\"$&;()]", sys.executable):
        raise InputError(
            f"{sys.executable}: Snakemake cannot start cluster jobs from a Python whose "
            "path has spaces or shell characters; install polardict somewhere else"
        )
    # One failure in a group must not stop its siblings.
    flags = [
        "--keep-going",
        *(["--configfile", str(config_file.absolute())] if config_file else []),
    ]
    ours, explained = Slurm if plugin.name == "slurm" else Queued, set[str]()
    theirs = next(kind for kind in plugin.executor.__mro__ if not issubclass(kind, Queued))
    plugin.executor = type("Executor", (ours, theirs), {"flags": flags, "explained": explained})
    return explained
