"""What version 0.2.0 offered and wrote, as kept in 0.2.0/. Add to this folder; never edit it."""

import dataclasses
import inspect
import json
import tarfile
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import command
from scipy.io import loadmat

import polardict as pol
from polardict.cli.main import main
from polardict.config.loading import load

HERE = Path(__file__).parent / "0.2.0"
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))


def spelled(parameter):
    prefix = {parameter.KEYWORD_ONLY: "*,", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return prefix + parameter.name + default


@pytest.fixture
def printed(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert set(RELEASED["json"][words[0]]) <= set(found)
        return found

    return run


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(HERE / "run.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_public_names_stay():
    assert set(RELEASED["names"]["polardict"]) <= set(pol.__all__)
    assert issubclass(pol.AssumptionWarning, Warning)


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_calls_keep_their_parameters_order_and_defaults(name):
    parameters = inspect.signature(attrgetter(name)(pol)).parameters.values()
    now = [spelled(parameter) for parameter in parameters if parameter.name != "self"]
    then = RELEASED["calls"][name]
    positional = [parameter for parameter in then if not parameter.startswith("*")]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all("=" in added or added.startswith("**") for added in set(now) - set(then))


@pytest.mark.parametrize("name", RELEASED["members"])
def test_classes_keep_their_members(name):
    kind = getattr(pol, name)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    assert set(RELEASED["members"][name]) <= {*dir(kind), *(field.name for field in fields)}


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_commands_keep_their_flags(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert set(RELEASED["flags"][name]) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_config_keys_keep_their_defaults(tmp_path):
    (tmp_path / "all.json").write_text(json.dumps(RELEASED["config"]))
    given, default = load(tmp_path / "all.json").flat(), load().flat()
    for key, value in RELEASED["config"].items():
        assert given[key] == value
        assert default[key] == value or key == "format_version"


@pytest.mark.parametrize("kind", ["mat", "npz", "h5"])
def test_a_data_set_scores_a_stored_estimate_as_it_did(kind, printed):
    words = ["score", HERE / f"dataset.{kind}", HERE / "estimate.mat", "--estimators", "lmmse"]
    own, rival = printed(*words)["scores"]
    assert own["nmse_db"] == pytest.approx(-13.2351, abs=1e-3)
    assert rival["nmse_db"] == pytest.approx(-4.35, abs=0.5)
    assert set(RELEASED["json"]["scores"]) <= set(rival)


def test_a_data_set_is_a_file_of_channels_and_of_pilots(printed):
    with np.load(HERE / "dataset.npz") as stored:
        channels = stored["H"]
    np.testing.assert_allclose(pol.load_channels(HERE / "dataset.h5").channels, channels)
    printed("estimate", HERE / "dataset.mat", "-o", "out.mat")
    then, now = loadmat(HERE / "estimate.mat"), loadmat("out.mat")
    assert set(then) <= set(now)
    assert now["H"].shape == then["H"].shape
    assert np.linalg.norm(now["H"] - channels) < 1.2 * np.linalg.norm(then["H"] - channels)


def test_a_new_data_set_has_the_same_draws(printed, folder):
    printed("dataset", "-o", "new.npz", "--count", 6)
    with np.load(HERE / "dataset.npz") as then, np.load("new.npz") as now:
        assert set(then) <= set(now)
        for name in ("H", "Y", "A", "positions", "noise_variance", "drop"):
            np.testing.assert_allclose(now[name], then[name], atol=1e-4 * abs(then[name]).max())


def test_a_run_folder_is_listed_and_kept_by_prune(folder):
    stored = set(folder.glob("results/store/*/*/*.parquet"))
    assert "simulate" in command("polardict", "store", "list", cwd=folder).stdout
    command("polardict", "store", "prune", cwd=folder)
    assert stored
    assert all(path.exists() for path in stored)


@pytest.mark.system
def test_a_run_folder_runs_again_and_no_estimator_is_worse(folder):
    def table(name):
        return pd.read_parquet(folder / "results" / "tables" / f"{name}.parquet")

    then = table("nmse").set_index("estimator")
    command("polardict", "run", "--config", "results/config.yaml", cwd=folder)
    now = table("nmse").set_index("estimator").loc[then.index]
    assert (now["nmse_db"] <= then["nmse_hi_db"]).all()
    assert now.loc["psomp", "nmse_db"] >= then.loc["psomp", "nmse_lo_db"]
    for name, columns in RELEASED["tables"].items():
        assert set(columns) <= set(table(name))
