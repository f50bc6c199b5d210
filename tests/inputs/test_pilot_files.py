"""Valid files of pilots in unusual forms, and files that are read and written in chunks."""

import json
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from captures import FILE, FREQUENCIES, LINE, SCENE, A, H, Y, error_db, noise
from scipy import io

import polardict as pol
from polardict.captures import measured
from polardict.exchange.formats import variables
from polardict.exchange.meanings import axes

PLAIN = ["--estimator", "least_squares"]
SMALL = ["array.antennas=16", "link.users=3", "link.rf_chains=3", "link.pilot_slots=4"]
SMALL += ["link.snrs_db=10"]


@pytest.fixture
def undiagnosed(monkeypatch):
    monkeypatch.setattr(measured.MeasuredPilots, "diagnose", lambda self, scene: None)


@pytest.fixture
def in_chunks(monkeypatch, undiagnosed):
    monkeypatch.setattr(variables, "_LARGE", 100)
    monkeypatch.setattr(measured, "_CHUNK_NUMBERS", 5000)
    monkeypatch.setattr(axes, "_BLOCK_NUMBERS", 5000)


def parts(values, axis):
    return np.stack([values.real, values.imag], axis)


@pytest.mark.parametrize(("users", "axis"), [((), -1), ((), 0), ((3,), 1), ((3,), -1)])
def test_real_and_imaginary_parts_on_any_axis(run, undiagnosed, users, axis):
    y, combiners = (np.broadcast_to(one, users + one.shape) for one in (Y, A))
    out = run.estimate(*PLAIN, Y=parts(y, axis), A=parts(combiners, axis))
    assert error_db(out["H"], np.linalg.pinv(A) @ y) < -50


def test_two_users_real_combiners_are_not_taken_for_parts(run, undiagnosed):
    combiners = np.stack([A.real, A.imag], -1)
    out = run.estimate(*PLAIN, Y=np.stack([A.real @ H, A.imag @ H], -1), A=combiners)
    assert error_db(out["H"][..., 1], np.linalg.pinv(A.imag) @ A.imag @ H) < -50


def test_estimates_from_pytorch(run):
    run("dataset", "-o", "d.npz", "--count", 6, "--set", *SMALL, "band.subcarriers=2")
    np.save("mine.npy", parts(0.9 * np.load("d.npz")["H"], 1))
    words = ["score", "d.npz", "mine.npy", "--estimators", "none", "--json"]
    run(*words)
    assert "name it parts in --axes" in run.warnings
    run(*words, "--axes", "users,parts,antennas,subcarriers")
    assert json.loads(run.out)["scores"][0]["nmse_db"] == pytest.approx(-20, abs=1e-3)


def test_a_combiner_for_each_subcarrier(run, undiagnosed):
    combiners = np.exp(2j * np.pi * np.random.default_rng(1).random((6, 24, 32))) / 32**0.5
    y = np.einsum("spm,ms->ps", combiners, H[:, ::3]) + noise(24, 6)
    out = run.estimate(Y=y, A=combiners, freqs=FREQUENCIES[::3])
    assert error_db(out["H"], H[:, ::3]) < -24
    assert (out["axes"], "estimated alone" in run.warnings) == ("antennas,subcarriers", True)
    run.estimate(*PLAIN, Y=y, A=combiners, freqs=None)
    assert "a combiner for each subcarrier, or else 6 users" in run.warnings


def test_rows_must_divide_the_files_antennas(run):
    run.estimate("--set", "array.rows=3", ant_pos=None, status=1)
    assert "3 does not divide array.antennas (32)" in run.err


def test_a_config_in_the_folder_is_named_and_never_in_the_way(run, undiagnosed):
    Path("config.yaml").write_text("band: {bandwidth_ghz: 0.04}\n")
    assert np.ptp(run.estimate(*PLAIN, freqs=None)["frequencies_hz"]) == pytest.approx(37.5e6)
    assert "read band.bandwidth_ghz from config.yaml" in run.err
    Path("config.yaml").write_text("array: {antennas: 200}\n")
    assert run.estimate(*PLAIN)["H"].shape == (32, 16)
    assert "left out config.yaml" in run.warnings
    run.estimate(*PLAIN, "--config", "config.yaml", status=1)


def test_a_users_function_for_any_number_of_users(run, undiagnosed):
    Path("mine.py").write_text("import numpy as np\ndef est(y, A): return np.linalg.pinv(A) @ y\n")
    y = Y + noise(45, 20, 16)
    out = run.estimate("--estimator", "mine.py:est", "--cores", 1, Y=y)
    assert error_db(out["H"], np.linalg.pinv(A) @ y) < -100


def loaded(name):
    if name.endswith("h5"):
        with h5py.File(name) as file:
            return {key: value[()] for key, value in file.items()}
    return io.loadmat(name) if name.endswith("mat") else dict(np.load(name))


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (1, 0, 2)])
@pytest.mark.parametrize("kind", ["npz", "packed.npz", "h5", "mat"])
def test_chunks_give_the_whole_in_the_files_order(run, in_chunks, kind, order):
    y = Y + noise(13, 20, 16, deviation=1)
    given = FILE | {"Y": np.asarray(y.transpose(order), order="F" if order[0] else "C")}
    if kind == "h5":
        with h5py.File("in.h5", "w") as file:
            file.update(given)
    elif kind == "mat":
        io.savemat("in.mat", given)
    else:
        (np.savez if kind == "npz" else np.savez_compressed)(f"in.{kind}", **given)
    run("estimate", f"in.{kind}", "-o", f"out.{kind}", *PLAIN)
    assert error_db(loaded(f"out.{kind}")["H"], (np.linalg.pinv(A) @ y).transpose(order)) < -50


