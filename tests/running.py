"""Running the real workflow on a small config."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import yaml

from polardict.simulation.observations import batches

ROOT = Path(__file__).resolve().parents[1]
SMALL = {
    "array.antennas": 16,
    "array.carrier_ghz": 30,
    "array.height_m": 6,
    "link.users": 2,
    "link.rf_chains": 4,
    "link.pilot_slots": 3,
    "link.powers_dbm": [5, 15],
    "dictionary.sizes": ["4M"],
    "samples.design_users": 600,
    "samples.report_users": 2000,
    "samples.drops": 32,
    "samples.realisations": 4,
    "surface.users": 50,
    "surface.betas": 3,
    "figures.dpi": 60,
}
COMPUTING = {"site", "grid", "search", "evaluate", "surface", "coherence", "simulate"}
NMSE = "results/tables/nmse.parquet"


def command(*words, check=True, **options):
    words = [sys.executable, "-m", *map(str, words)]
    result = subprocess.run(
        words, capture_output=True, text=True, timeout=900, check=False, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


def scheduled(result):
    """Jobs by rule, from the table that Snakemake itself prints in a dry run."""
    table = (result.stdout + result.stderr).partition("Job stats:")[2].partition("total")[0]
    counts = {
        rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)
    }
    return {rule: count for rule, count in counts.items() if rule != "all"}


def computed(jobs):
    return {rule: count for rule, count in jobs.items() if rule in COMPUTING}


def planned(config_file, folder):
    """The jobs of the real Snakefile, without starting a process."""
    from snakemake.api import ConfigSettings, ResourceSettings, SnakemakeApi

    from polardict.config.loading import file_layer
    from polardict.pipeline.bridge import Run

    Run.layers = file_layer(config_file), {}
    try:
        with contextlib.chdir(folder), SnakemakeApi() as api:
            api.workflow(ResourceSettings(), ConfigSettings(), snakefile=ROOT / "Snakefile").dag()
    finally:
        Run.layers = None
    return list(Run.latest.plan.jobs.by_stem.values())


class Folder:
    def __init__(self, path, base=SMALL):
        self.path, self.results, self.base = path, path / "results", base
        self.environment = dict(os.environ)
        path.mkdir(parents=True, exist_ok=True)
        self.configure()

    def configure(self, changes=None):
        text = yaml.safe_dump(self.base | (changes or {}), allow_unicode=True)
        (self.path / "settings.yaml").write_text(text, encoding="utf-8")
        return self

    def words(self, *extra):
        return [
            "polardict",
            "run",
            "--config",
            self.path / "settings.yaml",
            "--dir",
            self.path,
            *extra,
        ]

    def run(self, *extra, check=True, **options):
        return command(*self.words(*extra), check=check, env=self.environment, **options)

    def snakemake(self, *extra, check=True):
        words = [
            "--directory",
            self.path,
            "--configfile",
            self.path / "settings.yaml",
            "--cores",
            2,
        ]
        return command("snakemake", *words, *extra, check=check, cwd=ROOT, env=self.environment)

    def stored(self):
        logs = self.results.glob("logs/*/*/**/*.log")
        return {
            p: p.stat().st_mtime_ns for p in logs if self.results / "logs/publish" not in p.parents
        }

    def ran(self, runner):
        """The jobs that `runner` really ran, by rule."""
        before = self.stored()
        runner()
        changed = [path for path, date in self.stored().items() if before.get(path) != date]
        return dict(Counter(path.relative_to(self.results).parts[2] for path in changed))

    def table(self, name):
        return pd.read_parquet(self.results / "tables" / f"{name}.parquet")

    def numbers(self):
        return {path.name: path.read_bytes() for path in self.results.glob("tables/*.csv")}

    def figures(self):
        return sorted(path.stem for path in self.results.glob("figures/*.png"))

    def copy_to(self, path):
        shutil.copytree(self.results, path / "results", copy_function=shutil.copyfile)
        return Folder(path, self.base)


def observations(experiment, drops):
    """What an estimator is handed for each batch of the Monte Carlo, and the truth behind it."""
    return ((batch.pilots, batch.truth) for batch in batches(experiment, drops))
