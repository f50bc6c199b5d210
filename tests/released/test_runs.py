"""Run folders, plug-ins and numbers of version 0.1.0. Add to this folder; never edit it."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import command

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
PLUGIN = """
import numpy as np
import polardict as pol

def design(scene, size, rng):
    assert isinstance(scene, pol.Scenario) and isinstance(rng, np.random.Generator)
    return scene.sample_positions(size, rng)

def estimator(y, A, W, noise_variance, scene, grid):
    assert (y.shape, A.shape, W.shape, grid.shape) == ((12, 2), (12, 16), (16, 64), (64, 3))
    assert (y.dtype, A.dtype, W.dtype) == (complex, float, complex)
    assert abs(noise_variance / (10**-10.1 / 2) - 1) < 1e-9 and scene.array.antennas == 16
    return pol.psomp(y.T[..., None], A, W).channel[..., 0].T
"""
MEASURES = {
    "designs": (["design", "size", "source"], "nmse_opt_db", "nmse_opt_hi_db"),
    "nmse": (["design", "size", "source", "power_dbm"], "nmse_db", "nmse_hi_db"),
    "se": (["design", "size", "source", "power_dbm", "combiner"], "sum_se", "sum_se_hi"),
}


def table(folder, name):
    return pd.read_parquet(folder / "results" / "tables" / f"{name}.parquet")


def assert_within_intervals(then, now, name, widths=1.0):
    keys, value, high = MEASURES[name]
    both = now.merge(then, on=keys, suffixes=("", "_then"))
    assert len(both) == len(now) > 0
    halves = [both[high + end] - both[value + end] for end in ("", "_then")]
    assert (abs(both[value] - both[f"{value}_then"]) <= widths * np.hypot(*halves)).all(), both


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(HERE / "run-v1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_a_run_folder_can_be_listed_pruned_and_run_again(folder):
    then = {name: table(folder, name) for name in MEASURES}
    stored = set(folder.glob("results/store/*/*/*.parquet"))
    assert "simulate" in command("polardict", "store", "list", cwd=folder).stdout
    command("polardict", "store", "prune", cwd=folder)
    assert all(path.exists() for path in stored)

    command("polardict", "run", "--config", "results/config.yaml", cwd=folder)
    for name in MEASURES:
        assert_within_intervals(then[name], table(folder, name), name)
    for name, columns in RELEASED["tables"].items():
        assert set(columns) <= set(table(folder, name))
        assert set(columns) <= set(pd.read_csv(folder / "results" / "tables" / f"{name}.csv"))
    assert set(RELEASED["timing"]["columns"]) <= set(pd.read_csv(folder / "results/timing.csv"))
    command("polardict", "store", "prune", cwd=folder)
    assert "earlier" not in command("polardict", "store", cwd=folder).stdout


def test_plug_ins_get_the_arguments_that_they_were_written_for(folder):
    (folder / "own.py").write_text(PLUGIN)
    settings = ["dictionary.designs=own.py:design", "estimation.estimators=psomp,own.py:estimator"]
    command("polardict", "run", "--set", *settings, cwd=folder)
    errors = table(folder, "nmse").set_index("estimator")["nmse_db"]
    assert errors["estimator"] == pytest.approx(errors["psomp"], abs=1e-3)


def test_the_published_grids_keep_their_numbers(tmp_path):
    settings = ["link.powers_dbm=15", "surface.enabled=false", "figures.dpi=30", "samples.drops=84"]
    command("polardict", "run", "--quick", "--set", *settings, cwd=tmp_path)
    for name in MEASURES:
        now = table(tmp_path, name).query("source == 'published'")
        # A short run is another sample, and 16 numbers at 95 % each would often miss by chance.
        assert_within_intervals(pd.read_csv(HERE / f"paper-{name}.csv"), now, name, widths=1.6)
    assert sorted(table(tmp_path, "designs").query("source == 'published'")["q"]) == [
        501,
        514,
        1290,
        1298,
    ]


@pytest.mark.system
def test_the_default_run_keeps_its_numbers_and_verdicts(tmp_path):
    command("polardict", "run", cwd=tmp_path)
    for name in MEASURES:
        then, now = pd.read_csv(HERE / f"paper-{name}.csv"), table(tmp_path, name)
        assert len(now) == len(then)
        assert_within_intervals(then, now, name)
    then, now = pd.read_csv(HERE / "paper-claims.csv"), table(tmp_path, "claims")
    assert dict(now[["claim", "verdict"]].values) == dict(then[["claim", "verdict"]].values)
