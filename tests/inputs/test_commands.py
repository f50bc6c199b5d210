import json

import numpy as np
import obvious
import pytest
from running import command

import polardict as pol
from polardict.cli.main import main
from polardict.config.loading import load
from polardict.config.models import Config

SETTINGS = ["--quick", "--set", "array.antennas=24", "array.carrier_ghz=40"]
SCENE = pol.Scenario(pol.LinearArray(24, carrier_ghz=40))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_design_writes_a_matrix_that_follows_its_stated_convention(tmp_path):
    assert (
        main(["design", *SETTINGS, "--design", "level_curve", "--size", "3 m", "-o", "d.npz"]) == 0
    )
    with np.load("d.npz") as file:
        assert 24 < len(file["grid"]) <= 72
        np.testing.assert_allclose(file["W"], obvious.steering(SCENE, file["grid"]), atol=1e-9)
        assert json.loads(str(file["scenario"]))["carrier_ghz"] == 40
        assert "exp(-j" in json.loads(str(file["conventions"]))["phase_sign"]
    assert [path.name for path in tmp_path.iterdir()] == ["d.npz"]


def test_evaluate_scores_a_file_beside_our_designs(capsys):
    grid = SCENE.sample_positions(60, 1)
    W = obvious.steering(SCENE, grid)
    np.save("mine.npy", W.conj())
    assert main(["evaluate", "--json", "--conjugate", *SETTINGS, "mine.npy"]) == 0
    found = json.loads(capsys.readouterr().out)
    expected = 1 - obvious.fits(SCENE, grid, SCENE.sample_positions(20_000, 2)).max(axis=1).mean()
    assert found["q"] == 60
    assert (
        found["nmse_opt_lo_db"]
        < found["nmse_opt_db"]
        == pytest.approx(obvious.db(expected), abs=0.1)
    )
    assert found["coherence"] == pytest.approx(np.abs(W.conj().T @ W - np.eye(60)).max(), abs=1e-5)
    ours = {row["design"]: row["nmse_opt_db"] for row in found["designs"]}
    assert ours["optimised"] < ours["level_curve"] < found["nmse_opt_db"]


def test_init_writes_the_defaults_and_never_overwrites(tmp_path):
    assert main(["init"]) == 0
    assert load(tmp_path / "config.yaml") == Config()
    (tmp_path / "config.yaml").write_text("seed: 5")
    assert main(["init"]) == 1
    assert (tmp_path / "config.yaml").read_text() == "seed: 5"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["run", "--set", "link.user=4"], "link.users"),
        (["run", "--set", "users"], "key=value"),
        (["run", "--config", "absent.yaml"], "absent.yaml"),
        (["run", "--cores", "0"], "--cores"),
        (["design", "-o", "a.xlsx"], "a.xlsx"),
        (["design", "--size", "big", "-o", "a.mat"], "--size"),
        (["design", "--design", "levelcurve", "-o", "a.mat"], "level_curve"),
        (["evaluate", "absent.mat"], "absent.mat"),
        (["store", "prune"], "nothing has run"),
    ],
)
def test_bad_arguments_get_one_line_and_leave_nothing(words, named, capsys, tmp_path):
    assert main(words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ")
    assert named in line
    assert not list(tmp_path.iterdir())


def test_help_loads_no_heavy_library():
    result = command("polardict", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "evaluate" in result.stdout
    assert "argparse" in result.stderr
    assert not any(name in result.stderr for name in ("numpy", "pydantic", "snakemake"))
