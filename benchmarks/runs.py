"""Whole runs of the paper's scenario, from the command line."""

from collections import defaultdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import finished_jobs, met, polardict, require, show, tables


def _budget(name: str, seconds: float, budget_s: float) -> tuple[str, ...]:
    return name, f"{seconds:.3g} s", f"{budget_s} s", met(seconds <= budget_s)


def main() -> None:
    with TemporaryDirectory() as scratch:
        two, one, quick = (Path(scratch) / name for name in ("two", "one", "quick"))
        two_s = polardict(two, "run", "--cores", "2")
        one_s = polardict(one, "run", "--cores", "1", cores=1)
        require(tables(two) == tables(one), "tables on one core and on two")
        kernel_s = sum(job["kernel_seconds"] for job in finished_jobs(one))
        rows = [
            _budget("Default run, two cores", two_s, 180),
            _budget("`--quick`", polardict(quick, "run", "--quick", "--cores", "2"), 30),
            _budget("Nothing to do", median(polardict(two, "run") for _ in range(5)), 3),
            _budget("`--help`", median(polardict(two, "--help") for _ in range(5)), 0.3),
            ("One core against two", f"{one_s / two_s:.2f}×", "1.7×", met(one_s / two_s >= 1.7)),
            (
                "One core against its kernels",
                f"{one_s / kernel_s:.2f}×",
                "1.5×",
                met(one_s / kernel_s <= 1.5),
            ),
        ]
        show("Whole runs", ("Run", "Measured", "Target", ""), rows)
        stages = defaultdict(list)
        for job in finished_jobs(two):
            stages[job["rule"]].append(job)
        show(
            "The default run's jobs",
            ("Rule", "Jobs", "CPU (s)", "Largest (MB)"),
            [
                (
                    stage,
                    len(jobs),
                    f"{sum(j['cpu_seconds'] for j in jobs):.1f}",
                    f"{max(j['peak_mb'] for j in jobs):.0f}",
                )
                for stage, jobs in stages.items()
            ],
        )
