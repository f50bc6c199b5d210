"""Files of estimates as users save them, for `score` and `benchmark`."""

import json
from pathlib import Path

import numpy as np
import pytest
from captures import noise
from scipy import io

KEYS = ["--set", "array.antennas=16", "array.spacing_wavelengths=0.5", "band.subcarriers=3"]
KEYS += ["band.bandwidth_ghz=1", "link.users=2", "link.rf_chains=4", "link.pilot_slots=4"]
KEYS += ["link.snrs_db=10"]


@pytest.fixture(params=["score", "benchmark"])
def scoring(request, run, monkeypatch):
    """The exported variables, with a good `H_hat`; and a function that scores others."""
    if request.param == "score":
        run("dataset", "-o", "test.mat", "--count", 24, *KEYS)
        words = ["score", "test.mat", "--estimators=none", "--json"]
    else:
        monkeypatch.setattr("polardict.leaderboard.running.save", lambda *_: [])
        run("benchmark", "dense", "--quick", "--export", "test.mat")
        words = ["benchmark", "dense", "--quick", "--json", "--estimates"]
    saved = {name: value for name, value in io.loadmat("test.mat").items() if name[0] != "_"}

    def score(variables, *flags, status=0):
        io.savemat("mine.mat", variables)
        run(*words, "mine.mat", *flags, status=status)
        return None if status else json.loads(run.out)["scores"][0]["nmse_db"]

    return saved | {"H_hat": saved["H"] + noise(*saved["H"].shape, deviation=0.1)}, score


def test_from_a_saved_workspace_the_added_variable_is_scored(scoring, run):
    workspace, score = scoring
    assert score(workspace) == pytest.approx(-20, abs=0.4)
    assert not run.warnings
    overwritten = {name: workspace[name] for name in ("Y", "A", "polardict")}
    assert score(overwritten | {"H": workspace["H_hat"]}) == pytest.approx(-20, abs=0.4)
    score(workspace | {"error": workspace["H_hat"] - workspace["H"]}, status=1)
    assert "choose one with --variable" in run.err


def test_the_truth_is_never_scored(scoring, run):
    workspace, score = scoring
    begun_as_a_copy = np.concatenate([workspace["H_hat"][:-1], workspace["H"][-1:]])
    for variables, flags in [
        (workspace, ["--variable", "H"]),
        (workspace | {"H_hat": workspace["H_hat"][:3]}, []),
        ({"mine": begun_as_a_copy}, []),
    ]:
        score(variables, *flags, status=1)
        assert "mine.mat: holds the true channels" in run.err
        assert not run.out


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda H: H / np.linalg.norm(H, axis=(1, 2), keepdims=True), "another scale"),
        (lambda H: H / abs(H).max(axis=(1, 2), keepdims=True) / 1.5, "another scale"),
        (lambda H: H.real + 0j, "no imaginary part"),
        (lambda H: H * (np.arange(len(H)) < 12)[:, None, None], "rows 13–"),
        (lambda H: H * (np.arange(H.shape[2]) == 0), "zero on some subcarriers"),
        (np.conj, "conjugated"),
        (lambda H: H[:, ::-1], "reverse order"),
        (lambda H: np.roll(H, 3, axis=0), "worse than all zeros"),
    ],
    ids=range(8),
)
def test_a_slip_in_saving_is_named(scoring, run, spoil, words):
    workspace, score = scoring
    score({"H_hat": spoil(workspace["H_hat"])})
    assert words in run.warnings


def test_a_nearly_perfect_estimate_is_not_taken_for_the_truth(run):
    run("dataset", "-o", "d.npz", "--count", 50, *KEYS, "link.snrs_db=100", "link.pilot_slots=30")
    data = np.load("d.npz")
    np.save("mine.npy", np.linalg.pinv(data["A"].astype(float)) @ data["Y"])
    run("score", "d.npz", "mine.npy", "--estimators=none", "--json")
    assert json.loads(run.out)["scores"][0]["nmse_db"] < -100


def test_a_function_needs_no_file_and_the_gains_are_its_own(run):
    run("dataset", "-o", "d.npz", "--count", 8, *KEYS)
    Path("a,b").mkdir()
    Path("a,b/m.py").write_text("def mine(y, A):\n    print('hello')\n    return A.T @ y / 2")
    run("score", "d.npz", "--estimators", "least_squares,a,b/m.py:mine", "--json")
    mine, rival = json.loads(run.out)["scores"]
    assert (mine["estimator"], rival["estimator"]) == ("mine", "least_squares")
    assert rival["gain_db"] == pytest.approx(rival["nmse_db"] - mine["nmse_db"])
    run("score", "d.npz", "a,b/m.py:mine", "--estimators", "least_squares", "--json")
    assert json.loads(run.out)["scores"] == [mine, rival]
    run("score", "d.npz", "--estimators", "none", status=1)
    assert "nothing to score" in run.err


def test_one_combiner_serves_training_and_test(run):
    for name, flags in (("test.npz", []), ("train.npz", ["--training"])):
        run("dataset", "-o", name, "--count", 40, "--one-combiner", *flags, *KEYS)
    test, train = np.load("test.npz"), np.load("train.npz")
    np.testing.assert_array_equal(test["A"], train["A"])
    assert np.mean(abs(train["Y"] - test["A"] @ train["H"]) ** 2) == pytest.approx(0.1, rel=0.1)
    assert set(test["positions"][:, 1]).isdisjoint(train["positions"][:, 1])


def test_another_seed_cannot_put_judged_users_into_a_methods_region(run):
    np.savetxt("site.csv", np.random.default_rng(1).uniform(5, 9, (40, 2)), delimiter=",")
    run("dataset", "-o", "d.npz", "--count", 20, *KEYS, "region.positions_file=site.csv", "seed=7")
    Path("m.py").write_text(
        "import numpy as np\ndef spy(y, A, scene):\n"
        "    np.save('seen.npy', scene.region.positions)\n    return A.T @ y"
    )
    for words in (
        ["score", "d.npz", "m.py:spy", "--estimators=none", "--set", "seed=1"],
        ["estimate", "d.npz", "-o", "o.npz", "--estimator=m.py:spy", "--set"],
    ):
        run(*words, "region.positions_file=site.csv")
        assert set(np.load("seen.npy")[:, 0]).isdisjoint(np.load("d.npz")["positions"][:, 0])
