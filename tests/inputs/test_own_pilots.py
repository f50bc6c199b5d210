"""`estimate`, `dataset` and `score`."""

import json
import tracemalloc

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from running import observations
from scipy import io

import polardict as pol
from polardict.base import parallel
from polardict.cli.main import main
from polardict.config.experiments import experiments_of, run_drops
from polardict.config.loading import load
from polardict.config.models import nested
from polardict.config.objects import scenes_of
from polardict.exchange.meanings.datasets import Dataset
from polardict.simulation import datasets

SCENE = pol.Scenario(pol.LinearArray(32, 0.5, 28, 0), band=pol.Band(0.4, 8))
KEYS = ["--set", "array.spacing_wavelengths=0.5", "array.carrier_ghz=28"]
BAND = "band.bandwidth_ghz=0.4"
POINTS = np.array([[[2, 1, 0], [3, -2, 0]], [[1.5, 0, 0], [2, 2, 0]], [[2, -1, 0], [1, 2, 0]]])
PATHS = pol.Paths(POINTS, [[1, 0.5j]] * 3, [[5e-9, 14e-9]] * 3)
H = PATHS.channel(SCENE)
RNG = np.random.default_rng(3)
A = RNG.choice([-1, 1], (20, 32)).astype(np.int8)
NOISE = 0.01 * (RNG.standard_normal((3, 20, 8)) + 1j * RNG.standard_normal((3, 20, 8)))
Y = A @ H + NOISE
SMALL = [
    "array.antennas=16",
    "array.spacing_wavelengths=0.5",
    "band.subcarriers=3",
    "band.bandwidth_ghz=1",
    "link.users=2",
    "link.rf_chains=3",
    "link.pilot_slots=4",
    "link.snrs_db=10",
    "channel.model=rician",
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def error_db(found, true):
    assert found.shape == true.shape
    return 10 * np.log10(np.sum(abs(found - true) ** 2) / np.sum(abs(true) ** 2))


def estimate(variables, *words):
    np.savez("in.npz", **variables)
    assert main(["estimate", "in.npz", "-o", "out.npz", *words]) == 0
    return dict(np.load("out.npz"))


def test_one_user_from_matlab_with_a_picture(tmp_path, capsys):
    io.savemat("in.mat", {"Y": Y[0], "A": A, "H": 0 * H[0], "label": "mine"})
    words = ["estimate", "-o", "out.mat", "--plot", "p.png", "--json", *KEYS, BAND, "in.mat"]
    assert main(words) == 0
    out = io.loadmat("out.mat", squeeze_me=True)
    assert error_db(out["H"], H[0]) < -50
    np.testing.assert_allclose(out["residual"], Y[0] - A @ out["H"], atol=1e-9)
    np.testing.assert_allclose(out["ranges"][:2], np.linalg.norm(POINTS[0], axis=1), rtol=0.05)
    assert "left out H" in json.loads(capsys.readouterr().out)["notes"][0]
    assert {path.name for path in tmp_path.iterdir()} == {"in.mat", "out.mat", "p.png"}


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (2, 1, 0)])
def test_a_batch_comes_back_in_its_own_order(order):
    out = estimate(
        {"Y": Y.transpose(order), "A": A.T, "sigma2": 2e-4}, *KEYS, BAND, "band.subcarriers=8"
    )
    assert error_db(out["H"], H.transpose(order)) < -50
    np.testing.assert_allclose(abs(out["gains"][:, :2]), [[1, 0.5]] * 3, atol=0.01)


def test_a_file_that_describes_itself_needs_no_keys(capsys):
    combiners = np.exp(2j * np.pi * RNG.random((3, 20, 32)))
    described = {"freqs": SCENE.frequencies_hz, "ant_pos": SCENE.array.positions_m}
    out = estimate({"Y": combiners @ H + NOISE, "A": combiners.transpose(1, 2, 0)} | described)
    assert error_db(out["H"], H) < -45
    assert "warning" not in capsys.readouterr().err


