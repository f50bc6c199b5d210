"""The leaderboard through Octave and through Snakemake."""

import json
import os
import re
import subprocess

import pytest
from running import ROOT, command, scheduled

import polardict as pol
from polardict.leaderboard.cells import read_cells

pytestmark = pytest.mark.system


@pytest.mark.parametrize("name", ["cui_dai", "subarrays"])
def test_the_manuals_matlab_lines_score_as_python_does(tmp_path, name):
    page = (ROOT / "docs" / "leaderboard.md").read_text(encoding="utf-8")
    words = ("polardict", "benchmark", name, "--quick")
    command(*words, "--export", "test.mat", cwd=tmp_path)
    lines = re.search(r"```matlab\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run(["octave-cli", "--norc", "--eval", lines], cwd=tmp_path, timeout=120, check=True)
    answer = command(*words, "--estimates", "mine.mat", "--json", cwd=tmp_path).stdout
    found = [row["nmse_db"] for row in json.loads(answer)["scores"][:2]]
    table = pol.benchmark(name, lambda y, A: A.T @ y, quick=True)
    assert found == pytest.approx(list(table["nmse_db"][:2]), abs=1e-3)


def test_the_workflow_makes_each_cell_once(tmp_path):
    def run(*words):
        words = ("polardict", "run", "--cores", "1", *words, "--", "leaderboard")
        return command(*words, cwd=tmp_path, env=os.environ | {"LEADERBOARD_ONLY": only})

    only = "subarrays oracle_ls"
    assert scheduled(run("-n")) == {"leaderboard_cell": 3, "leaderboard": 1}
    run()
    assert scheduled(run("-n")) == {"leaderboard": 1}
    made = read_cells(tmp_path / "results" / "leaderboard" / "results.jsonl")
    for cell, stored in zip(made, read_cells(), strict=True):
        assert cell.errors == pytest.approx(stored.errors, rel=0.01)
    assert (tmp_path / "results" / "leaderboard" / "subarrays.tex").exists()
