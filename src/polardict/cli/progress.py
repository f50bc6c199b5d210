"""Snakemake's log, cut down to progress and problems."""

import logging
import os
import re
import sys
import time
from typing import Any, TextIO

from snakemake_interface_logger_plugins.common import LogEvent

from polardict.pipeline.task import IN_RUN

_LINES_WHEN_PIPED = 20
# polardict says how the run has ended, and reports a failed job once, with its cause.
_ENDINGS = (
    "Nothing to be done",
    "RuleException",
    "WorkflowError:\nAt least one job",
    "Shutting down",
    "Exiting because",
    "Trying to restart",
    "--keep-incomplete mode",
)
_CHATTER = (
    "Assuming unrestricted",
    "Building DAG",
    "Using shell",
    "Provided ",
    "Rules claiming",
    "Conda environments",
    "Select jobs",
    "Execute ",
    "Job rate limit",
    "Complete log",
    "Elapsed time",
    # The Slurm plugin's guess of the account always fails, and Slurm then takes the default one.
    "No SLURM account given",
    "No account was given",
    "Unable to guess SLURM account",
    "Cleaning up SLURM",
)


class Terse:
    """Standard error, less Snakemake's line on profiles and its pages of usage for a wrong flag."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._drops_line = stream, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str, /) -> int:
        if self._drops_line or re.match(r"usage: |Using (workflow specific )?profile", text):
            self._drops_line = not text.endswith("\n")
            return len(text)
        return self._stream.write(re.sub(r"^(snakemake|polardict|\S+\.py): (?=error: )", "", text))


class Progress(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._started, self._lines = time.monotonic(), 0

    def _show(self, done: int, total: int) -> None:
        seconds = time.monotonic() - self._started
        text = f"{done} of {total} jobs done ({done / total:.0%}) after {seconds:.0f} s"
        if sys.stderr.isatty():
            print(text, end="\n" if done == total else "\r", file=sys.stderr, flush=True)
        elif done * _LINES_WHEN_PIPED // total > self._lines:
            self._lines = done * _LINES_WHEN_PIPED // total
            print(text, file=sys.stderr, flush=True)

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        if IN_RUN not in os.environ:  # as in a dry run
            return not text.startswith(_CHATTER)
        if event == LogEvent.PROGRESS:
            self._show(vars(record)["done"], vars(record)["total"])
        hidden = (LogEvent.PROGRESS, LogEvent.JOB_FINISHED, LogEvent.RUN_INFO)
        return event not in hidden and not text.startswith((*_CHATTER, *_ENDINGS))