def test_users_on_one_carrier_and_another_estimator(capsys):
    narrow = PATHS.channel(pol.Scenario(SCENE.array))[..., 0].T
    options = ["--estimator", "psomp", "--design", "far_field", "--size", "64"]
    out = estimate({"Y": A @ narrow, "A": A}, *options, *KEYS, "estimation.atoms=4")
    assert "3 users on one carrier" in capsys.readouterr().err
    scene = pol.Scenario(pol.LinearArray(32, 0.5, 28))
    W = pol.design(scene, "far_field", 64).matrix(scene)
    expected = pol.psomp((A @ narrow).T[..., None], A, W, atoms=4).channel[..., 0].T
    assert error_db(out["H"], expected) < -60


def test_noise_at_the_antennas_is_whitened():
    noisy = A @ (H[0] + NOISE[0, np.arange(32) % 20] * RNG.choice([-1, 1], (32, 8)))
    out = estimate({"Y": noisy, "A": A}, "--whiten", "4", *KEYS, BAND)
    assert out["noise_variance"] == pytest.approx(2e-4, rel=0.3)


@pytest.mark.parametrize(
    ("variables", "words", "named"),
    [
        ({"Y": Y}, [BAND], "found no combiner"),
        ({"Y": Y, "A": A}, [], "band.bandwidth_ghz"),
        ({"Y": Y, "A": A}, [BAND, "array.antennas=64"], "array.antennas"),
        ({"Y": Y, "A": A}, [BAND, "band.subcarriers=9"], "9 subcarriers"),
        ({"Y": Y, "A": A[:19]}, [BAND], "must be P × M"),
        ({"Y": Y, "A": 1j * A.T}, [BAND], "A'·H or A.'·H"),
        ({"Y": Y * np.nan, "A": A}, [BAND], "NaN"),
        ({"Y": Y, "A": A, "noise_var": -20}, [BAND], "not dB"),
        ({"Y": Y, "A": A, "fc": 3.5e9}, [BAND], "array.carrier_ghz: is 28"),
        ({"Y": Y[0, :, :1] * np.ones(20), "A": A}, [], "--axes"),
        ({"Y": Y, "A": A}, [BAND, "--estimator", "oracle_ls"], "needs more than Y and A"),
        ({"Y": Y, "A": A}, [BAND, "--estimator", "lmmse"], "--noise-variance"),
        ({"Y": Y, "A": A}, [BAND, "-o", "in.npz"], "being read"),
    ],
)
def test_bad_pilots_get_one_error_and_no_output(variables, words, named, capsys, tmp_path):
    np.savez("in.npz", **variables)
    assert main(["estimate", "in.npz", "-o", "out.npz", *KEYS, *words]) == 1
    assert named in capsys.readouterr().err.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["in.npz"]


def test_the_picture_puts_paths_at_their_angle_and_distance():
    axes = pol.plot_paths(pol.fit_paths(SCENE, Y[0], A, 2e-4), PATHS[0], Figure().subplots())
    expected = [[np.degrees(np.arctan2(y, x)), np.hypot(x, y)] for x, y, _ in POINTS[0]]
    assert len(axes.collections) == 2
    for drawn in axes.collections:
        np.testing.assert_allclose(drawn.get_offsets(), expected, rtol=0.02)


def dataset(name, *words, count=21):
    assert main(["dataset", "-o", name, "--count", str(count), "--set", *SMALL, *words]) == 0
    if name.endswith("h5"):
        with h5py.File(name) as file:
            return {key: value[()] for key, value in file.items()}
    return dict(np.load(name)) if name.endswith("npz") else io.loadmat(name)