def test_paths_of_users_in_several_chunks_are_padded(run, in_chunks, monkeypatch):
    monkeypatch.setattr(measured, "_CHUNK_NUMBERS", 1)
    one = pol.Paths([[5, 2, 0]], [1], [2e-8]).channel(SCENE) * (np.arange(32) < 20)[:, None]
    out = run.estimate("--json", Y=np.array([A @ one + noise(20, 16), Y]))
    assert out["count"].tolist() == [1, 2]
    assert np.isnan(out["ranges"]).tolist() == [[False, True], [False, False]]
    np.testing.assert_array_equal(out["visibility"][0, 0] > 0.5, np.arange(32) < 20)
    errors = pol.nmse(out["H"], np.array([one, H]))
    assert 10 * np.log10(errors / out["expected_nmse"]) == pytest.approx([0, 0], abs=6)
    summary = json.loads(run.out)
    assert summary["expected_nmse_db"] == pytest.approx(10 * np.log10(out["expected_nmse"].mean()))
    run.estimate(Y=A @ one + noise(20, 16))
    assert "expected NMSE" in run.out
    assert "Path 1 is seen on antennas 1–20 of 32" in run.out


def test_users_with_combiners_of_their_own_are_saved_in_order(run):
    own = np.random.default_rng(3).choice([-1, 1], (75, *A.shape))
    y = own @ H + noise(75, 20, 16)
    np.savez("in.npz", **FILE | {"Y": y, "A": own})
    run("estimate", "in.npz", "-o", "out.npz", "--estimator", "far_field_somp")
    out = loaded("out.npz")
    assert error_db(out["H"], pol.estimate(SCENE, y, own, "far_field_somp").channel) < -50
    np.testing.assert_allclose(out["residual"], y - own @ out["H"], atol=1e-9)


def test_memory_does_not_grow_with_the_file(run, in_chunks, monkeypatch):
    monkeypatch.setattr(measured, "_CHUNK_NUMBERS", 50_000)
    peaks = []
    for users in (10, 200, 2000):
        np.savez("in.npz", **FILE | {"Y": Y + noise(users, 20, 16)})
        tracemalloc.start()
        run("estimate", "in.npz", "-o", "out.npz", *PLAIN)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize("kind", ["npz", "h5", "mat"])
def test_a_data_set_past_the_limit_or_with_a_combiner_per_drop(run, in_chunks, monkeypatch, kind):
    run("dataset", "-o", "whole.npz", "--count", 100, "--set", *SMALL)
    run("dataset", "-o", f"d.{kind}", "--count", 100, "--combiner-per-drop", "--set", *SMALL)
    whole, small = loaded("whole.npz"), loaded(f"d.{kind}")
    np.testing.assert_array_equal(small["A"][whole["drop"]], whole["A"])
    monkeypatch.setattr(variables, "MOST_ELEMENTS", whole["A"].size // 2)
    monkeypatch.setattr(measured, "_CHUNK_NUMBERS", 2000)
    np.testing.assert_array_equal(pol.load_channels("whole.npz").channels, whole["H"])
    # A data set is in our conventions, whatever those of the file that it was drawn from.
    run("estimate", f"d.{kind}", "-o", "out.npz", *PLAIN, "--set", "channel.element_order=reversed")
    assert (
        error_db(np.load("out.npz")["H"][..., None], np.linalg.pinv(whole["A"]) @ whole["Y"]) < -50
    )
    run("score", f"d.{kind}", "out.npz", "--estimators", "least_squares", "--json")
    assert json.loads(run.out)["scores"][1]["gain_db"] == pytest.approx(0, abs=1e-3)


def test_wrong_arguments_get_a_message(tmp_path):
    with pytest.raises(pol.InputError, match=r"LinearArray\(height_m=15\), not 15"):
        pol.load_site(tmp_path / "a.csv", 15)
    with pytest.raises(pol.InputError, match="scene must be a Scenario"):
        pol.load_dictionary(tmp_path / "a.csv", LINE)


@pytest.mark.parametrize("x", [np.arange(5, 25), np.arange(10, 50, 2), np.arange(1, 21)])
def test_whole_metres_along_x_are_never_dropped_as_an_index(tmp_path, rng, x):
    points = np.c_[x, rng.uniform(-8, 8, 20), rng.uniform(1, 2, 20)]
    np.savetxt(tmp_path / "a.csv", points, "%g", ",")
    with pytest.raises(pol.InputError, match="an index before x and y, or x before y and z"):
        pol.load_dictionary(tmp_path / "a.csv", pol.Scenario())


@pytest.mark.parametrize("form", ["({:.2f})", "{:.2f}-"])
def test_an_accountants_negatives_are_no_column_of_labels(tmp_path, rng, form):
    rows = [f"{x:.2f},{form.format(y)},{z:.2f}\n" for x, y, z in rng.uniform(3, 9, (12, 3))]
    (tmp_path / "a.csv").write_text("".join(rows))
    with pytest.raises(pol.InputError, match="line 1, column 2"):
        pol.load_dictionary(tmp_path / "a.csv", pol.Scenario())


def test_two_users_real_pilots_stay_two_users_if_their_axes_are_named(run, undiagnosed):
    out = run.estimate(*PLAIN, "--axes", "users,measurements,subcarriers", Y=parts(Y, 0), A=A)
    assert len(out["H"]) == 2
    assert "purely real" in run.warnings
