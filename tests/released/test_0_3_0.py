"""What version 0.3.0 offered and wrote, as kept in 0.3.0/. Add to this folder; never edit it."""

import dataclasses
import inspect
import json
import lzma
import tarfile
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import command
from test_0_2_0 import spelled

import polardict as pol
from polardict.cli.main import main
from polardict.config.loading import load

HERE = Path(__file__).parent / "0.3.0"
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))


@pytest.fixture
def printed(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert set(RELEASED["json"]["export" if "--export" in words else words[0]]) <= set(found)
        return found

    return run


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(HERE / "run.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_same_arrays(then_file, now_file):
    with np.load(then_file) as then, np.load(now_file) as now:
        for name in set(then) - {"polardict", "format_version"}:
            np.testing.assert_allclose(now[name], then[name], atol=1e-4 * abs(then[name]).max())


def test_names_members_and_config_keys_stay(tmp_path):
    assert set(RELEASED["names"]["polardict"]) <= set(pol.__all__)
    for name, members in RELEASED["members"].items():
        kind = getattr(pol, name)
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        assert set(members) <= {*dir(kind), *(field.name for field in fields)}
    (tmp_path / "all.json").write_text(json.dumps(RELEASED["config"]))
    for flat in (load(tmp_path / "all.json").flat(), load().flat()):
        changed = {key for key, value in RELEASED["config"].items() if flat[key] != value}
        assert changed <= {"format_version"}


@pytest.mark.parametrize(("name", "then"), RELEASED["calls"].items(), ids=RELEASED["calls"])
def test_calls_keep_their_parameters_order_and_defaults(name, then):
    def plain(text):  # A default Link may gain fields.
        return text.partition("=Link(")[0] + "=Link" * ("=Link(" in text)

    parameters = inspect.signature(attrgetter(name)(pol)).parameters.values()
    now = [plain(spelled(parameter)) for parameter in parameters if parameter.name != "self"]
    then = list(map(plain, then))
    positional = [parameter for parameter in then if not parameter.startswith("*")]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all("=" in added or added.startswith("**") for added in set(now) - set(then))


@pytest.mark.parametrize(("name", "flags"), RELEASED["flags"].items(), ids=RELEASED["flags"])
def test_commands_keep_their_flags(name, flags, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert set(flags) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize("kind", ["mat", "npz", "h5"])
def test_a_gains_file_still_mends_its_array(kind, printed):
    gains_file = f"array.gains_file={HERE / f'gains.{kind}'}"
    printed("estimate", HERE / "survey.npz", "-o", "out.npz", "--set", gains_file)
    with np.load(HERE / "survey.npz") as true, np.load("out.npz") as found:
        assert pol.nmse(found["H"], true["H"]).mean() < 10**-3.2
        errors_m = np.linalg.norm(found["world_position"] - true["ue_pos"], axis=1)
    assert np.median(errors_m) < 0.1


def test_calibrate_writes_those_gains_again(printed):
    printed("calibrate", HERE / "survey.npz", "-o", "gains.npz")
    with np.load(HERE / "gains.npz") as then, np.load("gains.npz") as now:
        assert set(then) <= set(now)
        np.testing.assert_allclose(now["gains"], then["gains"], atol=0.05)


def test_a_benchmarks_export_has_the_same_draws_and_score(printed):
    Path("then.npz").write_bytes(lzma.decompress((HERE / "export.npz.xz").read_bytes()))
    printed("benchmark", "hybrid_field", "--quick", "--export", "now.npz")
    assert_same_arrays("then.npz", "now.npz")
    with np.load("then.npz") as then:
        np.save("mine.npy", then["A"].mT @ then["Y"])
    scores = printed("benchmark", "hybrid_field", "--quick", "--estimates", "mine.npy")["scores"]
    assert [row["nmse_db"] for row in scores[:2]] == pytest.approx([-0.7260, -1.1124], abs=1e-3)
    assert set(RELEASED["json"]["benchmark_scores"]) <= set(scores[0])


def test_a_data_set_with_a_combiner_per_drop_scores_as_it_did(printed):
    words = [HERE / "dataset.npz", HERE / "dataset-estimate.npz", "--estimators", "lmmse"]
    own, rival = printed("score", *words)["scores"]
    assert own["nmse_db"] == pytest.approx(-24.6411, abs=1e-3)
    assert rival["nmse_db"] == pytest.approx(-9.74, abs=0.5)
    assert set(RELEASED["json"]["scores"]) <= set(rival)
    printed("estimate", HERE / "dataset.npz", "-o", "out.npz")
    with np.load(HERE / "dataset-estimate.npz") as then, np.load("out.npz") as now:
        assert set(then) <= set(now)
        assert pol.nmse(now["H"], pol.load_channels(HERE / "dataset.npz").channels).mean() < 0.006


@pytest.mark.parametrize(
    ("name", "count", "flag"),
    [("dataset", 6, "--combiner-per-drop"), ("one-combiner", 4, "--one-combiner")],
)
def test_a_new_data_set_has_the_same_draws(printed, folder, name, count, flag):
    printed("dataset", "-o", "new.npz", "--count", count, flag)
    assert_same_arrays(HERE / f"{name}.npz", "new.npz")


def test_a_run_folder_is_listed_and_kept_by_prune(folder):
    stored = set(folder.glob("results/store/*/*/*.parquet"))
    assert "simulate" in command("polardict", "store", "list", cwd=folder).stdout
    command("polardict", "store", "prune", cwd=folder)
    assert stored == set(folder.glob("results/store/*/*/*.parquet")) != set()


@pytest.mark.system
def test_a_run_folder_runs_again_and_no_position_is_worse(folder):
    def table(name):
        return pd.read_parquet(folder / "results" / "tables" / f"{name}.parquet")

    then = table("position").set_index("estimator")
    command("polardict", "run", "--config", "results/config.yaml", cwd=folder)
    now = table("position").set_index("estimator").loc[then.index]
    assert (now["median_m"] <= then["median_hi_m"]).all()
    assert now.loc["cramer_rao", "median_m"] == pytest.approx(then.loc["cramer_rao", "median_m"])
    for name, columns in RELEASED["tables"].items():
        assert set(columns) <= set(table(name))
