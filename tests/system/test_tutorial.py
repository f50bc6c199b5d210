"""Each of the tutorial's paths, as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import ROOT
from scipy.io import loadmat
from test_latex import compile_results

pytestmark = pytest.mark.system


def follow(heading, folder):
    """Saves the section's scripts under the names that they start with, and runs its commands."""
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    (section,) = (part for part in page.split("\n## ") if part.startswith(heading))
    for name, script in re.findall(r"```\w+\n[#%] (\S+)\n(.*?)```", section, re.DOTALL):
        (folder / name).write_text(script, encoding="utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", commands],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result


def test_the_paper_is_run_and_changed(tmp_path):
    assert "link.powers_dbm (+25" in follow("Reproduce", tmp_path).stdout
    errors = pd.read_csv(tmp_path / "paper" / "results" / "tables" / "nmse.csv")
    assert set(errors["power_dbm"]) == {0, 10, 20, 25}
    assert loadmat(tmp_path / "dictionary.mat")["W"].shape[0] == 129


def test_a_whole_evaluation_compiles_in_two_columns(tmp_path):
    said = follow("Evaluate", tmp_path).stdout.partition("Studies:")[2]
    restyled, further = said.split("Settings from")[1:]
    assert "figure" in restyled
    assert "simulate" not in restyled
    assert "simulate" in further
    assert (tmp_path / "paper.pdf").exists()

    errors = pd.read_csv(tmp_path / "results" / "tables" / "nmse.csv").query("snr_db == 10")
    errors = errors.set_index(["estimator", "design"])
    order = [("paths", "Centroids"), ("Zoom", "Centroids"), ("psomp", "Centroids")]
    ends = errors.loc[[*order, ("psomp", "polar_domain")], ["nmse_lo_db", "nmse_hi_db"]]
    assert (np.diff(ends.to_numpy().ravel()) > 0).all()

    for study in (tmp_path / "results" / "studies").iterdir():
        assert {path.suffix for path in study.glob("figures/*")} == {
            ".pdf",
            ".png",
            ".svg",
            ".tex",
            ".csv",
        }
        assert list(study.glob("tables/*.tex"))
    assert compile_results(tmp_path) == 2 * 6


def test_an_estimator_is_benchmarked_and_simulated(tmp_path):
    at_10_db = re.findall(r"(\w+) +10\.0 +(-\d+\.\d+)", follow("Test your", tmp_path).stdout)
    errors_db = {name: float(value) for name, value in at_10_db}
    assert errors_db["paths"] < errors_db["psomp"] < errors_db["estimate"] < 0
    assert {"cui_dai.tex", "dense.png"} <= {path.name for path in tmp_path.glob("leaderboard/*")}
    assert (tmp_path / "nmse.png").exists()


def test_pilots_give_a_calibration_channels_and_positions(tmp_path):
    result = follow("From pilots", tmp_path)
    assert "calibrat" in result.stderr
    true = np.array(re.findall(r"-?\d+\.\d*", result.stdout.partition("]]")[0]), float)
    found = loadmat(tmp_path / "found.mat")
    np.testing.assert_allclose(found["world_position"], true.reshape(4, 3), atol=0.1)
    assert found["expected_nmse"].max() < 0.02
