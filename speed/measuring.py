"""Timing, running the workflow, and printing tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def side_by_side(*functions: Callable[[], Any], rounds: int = 11) -> tuple[list[float], list[Any]]:
    """Median seconds and the result of each function. They take turns, so drift hits all alike."""
    results = [function() for function in functions]
    seconds = np.empty((rounds, len(functions)))
    for turn, index in np.ndindex(seconds.shape):
        started = time.perf_counter()
        functions[index]()
        seconds[turn, index] = time.perf_counter() - started
    return list(np.median(seconds, axis=0)), results


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"error: the two sides disagree: {what}")


def met(holds: bool) -> str:
    return "met" if holds else "MISSED"


def show(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def polardict(folder: Path, *words: str, cores: int = 2, **variables: str) -> float:
    """Seconds that the command takes in `folder`, confined to that many cores where possible."""

    def confine() -> None:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    folder.mkdir(exist_ok=True)
    started = time.perf_counter()
    result = subprocess.run(
        [sys.executable, "-m", "polardict", *words],
        cwd=folder,
        env=os.environ | variables,
        preexec_fn=confine,
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode:
        sys.exit(result.stderr)
    return time.perf_counter() - started


def finished_jobs(folder: Path) -> list[dict[str, Any]]:
    """What each job of the last run declared, and what its log says that it used."""
    jobs = json.loads((folder / "results/store/plan.json").read_text(encoding="utf-8"))["jobs"]
    finished = []
    for job in jobs:
        if not job["rule"].startswith("publish"):
            stem = folder / job["stem"].replace("/store/", "/logs/")
            log = next(stem.glob("*.log"), Path(f"{stem}.log"))
            finished.append(
                job | json.loads(log.read_text(encoding="utf-8").rpartition("done:")[2])
            )
    return finished
