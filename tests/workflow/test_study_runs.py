"""Studies, through the real workflow."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from running import SMALL, Folder, command, computed, scheduled
from test_habits import PARENT

import polardict as pol
from polardict.tables.names import TIME

pytestmark = pytest.mark.system
METHODS = """
import time
import numpy as np

def rows(scene, rng, shape, steps):
    return np.exp(2j * np.pi * rng.integers(steps, size=shape) / steps) / 4

def slow(Y, A, wait_s):
    time.sleep(wait_s)
    return np.linalg.pinv(A) @ Y
"""
PAIRS = {"array.antennas, link.pilot_slots": [[8, 2], [16, 3]]}
SLOW = {"name": "Slow & 5%", "function": "m.py:slow", "args": {"wait_s": 0.02}}
SETTINGS = SMALL | {
    "link.combiner": {"function": "m.py:rows", "args": {"steps": 4}},
    "link.powers_dbm": 15,
    "dictionary.designs": "polar_domain",
    "estimation.metrics": "nmse",
    "samples.drops": 6,
    "samples.realisations": 2,
    "studies": {
        "distance": {"sweep": {"region.test_distance_m": [6, 20]}},
        "größe": {"sweep": PAIRS, "link.adc_bits": 3},
        "cost": {"figures.cost": True, "estimation.estimators": ["psomp", SLOW]},
    },
}
SCENE = pol.Scenario(pol.LinearArray(16, 5, 30, 6))


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("studies"), SETTINGS)
    (folder.path / "m.py").write_text(METHODS)
    folder.run()
    return folder


def table(folder, study, name="nmse"):
    return pd.read_parquet(folder.results / "studies" / study / "tables" / f"{name}.parquet")


def numbers_are_those_of_python(done):
    def rows(rng, shape):
        return np.exp(2j * np.pi * rng.integers(4, size=shape) / 4) / 4

    same = {"powers_dbm": 15, "drops": 6, "realisations": 2, "dictionary": "polar_domain"}
    for name, bits in (("distance", None), ("größe", 3)):
        link = pol.Link(2, 4, 3, combiner=rows, adc_bits=bits)
        sweep = SETTINGS["studies"][name]["sweep"]
        found = pol.simulate(SCENE, "psomp", link=link, sweep=sweep, atoms=1, **same)
        np.testing.assert_allclose(table(done, name)["nmse_db"], found["nmse_db"], atol=1e-4)


def nmse_opt_is_that_of_the_ring(done):
    grid = pol.design(SCENE, "polar_domain", 64).grid
    angles = np.radians(np.linspace(-60, 60, 4001))
    for row in table(done, "distance", "designs").to_dict("records"):
        ring = row["region.test_distance_m"] * np.column_stack([np.cos(angles), np.sin(angles)])
        users = pol.steering(SCENE, np.column_stack([ring, -6 + 0 * angles]))
        best = np.abs(pol.steering(SCENE, grid).conj().T @ users).max(axis=0)
        spread = 2 * (row["nmse_opt_hi_db"] - row["nmse_opt_db"])
        assert row["nmse_opt_db"] == pytest.approx(10 * np.log10(np.mean(1 - best**2)), abs=spread)


def the_report_and_the_tables_hold_each_study(done):
    page = (done.results / "report.html").read_text(encoding="utf-8")
    for name in SETTINGS["studies"]:
        assert f"studies/{name}" in page.replace("gr%C3%B6%C3%9Fe", "größe")
    (latex,) = (done.results / "studies/distance/tables").glob("*.tex")
    assert all(f"{-value:.1f}" in latex.read_text() for value in table(done, "distance").nmse_db)
    times = pd.read_csv(done.results / "studies/cost/timed_alike.csv").set_index("estimator")
    # A sleep lasts at least as long as asked, and serves both users.
    assert times[TIME]["Slow & 5%"] >= 10


def test_a_run_of_studies_and_its_later_edits(done, tmp_path):
    numbers_are_those_of_python(done)
    nmse_opt_is_that_of_the_ring(done)
    the_report_and_the_tables_hold_each_study(done)
    assert "Nothing to be done" in done.run().stdout

    again = ["polardict", "run", "--dir", done.path, "--dry-run", "--config"]
    assert not scheduled(command(*again, done.results / "config.yaml"))
    assert not computed(scheduled(command(*again, done.results / "studies/größe/config.yaml")))

    done.configure({"figures": {"formats": "svg", "intervals": "bars"}})
    assert set(done.ran(done.run)) == {"figure", "html_report"}
    assert {path.suffix for path in done.results.glob("studies/*/figures/*")} == {".svg"}

    wider = {"distance": {"sweep": {"region.test_distance_m": [6, 9, 20]}}, "new": {"seed": 4}}
    done.configure({"studies": wider})
    (done.results / "studies/cost/notes.txt").write_text("mine")
    ran = done.ran(lambda: done.run("--study", "distance"))
    assert computed(ran) == {"evaluate": 1, "simulate": 1}
    assert len(table(done, "distance")) == 3
    assert not (done.results / "studies/new").exists()
    assert "there are distance, new" in done.run("--study", "cost", check=False).stderr

    done.run()
    left = {path.name for path in (done.results / "studies").iterdir()}
    assert left == {"distance", "new", "cost"}
    assert [path.name for path in (done.results / "studies/cost").iterdir()] == ["notes.txt"]

    command("polardict", "store", "prune", "--dir", done.path)
    assert not list(done.results.glob("store/*/timing/*"))
    assert not scheduled(done.snakemake("--dry-run"))

    # Inside another workflow, under a prefix, a study's table is a target like any other.
    shutil.copytree(done.results, tmp_path / "near field" / "results")
    shutil.copy(done.path / "m.py", tmp_path)
    (tmp_path / "study.json").write_text(json.dumps({"polardict": SETTINGS | {"studies": wider}}))
    (tmp_path / "Snakefile").write_text(
        PARENT.replace("field/results/", "field/results/studies/new/")
    )
    command("snakemake", "--cores", 1, cwd=tmp_path)
    assert len(pd.read_csv(tmp_path / "results/tables/mine.csv")) == 1
