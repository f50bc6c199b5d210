import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from running import ROOT

pytestmark = pytest.mark.system


def test_the_tutorials_commands_run_and_end_in_its_comparison(tmp_path):
    blocks = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks[0] == "make setup\nsource .venv/bin/activate\n"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks[1:])],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    assert "link.powers_dbm (+25" in result.stdout
    assert "phase sign looks opposite" in result.stderr
    designs = pd.read_csv(tmp_path / "tutorial" / "results" / "tables" / "designs.csv").set_index(
        "design"
    )
    assert designs["nmse_opt_db"]["optimised"] < designs["nmse_opt_db"]["mine"] < -3
    errors = pd.read_csv(tmp_path / "own" / "results" / "tables" / "nmse.csv").query(
        "power_dbm == 0"
    )
    by_estimator = errors.groupby("estimator")["nmse_db"].mean()
    assert by_estimator["shrunk_psomp"] < by_estimator["psomp"] - 1
    scores_db = dict(re.findall(r"(found\.mat|psomp) +(-\d+\.\d+) \[", result.stdout))
    assert float(scores_db["found.mat"]) < float(scores_db["psomp"]) - 5
