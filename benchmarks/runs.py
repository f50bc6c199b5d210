"""Whole runs of the paper's scenario, from the command line."""

import io
import subprocess
import tarfile
from collections import defaultdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import finished_jobs, polardict, require, show, tables

_FIRST_RELEASE = "1fb78f7"


def _first_release_s(scratch: Path) -> float:
    """The default run of version 0.1.0, from this clone's history and with today's libraries."""
    archive = subprocess.check_output(
        ["git", "archive", _FIRST_RELEASE], cwd=Path(__file__).parents[1]
    )
    with tarfile.open(fileobj=io.BytesIO(archive)) as tree:
        tree.extractall(scratch / "source", filter="data")
    old = {"PYTHONPATH": str(scratch / "source" / "src")}
    # Its kernel is compiled first, as ours has been.
    polardict(scratch / "old", "design", "--quick", "-o", "warm.npz", **old)
    return polardict(scratch / "old", "run", "--cores", "2", **old)


def main() -> None:
    with TemporaryDirectory() as scratch:
        two, one, quick = (Path(scratch) / name for name in ("two", "one", "quick"))
        two_s = polardict(two, "run", "--cores", "2")
        seconds = {
            "Default, two cores": two_s,
            "Version 0.1.0, the same": _first_release_s(Path(scratch)),
            "Default, one core": polardict(one, "run", "--cores", "1", cores=1),
            "`--quick`, two cores": polardict(quick, "run", "--quick", "--cores", "2"),
            "Nothing to do": median(polardict(two, "run") for _ in range(5)),
            "`--help`": median(polardict(two, "--help") for _ in range(5)),
        }
        require(tables(two) == tables(one), "tables on one core and on two")
        rows = [(name, f"{s:.3g}", f"{s / two_s:.2f}") for name, s in seconds.items()]
        show("Whole runs", ("Run", "Seconds", "Against the first"), rows)
        stages = defaultdict(list)
        for job in finished_jobs(two):
            stages[job["rule"]].append(job)
        show(
            "The default run's jobs",
            ("Rule", "Jobs", "CPU (s)", "Of which start-up (s)", "Largest (MB)"),
            [
                (
                    stage,
                    len(jobs),
                    f"{sum(j['cpu_seconds'] for j in jobs):.1f}",
                    f"{sum(j['cpu_seconds'] - j['kernel_seconds'] for j in jobs):.1f}",
                    f"{max(j['peak_mb'] for j in jobs):.0f}",
                )
                for stage, jobs in stages.items()
            ],
        )
