import shutil

import numpy as np
import pandas as pd
import pytest
from running import Folder, computed, scheduled

import polardict as pol

SCENE = pol.Scenario(pol.LinearArray(16, 5, 30, 6))
HOSTILE = "=1+1 <img src=x onerror=alert(1)> $\\oops{ $(touch x) é"
PLUGIN = """
import numpy as np
from helper import SHRINK

def scattered(scene, size, rng):
    return scene.sample_positions(size, rng)

def shrunk(y, A):
    return SHRINK * np.linalg.pinv(A) @ y
"""


@pytest.mark.system
def test_files_functions_and_a_site_go_through_the_whole_workflow(tmp_path):
    folder = Folder(tmp_path)
    grid = SCENE.sample_positions(50, 1)
    np.savetxt(tmp_path / "points.csv", grid, delimiter=",")
    np.save(tmp_path / "book.npy", pol.steering(SCENE, grid).conj())
    np.savetxt(
        tmp_path / "site.csv", SCENE.sample_positions(400, 2)[:, :2], header="x y", comments=""
    )
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "helper.py").write_text("SHRINK = 0")
    designs = [
        "level_curve",
        {"name": HOSTILE, "file": "points.csv"},
        {"file": "book.npy", "conjugate": True},
        "own.py:scattered",
    ]
    settings = {
        "dictionary.designs": designs,
        "estimation.estimators": ["psomp", "own.py:shrunk"],
        "region.positions_file": "site.csv",
        "link.powers_dbm": 15,
    }
    assert "note: " in folder.configure(settings).run().stdout

    scores = folder.table("designs").set_index("design")["nmse_opt_db"]
    judged = pol.load_site(tmp_path / "site.csv", SCENE.array)[1].positions
    assert scores[HOSTILE] == pytest.approx(
        10 * np.log10(pol.nmse_opt(SCENE, grid, judged)), abs=1e-4
    )
    assert scores["book"] == pytest.approx(scores[HOSTILE], abs=1e-4)
    np.testing.assert_allclose(
        folder.table("nmse").query("estimator == 'shrunk'")["nmse_db"], 0, atol=1e-9
    )

    assert f"'{HOSTILE}" in set(pd.read_csv(folder.results / "tables" / "designs.csv")["design"])
    page = (folder.results / "report.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert "&lt;img src=x" in page
    assert not (tmp_path / "x").exists()

    assert "site.csv: " in page

    # The report's own command, with the config that it wrote, is this very run.
    assert scheduled(folder.run("--config", folder.results / "config.yaml", "--dry-run")) == {}
    # A copy of the folder goes by its own files.
    copy = shutil.copytree(tmp_path, tmp_path.with_name("copy of own work"))
    (copy / "helper.py").write_text("not Python at all")
    assert "helper.py: not valid Python" in Folder(copy).configure(settings).run(check=False).stderr

    np.savetxt(tmp_path / "points.csv", grid[::-1], delimiter=",")
    assert computed(scheduled(folder.run("--dry-run"))) == {"grid": 1, "evaluate": 1, "simulate": 2}
    (tmp_path / "helper.py").write_text("SHRINK = 1")
    assert computed(scheduled(folder.run("--dry-run"))) == {"grid": 2, "evaluate": 2, "simulate": 6}
