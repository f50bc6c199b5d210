"""One core against two, on jobs of over ten seconds. The results must be identical."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import polardict as pol
from speed.cases import CUI_DAI
from speed.measuring import require, show

_CONFIG = str(Path(__file__).parents[1] / "examples" / "cui_dai.yaml")
Job = Callable[[int], object]


def _jobs(folder: Path) -> Iterator[tuple[str, Job]]:
    def command(*words: str) -> str:
        line = [sys.executable, "-m", "polardict", *words]
        return subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True).stdout

    def written(name: str, variable: str, *words: str) -> Job:
        def job(cores: int) -> bytes:
            command(name, *words, "--config", _CONFIG, "-o", f"{cores}.npz", f"--cores={cores}")
            return np.load(folder / f"{cores}.npz")[variable].tobytes()

        return job

    def scores(cores: int) -> object:
        words = "d.npz", "mine.npy", "--estimators=paths", "--json", f"--cores={cores}"
        return json.loads(command("score", *words))

    def study(cores: int) -> str:
        scene, link = CUI_DAI.scene, pol.Link(1, 4, 32, noise_at="outputs")
        return pol.simulate(
            scene, "least_squares", link=link, channel="multipath",
            snrs_db=10, drops=600, cores=cores, progress=False,
        ).to_csv()  # fmt: skip

    def board(cores: int) -> str:
        return pol.benchmark("beam_split", "paths", cores=cores)[["estimator", "nmse_db"]].to_csv()

    settings = "--config", _CONFIG, "--set", "link.snrs_db=10"
    command("dataset", "-o", "d.npz", "--count=2000", "--one-combiner", *settings)
    data = dict(np.load(folder / "d.npz"))
    np.save(folder / "mine.npy", data["H"] / 2)
    gains = np.exp(0.5j * np.random.default_rng(22).normal(size=(data["H"].shape[1], 1)))
    y = data["Y"] + data["A"] @ ((gains - 1) * data["H"])
    np.savez(folder / "e.npz", Y=y[:600], A=data["A"])
    yield "`estimate`", written("estimate", "H", "d.npz")
    yield "`score`", scores
    yield "`calibrate`", written("calibrate", "gains", "e.npz", "--blind", "--users=600")
    yield "`pol.simulate`", study
    yield "`pol.benchmark`", board


def _row(name: str, job: Job) -> tuple[str, ...]:
    seconds, cpu_seconds, results = np.zeros(2), np.zeros(2), []
    for cores in (1, 2, 2, 1):  # In this order, a steady drift cancels.
        started, used = time.perf_counter(), sum(os.times()[:4])
        results.append(job(cores))
        seconds[cores - 1] += (time.perf_counter() - started) / 2
        cpu_seconds[cores - 1] += (sum(os.times()[:4]) - used) / 2
    require(all(result == results[0] for result in results), f"{name} on one core and on two")
    # A shared host slows each core while both run. That lowers the speed-up, but not the second.
    ratios = seconds[0] / seconds[1], cpu_seconds[1] / seconds[1]
    return name, f"{seconds[0]:.1f} / {seconds[1]:.1f}", *(f"{ratio:.2f}" for ratio in ratios)


def main() -> None:
    with TemporaryDirectory() as folder:
        rows = (_row(*job) for job in _jobs(Path(folder)))
        show("Two cores", ("Job", "One core / two (s)", "Speed-up", "Cores kept busy"), rows)
