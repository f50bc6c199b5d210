"""Files of channels and of antennas, from the config to the tables."""

import json

import numpy as np
import pytest
from running import NMSE, command
from test_channel_files import FREQUENCIES, LINE, PLANE, USERS, variables

import polardict as pol
from polardict.base.intervals import few_users_factor, mean_interval, widened
from polardict.cli.main import main
from polardict.config.experiments import experiments_of
from polardict.config.loading import load
from polardict.config.models import nested
from polardict.config.objects import scenes_of
from polardict.config.pairings import check_pairings
from polardict.tables.reading import read_table

LINK = ["link.users=2", "link.rf_chains=4", "link.pilot_slots=4", "link.snrs_db=15"]


@pytest.fixture(autouse=True)
def _beside_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("line.npz", **variables(LINE, 40))
    np.savez("plane.npz", **variables(PLANE, 40))


def test_the_file_gives_the_array_and_the_band_and_its_config_loads_again():
    config = load(None, ["channel.model=plane.npz"])
    assert config.array.model_dump(exclude_none=True) == {
        "antennas": 24,
        "rows": 4,
        "spacing_wavelengths": 0.5,
        "carrier_ghz": 28,
        "height_m": 4,
    }
    assert (config.band.subcarriers, config.band.bandwidth_ghz) == (5, 0.5)
    assert load(None, [f"{key}={json.dumps(v)}" for key, v in config.flat().items()]) == config
    assert load(None, ["channel.model=plane.npz", "band.bandwidth_ghz=0.4"]) == config
    assert check_pairings(config) == []


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("array.antennas=32", "array.antennas: is 32, but .*line.npz has 24"),
        ("array.carrier_ghz=3.5", "array.carrier_ghz: is 3.5"),
        ("array.rows=4", "array.rows: is 4"),
        ("band.subcarriers=8", "band.subcarriers: is 8"),
        ("band.bandwidth_ghz=2", "band.bandwidth_ghz: is 2"),
        ("region.positions_file=a.csv", "region.positions_file: leave it out"),
        ("sweep.array.carrier_ghz=[28, 300]", "cannot be swept"),
        ("channel.element_order=rows", r"channel.element_order: must be .*\+y-z"),
        ("link.users=19", "link.users: 19 at once need 42 different users"),
        ("estimation.estimators=oracle_ls", "true paths"),
    ],
)
def test_conflicts_are_named(setting, message):
    with pytest.raises(pol.InputError, match=message):
        check_pairings(load(None, ["channel.model=line.npz", "link.rf_chains=19", setting]))


def test_what_is_learnt_is_judged_on_other_users():
    settings = nested(load(None, ["channel.model=line.npz", *LINK]).flat())
    scenes = scenes_of(settings)
    training, judged = experiments_of(settings, scenes, batch=1, snr_db=15)
    learnt, met = ({h.tobytes() for h in one.some_channels(500)} for one in (training, judged))
    assert len(learnt) == len(met) == 20
    assert not learnt & met
    places = {tuple(p) for index in range(200) for p in judged.drop(index).positions}
    assert places == set(map(tuple, scenes[1].region.positions))
    assert not places & set(map(tuple, scenes[0].region.positions))


def test_intervals_cover_the_mean_of_all_users_and_not_just_the_files(rng):
    covered = np.zeros(2)
    for _ in range(300):
        users = rng.standard_normal(30)
        drops = users[rng.random((400, 30)).argsort()[:, :4]].mean(axis=1)
        for row, factor in enumerate((1, few_users_factor(400, 4 / 30))):
            _, low, high = widened(mean_interval(drops), factor)
            covered[row] += low < 0 < high
    assert covered[0] < 120
    assert 270 < covered[1] < 297


