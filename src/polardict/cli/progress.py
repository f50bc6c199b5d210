"""Snakemake's log, cut down to progress and problems."""

import logging
import sys
import time

from snakemake_interface_logger_plugins.common import LogEvent

_LINES_WHEN_PIPED = 20
# A failed job is reported once, with its cause, when the run ends.
_JOB_FAILURES = (
    "RuleException",
    "WorkflowError:\nAt least one job",
    "Shutting down",
    "Exiting because",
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
    "Nothing to be done",
    "Complete log",
    "Elapsed time",
)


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
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS:
            self._show(vars(record)["done"], vars(record)["total"])
        hidden = (LogEvent.PROGRESS, LogEvent.JOB_FINISHED, LogEvent.RUN_INFO)
        return event not in hidden and not str(record.msg).startswith(_CHATTER + _JOB_FAILURES)
