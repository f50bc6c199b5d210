"""Users' combiners, arguments, names and dictionaries, through the commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

SMALL = ["array.antennas=16", "link.users=2", "link.rf_chains=4", "link.pilot_slots=3"]
SMALL += ["link.noise_at=outputs", "link.snrs_db=10"]
ROWS = np.fft.fft(np.eye(16))[:12] / 4
METHODS = """
import numpy as np
def scaled(Y, A, gain=1.0):
    return gain * np.linalg.pinv(A) @ Y
def rows(shape, shift=0):
    return np.roll(np.fft.fft(np.eye(16)), -shift, 0)[:12] / 4
def anywhere(scene, size, rng):
    return scene.sample_positions(size, rng)
"""


@pytest.fixture(autouse=True)
def methods(run):
    Path("m.py").write_text(METHODS)


def drawn(run, *settings, status=0):
    run("dataset", "--count", 8, "-o", "set.npz", "--set", *SMALL, *settings, status=status)
    return None if status else dict(np.load("set.npz"))


def scores(run, *words):
    run(*words, "--json")
    return {row["estimator"]: row["nmse_db"] for row in json.loads(run.out)["scores"]}


SAVED = {
    "A.npy": lambda name: np.save(name, ROWS),
    "slots.npy": lambda name: np.save(name, ROWS.reshape(3, 4, 16)),
    "A.mat": lambda name: savemat(name, {"Phi": ROWS, "M": 16}),
    "A.csv": lambda name: np.savetxt(name, ROWS, delimiter=","),
    "pandas.csv": lambda name: pd.DataFrame(ROWS).to_csv(name),
    "m.py:rows": lambda name: None,
}


@pytest.mark.parametrize("name", SAVED)
def test_a_data_set_has_the_users_combiner(run, name):
    SAVED[name](name)
    found = drawn(run, f"link.combiner={name}")["A"]
    np.testing.assert_allclose(found - ROWS, 0, atol=1e-6)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"A": ROWS.T}, "A'·H or A.'·H"),
        ({"A": ROWS[:8]}, "is 8×16, but link.pilot_slots × link.rf_chains"),
        ({"F": ROWS, "G": ROWS}, "link.variable"),
        ({"A": 0 * ROWS}, "all zeros"),
        ({"A": np.nan * ROWS}, "NaN"),
    ],
)
def test_a_combiner_that_leaves_a_doubt_is_refused(run, arrays, words):
    savemat("A.mat", arrays)
    drawn(run, "link.combiner=A.mat", status=1)
    assert "A.mat" in run.err
    assert words in run.err


def test_a_data_sets_combiner_runs_only_if_it_is_named_again(run):
    first = drawn(run, "link.combiner=m.py:rows", "link.args={shift: 2}")["A"][0, 0]
    np.testing.assert_allclose(first, ROWS[2], atol=1e-6)
    run("score", "set.npz", "--estimators", "psomp", status=1)
    assert "name that function in link.combiner" in run.err
    run("score", "set.npz", "--estimators", "psomp", "--set", "link.combiner=m.py:rows")


def test_a_data_set_has_the_adcs_and_the_test_distance(run):
    data = drawn(run, "link.adc_bits=1", "region.test_distance_m=7")
    np.testing.assert_allclose(np.hypot(*data["positions"][:, :2].T), 7)
    noise = np.mean(np.abs(data["Y"] - data["A"] @ data["H"]) ** 2)
    assert np.mean(data["noise_variance"]) == pytest.approx(noise, rel=0.3)
    assert noise > 4 * 0.1
    assert scores(run, "score", "set.npz", "--estimators", "paths")["paths"] < -3


def test_score_and_estimate_take_arguments_and_a_name(run):
    data = drawn(run)
    expected = 0.5 * np.linalg.pinv(data["A"]) @ data["Y"]
    own = ["--estimator", "m.py:scaled", "--args", "{gain: 5e-1}"]
    run("estimate", "set.npz", "-o", "found.npz", *own)
    np.testing.assert_allclose(np.load("found.npz")["H"], expected[..., 0], atol=1e-5)
    found = scores(run, "score", "set.npz", "found.npz", *own, "--name", "Sent", "--name", "β-LS")
    assert found["Sent"] == pytest.approx(found["β-LS"], abs=1e-4)


def test_benchmark_takes_arguments_a_name_and_a_design(run):
    own = ["--estimator", "m.py:scaled", "--args", "{gain: 0}", "--name", "Ours"]
    assert scores(run, "benchmark", "dense", "--quick", *own)["Ours"] == pytest.approx(0)
    assert "Ours" in Path("leaderboard/dense.tex").read_text()
    found = scores(run, "benchmark", "paper", "--quick", "--design", "m.py:anywhere", "--size", 30)
    assert found["P-SOMP on anywhere"] > -5


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--estimator", "m.py:scaled", "--args", "{gian: 1}"], "no argument 'gian'"),
        (["--estimator", "m.py:scaled", "--args", "gain=1"], "--args: write them as"),
        (["--estimator", "psomp", "--args", "{gain: 1}"], "--args: are for your own"),
        (["--estimator", "m.py:scaled", "--name", "a", "--name", "b"], "--name: 2 given"),
        (["--estimator", "m.py:scaled", "--name", " "], "--name"),
        (["--estimator", "m.py:scaled", "--design", "polar_domain"], "uses the dictionary"),
        (["--size", "4M"], "needs a design"),
        (["--design", "W.mat", "--size", "4M"], "keeps its own"),
        (["--design", "far_field", "--size", "4000M"], "past the limit"),
    ],
)
def test_wrong_flags_are_refused(run, flags, words):
    run("benchmark", "dense", "--quick", *flags, status=1)
    assert words in run.err
