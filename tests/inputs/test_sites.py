import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import io
from scipy.spatial.distance import cdist

import polardict as pol
from polardict.cli import evaluate
from polardict.cli.main import main
from polardict.exchange.meanings.sites import read_positions
from polardict.model.twins import places

SCENE = pol.Scenario(pol.LinearArray(16))
USERS = SCENE.sample_positions(200, 4)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(tmp_path, **columns):
    pd.DataFrame(columns).to_csv("site.csv", index=False)
    positions, notes = read_positions(tmp_path / "site.csv", SCENE.array)
    return positions, " ".join(notes)


def test_heights_are_used_and_other_columns_named(tmp_path, rng):
    heights = rng.uniform(0, 9, 200)
    positions, notes = read(
        tmp_path, x=USERS[:, 0], y=USERS[:, 1], height_cm=100 * heights, floor=2
    )
    np.testing.assert_allclose(positions[:, 2], heights - 15)
    assert "above the ground" in notes
    assert "'floor'" in notes


def test_degrees_are_refused_unless_the_file_says_metres(tmp_path):
    x, y = 45 + USERS[:, 0] / 1e5, 9 + USERS[:, 1] / 1e5
    with pytest.raises(pol.InputError, match="degrees of latitude and longitude, or metres"):
        read(tmp_path, x=x, y=y)
    np.testing.assert_allclose(read(tmp_path, x_m=x, y_m=y)[0][:, 0], x)


@pytest.mark.parametrize(
    ("positions", "word"),
    [
        (USERS + np.array([310, -120, 0]), "world coordinates"),
        (USERS + np.array([0, 0, 16.5]), "no z is negative"),
        (USERS * [1000, 1000, 1], "kilometres"),
        (USERS[:, [1, 0, 2]], "behind the array"),
        (USERS * [1, 1, 2], "below the ground"),
    ],
)
def test_misplaced_users_are_named_by_the_library_and_every_command(positions, word, capsys):
    np.save("site.npy", positions)
    with pytest.warns(pol.AssumptionWarning, match=word):
        pol.load_site("site.npy", SCENE.array)
    settings = ["--quick", "--set", "array.antennas=16", "region.positions_file=site.npy"]
    assert main(["design", "--design", "far_field", "-o", "d.npz", *settings]) == 0
    (line,) = [line for line in capsys.readouterr().err.splitlines() if word in line]
    assert line.startswith("warning: ")
    assert main(["evaluate", "d.npz", "--alone", "--json", *settings]) == 0
    out, err = capsys.readouterr()
    assert word in err
    assert json.loads(out)["notes"] == [line.partition(": ")[2] for line in err.splitlines()]


def test_a_python_warning_is_one_line(monkeypatch, capsys):
    def warn_twice(scene, dictionary):
        for _ in range(2):
            warnings.warn("the data\nrefute it", pol.AssumptionWarning, stacklevel=1)
        return 0.0

    monkeypatch.setattr(evaluate, "coherence", warn_twice)
    np.save("grid.npy", USERS)
    assert main(["evaluate", "grid.npy", "--alone", "--json", "--quick"]) == 0
    out, err = capsys.readouterr()
    assert err.splitlines()[1:] == ["warning: the data refute it"]
    assert "the data refute it" in json.loads(out)["notes"]


def test_the_users_of_a_workspace(tmp_path):
    io.savemat("a.mat", {"UE": USERS, "grid": USERS[:50], "W": pol.steering(SCENE, USERS)})
    np.testing.assert_array_equal(read_positions(tmp_path / "a.mat", SCENE.array)[0], USERS)


@pytest.mark.parametrize("jitter_m", [1e-6, 1e-3, 0.03])
@pytest.mark.parametrize("repeated", [200, 20])
def test_near_twins_never_straddle_the_split(rng, jitter_m, repeated):
    twins = np.repeat(USERS[:repeated], 9, axis=0)
    twins[:, :2] += jitter_m * rng.standard_normal((len(twins), 2))
    rows = np.vstack([USERS, twins])
    np.save("site.npy", rows)
    owner = np.r_[0:200, np.repeat(np.arange(repeated), 9)]
    designed, judged = (
        set(owner[cdist(half.positions, rows).argmin(axis=1)])
        for half in pol.load_site("site.npy", SCENE.array)
    )
    assert not designed & judged
    assert min(len(designed), len(judged)) > 80


def test_dense_users_lattices_and_hot_spots_are_not_twins(rng):
    lattice = np.stack(np.meshgrid(np.arange(300) / 10, np.arange(30) / 10, -15), -1).reshape(-1, 3)
    spots = np.repeat(USERS[:12], 300, axis=0) + rng.normal(0, [0.5, 0.5, 0], (3600, 3))
    for positions in (SCENE.sample_positions(20_000, 1), lattice, spots):
        assert places(positions).max() > 0.99 * len(positions)
