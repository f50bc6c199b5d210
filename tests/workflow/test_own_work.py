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
    summary = folder.configure(settings).run().stdout
    assert "note: " in summary
    # It answers zero, so its gain is P-SOMP's NMSE.
    best_db = folder.table("nmse")["nmse_db"].min()
    assert "shrunk gives an NMSE of " in summary
    assert f"its gain on the same draws is −{-best_db:.2f} ± " in summary
    assert "shrunk loses to P-SOMP" in summary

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
    assert computed(scheduled(folder.run("--dry-run"))) == {"grid": 2, "evaluate": 1, "simulate": 6}


@pytest.mark.system
def test_position_is_a_metric_of_a_run_and_of_a_users_function(tmp_path):
    (tmp_path / "own.py").write_text(
        "import types, numpy as np\n"
        "def origin(y, A):\n"
        "    return types.SimpleNamespace(channel=A.T @ y, position=np.zeros((y.shape[1], 3)))\n"
    )
    settings = {
        "array.antennas": 64,
        "array.spacing_wavelengths": 0.5,
        "region.rho_max_m": 6,
        "link.snrs_db": 40,
        "samples.drops": 8,
        "dictionary.designs": ["cui_dai"],
        "estimation.estimators": ["psomp", "paths", "cramer_rao", "own.py:origin"],
        "estimation.metrics": ["position"],
    }
    folder = Folder(tmp_path)
    assert "the median error of position is" in folder.configure(settings).run().stdout
    medians_m = folder.table("position").set_index("estimator")["median_m"]
    assert np.hypot(5, 6) < medians_m["origin"] < np.hypot(6, 6)
    assert medians_m["paths"] == pytest.approx(medians_m["cramer_rao"], rel=0.5)
    assert medians_m["paths"] < medians_m["psomp"] / 3
    assert len(folder.table("position_map")) == 4 * 8 * 2
    drawn = {path.stem for path in folder.results.glob("figures/*.png")}
    assert {"position_4M", "position_map_4M"} <= drawn
    assert "fig8_se_4M" not in drawn
    assert "of None" not in (folder.results / "report.html").read_text(encoding="utf-8")


@pytest.mark.system
def test_a_baseline_that_plane_waves_beat_is_flagged(tmp_path):
    settings = {"array.antennas": 128, "array.spacing_wavelengths": 0.5, "array.carrier_ghz": 28}
    settings |= {"array.height_m": 4, "region.rho_min_m": 2, "region.rho_max_m": 20}
    settings |= {"dictionary.designs": ["cui_dai", "far_field"], "dictionary.sizes": ["2M"]}
    folder = Folder(tmp_path).configure(settings | {"surface.enabled": False})
    summary = folder.run().stdout
    assert summary.count("weak baseline") == 1
    assert "the Cui–Dai dictionary is worse than plane waves" in summary
    table = folder.table("designs").set_index("design")
    gain_db = table["nmse_opt_db"]["cui_dai"] - table["nmse_opt_db"]["far_field"]
    assert list(table["plane_waves_gain_db"]) == pytest.approx([gain_db, 0], abs=0.01)
    assert gain_db > 3