@pytest.mark.system
def test_a_run_on_a_conjugated_file_warns_and_is_mended(tmp_path):
    given = variables(LINE)
    np.savez("line.npz", **given | {"H": given["H"].conj()})
    methods = ["dictionary.designs=far_field", "dictionary.sizes=2M"]
    words = ["run", "--quick", "--set", "channel.model=line.npz", *LINK, *methods]
    words += ["estimation.estimators=psomp,paths", "samples.drops=30", "samples.realisations=2"]
    assert "channel.conjugate: true" in command("polardict", *words, "-n", cwd=tmp_path).stderr
    words.append("channel.conjugate=true")
    assert "conjugate" not in command("polardict", *words, "--", NMSE, cwd=tmp_path).stderr
    errors = read_table(tmp_path / "results" / "tables", "nmse").set_index("estimator")
    assert errors.loc["paths", "nmse_db"] < -19 < errors.loc["psomp", "nmse_db"]
    assert "simulate" not in command("polardict", *words, "-n", cwd=tmp_path).stdout
    np.savez("line.npz", **given | {"H": given["H"].conj(), "freqs": FREQUENCIES + 1e3})
    result = command("polardict", *words, "-n", cwd=tmp_path)
    assert "simulate" in result.stdout + result.stderr


def test_a_listed_line_scores_as_the_line_does(capsys):
    np.savetxt("elements.csv", LINE.positions_m, delimiter=",")
    np.save("grid.npy", USERS)
    common = [
        "evaluate",
        "grid.npy",
        "--quick",
        "--json",
        "--alone",
        "--set",
        "array.carrier_ghz=28",
    ]
    scores = []
    for keys in (
        ["array.elements_file=elements.csv"],
        ["array.antennas=24", "array.spacing_wavelengths=0.5"],
    ):
        assert main([*common, *keys]) == 0
        scores.append(json.loads(capsys.readouterr().out)["nmse_opt_db"])
    assert scores[0] == pytest.approx(scores[1], abs=1e-3)
    assert main([*common, "array.elements_file=elements.csv", "array.antennas=30"]) == 1
    assert "elements.csv has 24" in capsys.readouterr().err


def test_design_and_evaluate_on_a_circle_with_users_on_floors(capsys, rng):
    turn = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    np.savetxt("circle.txt", 0.012 * np.c_[np.cos(turn), np.sin(turn)], header="y z")
    np.save("site.npy", USERS + np.outer(rng.choice([0, 3], 40), [0, 0, 1]))
    keys = ["--quick", "--set", "array.elements_file=circle.txt", "array.carrier_ghz=28"]
    keys += ["array.height_m=4", "region.positions_file=site.npy"]
    assert main(["design", "--size", "8", "-o", "d.npz", *keys]) == 0
    with np.load("d.npz") as file:
        r = np.linalg.norm(file["antenna_positions_m"][:, None] - file["grid"], axis=2)
        np.testing.assert_allclose(
            file["W"], np.exp(-2j * np.pi * r / LINE.wavelength_m) / 12**0.5, atol=1e-4
        )
    assert "warning" not in capsys.readouterr().err
    assert main(["evaluate", "d.npz", "--json", *keys]) == 0
    found = json.loads(capsys.readouterr().out)
    ours = {row["design"]: row["nmse_opt_db"] for row in found["designs"]}
    assert found["nmse_opt_db"] == pytest.approx(ours["optimised"])
    assert main(["design", "--design", "level_curve", "-o", "d.npz", *keys]) == 1
    assert "needs a uniform line" in capsys.readouterr().err


@pytest.mark.system
def test_a_planar_file_in_world_coordinates_runs_with_the_designs_for_any_array(tmp_path):
    np.savez("plane.npz", **variables(PLANE, facing_deg=70))
    words = ["run", "--quick", "--set", "channel.model=plane.npz", *LINK, "dictionary.sizes=2M"]
    words += ["estimation.estimators=psomp,paths", "samples.drops=30", "samples.realisations=2"]
    command("polardict", *words, "--", NMSE, cwd=tmp_path)
    errors = read_table(tmp_path / "results" / "tables", "nmse")
    assert set(errors["design"]) == {"lattice", "optimised"}
    by_estimator = errors.groupby("estimator")["nmse_db"]
    assert by_estimator.max()["paths"] < -17 < by_estimator.min()["psomp"]
