"""Whole runs of the paper's scenario, from the command line."""

import io
import subprocess
import tarfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from speed.measuring import finished_jobs, met, polardict, require, show

# Each is run with today's libraries.
_RELEASES = {"0.1.0": "1fb78f7", "0.2.0": "96edb8a"}


def release(version: str, scratch: Path) -> dict[str, str]:
    """The environment that runs a release from this clone's history, its kernels compiled."""
    words = ["git", "archive", _RELEASES[version]]
    archive = subprocess.check_output(words, cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tree:
        tree.extractall(scratch / version, filter="data")
    variables = {"PYTHONPATH": str(scratch / version / "src")}
    polardict(scratch / version, "design", "--quick", "-o", "warm.npz", **variables)
    return variables


def _require_same_numbers(ours: Path, theirs: Path) -> None:
    for name in ("designs", "surface", "nmse", "se", "gains"):
        now, then = (pd.read_parquet(f / f"results/tables/{name}.parquet") for f in (ours, theirs))
        then = then.select_dtypes("number")
        require(np.allclose(now[then.columns], then, atol=1e-4, equal_nan=True), f"table {name}")


def main() -> None:
    with TemporaryDirectory() as name:
        scratch, run = Path(name), ("run", "--cores", "2")
        with ThreadPoolExecutor() as pool:
            first, second = pool.map(partial(release, scratch=scratch), _RELEASES)
        two, rows = scratch / "default", []
        for name, flags, version, variables, target in (
            ("default", (), "0.1.0", first, 1 / 2),
            ("quick", ("--quick",), "0.2.0", second, 2 / 3),
        ):
            ours_s = polardict(scratch / name, *run, *flags)
            theirs_s = polardict(scratch / f"old {name}", *run, *flags, **variables)
            ratio, times = ours_s / theirs_s, f"{ours_s:.0f} / {theirs_s:.0f}"
            rows.append(
                (name, version, times, f"{ratio:.2f}", f"{target:.2f}: {met(ratio <= target)}")
            )
        headings = ("Run", "Against version", "Ours / theirs (s)", "Ratio", "Target")
        show("Whole runs on two cores", headings, rows)
        _require_same_numbers(scratch / "quick", scratch / "old quick")
        idle_s = median(polardict(two, "run") for _ in range(5))
        print(f"\nA run with nothing to do takes {idle_s:.1f} s.")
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
