"""What a workflow job's log says of how the job ended."""

from collections.abc import Iterable
from pathlib import Path

SILENT = "a job stopped without a word: interrupted, or out of memory, time or disk"


def last_words(logs: Iterable[Path], since: float) -> dict[str, Path]:
    """Each cause of a failure in the logs written since that time, with one log that has it."""
    causes = {}
    for log in (log for log in logs if log.exists() and log.stat().st_mtime >= since):
        line = log.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        if not line.startswith("done:"):
            causes[line.removeprefix("error: ") or SILENT] = log.absolute()
    return causes