@pytest.mark.parametrize("name", ["a.npz", "a.h5", "a.mat"])
def test_a_dataset_holds_the_monte_carlos_draws(name, monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_NUMBERS", 2000)
    found, settings = dataset(name), nested(load(None, SMALL).flat())
    _, experiment = experiments_of(settings, scenes_of(settings), batch=128, snr_db=10)
    ((pilots, truth),) = observations(experiment, range(11))
    first = slice(None, None, experiment.realisations)
    for key, drawn in (("H", truth.channels), ("Y", pilots.y), ("positions", truth.positions)):
        np.testing.assert_allclose(found[key], np.concatenate(drawn[first])[:21], atol=1e-5)
    noise = found["Y"] - found["A"] @ found["H"]
    assert np.mean(abs(noise) ** 2) == pytest.approx(found["noise_variance"].mean(), rel=0.15)
    assert pol.load_channels(name).scene.array == experiment.scene.array


def test_seeds_training_sets_levels_and_one_combiner(tmp_path):
    first, _ = dataset("a.npz"), dataset("b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
    for words in (["seed=2"], ["--training"]):
        assert not set(dataset("b.npz", *words)["H"].ravel()) & set(first["H"].ravel())
    mixed = dataset("b.npz", "link.snrs_db=[0, 40]", "--one-combiner", count=200)
    noise = np.mean(abs(mixed["Y"] - mixed["A"] @ mixed["H"]) ** 2, axis=(1, 2))
    for snr_db, variance in ((0, 1), (40, 1e-4)):
        assert noise[mixed["snr_db"] == snr_db].mean() == pytest.approx(variance, rel=0.1)


def test_a_datasets_memory_is_flat(monkeypatch):
    monkeypatch.setattr(datasets, "_CHUNK_NUMBERS", 20_000)
    peaks = []
    for count in (10, 400, 4000):
        tracemalloc.start()
        assert main(["dataset", "-o", "a.npz", "--count", str(count), "--set", *SMALL]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("words", "named"),
    [(["--count", "0"], "--count"), (["--count", "1e8"], "disk"), (["-o", "a.mat"], "512 MiB")],
)
def test_too_large_a_dataset_is_refused(words, named, capsys, tmp_path):
    assert main(["dataset", "-o", "a.npz", "--count", "20000", *words]) == 1
    assert named in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.npz", "a.h5", "a.mat"])
def test_scores_are_paired_with_ours_on_the_same_draws(name, capsys):
    data = dataset(name, count=40)
    least_squares = np.linalg.pinv(data["A"]) @ data["Y"]
    np.savez("mine.npz", H=data["H"], guess=least_squares.transpose(1, 2, 0))
    capsys.readouterr()
    assert main(["score", name, "mine.npz", "--json", "--estimators", "least_squares,lmmse"]) == 0
    own, same, lmmse = json.loads(capsys.readouterr().out)["scores"]
    errors = np.sum(abs(least_squares - data["H"]) ** 2, axis=(1, 2)) / (16 * 3)
    assert own["nmse_db"] == pytest.approx(10 * np.log10(errors.mean()), abs=1e-3)
    assert own["nmse_hi_db"] - own["nmse_lo_db"] > 0.3
    assert [same["gain_lo_db"], same["gain_hi_db"]] == pytest.approx([0, 0], abs=0.01)
    assert lmmse["gain_hi_db"] < 0
    settings = nested(load(None, SMALL).flat())
    settings["samples"]["realisations"] = 1
    simulated, _ = run_drops(
        settings, scenes_of(settings), {"name": "lmmse"}, None, range(20), batch=128, snr_db=10
    )
    assert lmmse["nmse_db"] == pytest.approx(
        10 * np.log10(simulated.columns["nmse"].mean()), abs=1e-3
    )


def test_a_dataset_cannot_make_score_run_code(tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        "import numpy as np\ndef flat(positions):\n    return np.ones((len(positions), 16, "
        "3)) + 0j\n"
    )
    np.save("mine.npy", dataset("a.npz", "channel.model=own.py:flat")["H"])
    assert main(["score", "a.npz", "mine.npy"]) == 1
    assert "to let it run" in capsys.readouterr().err
    assert main(["score", "mine.npy", "a.npz"]) == 1
    assert "must come first" in capsys.readouterr().err


def test_score_gives_the_same_on_two_cores_that_each_read_the_file(monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    opened = []
    monkeypatch.setattr(
        Dataset, "__reduce__", lambda self, real=Dataset.__reduce__: opened.append(1) or real(self)
    )
    dataset("a.h5", "link.snrs_db=[0, 10]")
    scores = []
    for cores in (1, 2):
        capsys.readouterr()
        assert (
            main(["score", "a.h5", "--estimators=least_squares", "--json", f"--cores={cores}"]) == 0
        )
        scores.append(json.loads(capsys.readouterr().out)["scores"])
    assert scores[0] == scores[1]
    assert opened
