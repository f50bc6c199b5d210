"""A user's estimator gets one score on every route, however awkwardly it is written."""

import json
import runpy

import numpy as np
import pytest
from running import NMSE, Folder

import polardict as pol
from polardict.base import parallel
from polardict.cli.main import main
from polardict.leaderboard.catalogue import BENCHMARKS

pytestmark = pytest.mark.system
AWKWARD = """
import os, random, time
import numpy as np

weights, buffers, calls, own_rng = [0.0], {}, [], np.random.default_rng(3)

def plain(y, A):
    return A.T @ y / 2

def reused(y, A):
    kept = buffers.setdefault(y.shape, plain(y, A))
    kept[...] = plain(y, A)
    return kept

def load():
    weights[0] = 1.0

def loaded(y, A):
    time.sleep(0.01)
    return weights[0] * plain(y, A)

def in_place(y, A, scene):
    tones = scene.frequencies_hz
    tones -= tones.mean()
    y /= 4
    A *= 2
    return A.T @ y

def chatty(y, A):
    print("epoch 1", end="")
    os.write(1, b"{")
    return plain(y, A)

def late_import(y, A):
    from shrinking import HALF
    return HALF * A.T @ y

def global_dither(y, A):
    return plain(y + np.random.standard_normal(y.shape) * random.random(), A)

def own_dither(y, A):
    return plain(y + own_rng.standard_normal(y.shape), A)

def learning(y, A):
    calls.append(1)
    return plain(y, A) * (1 - 0.5 / len(calls))

if __name__ != "notebook":
    load()
"""
LIKE_PLAIN = ["plain", "reused", "loaded", "in_place", "chatty", "late_import"]
NAMES = [*LIKE_PLAIN, "global_dither", "own_dither", "learning"]
# The first SNR of `benchmark cui_dai --quick`, as a config.
CUI_DAI, DROPS = BENCHMARKS["cui_dai"], 12
SETTINGS = {
    "seed": 2,
    "array": {"antennas": 256, "spacing_wavelengths": 0.5, "carrier_ghz": 100, "height_m": 0},
    "region": {"rho_min_m": 5, "rho_max_m": 10},
    "readings": {"users_uniform_in": "polar"},
    "band": {"bandwidth_ghz": 0.1, "subcarriers": 16, "beam_split": False},
    "channel": {"model": "multipath"},
    "link": {"users": 1, "rf_chains": 4, "pilot_slots": 32, "noise_at": "outputs", "snrs_db": 0},
    "dictionary": {"designs": ["far_field"], "sizes": [8]},
    "estimation": {"estimators": [f"mine, v2/mine.py:{name}" for name in NAMES]},
    "samples": {"drops": DROPS, "realisations": 2, "report_users": 100},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("routes"), SETTINGS)
    (folder.path / "mine, v2").mkdir()
    (folder.path / "mine, v2" / "mine.py").write_text(AWKWARD)
    (folder.path / "mine, v2" / "shrinking.py").write_text("HALF = 0.5")
    folder.run("--", NMSE)
    words = ["--config", folder.path / "settings.yaml", "-o", folder.path / "test.npz"]
    assert main(["dataset", "--count", str(DROPS), *map(str, words)]) == 0
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_every_route_gives_the_same_score(folder, name, monkeypatch, capfd):
    monkeypatch.chdir(folder.path)
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    named, data = f"mine, v2/mine.py:{name}", np.load("test.npz")

    def command(*words):
        capfd.readouterr()
        assert main([*words, "--json"]) == 0
        return json.loads(capfd.readouterr().out).get("scores", [{}])[0].get("nmse_db")

    def in_a_notebook():
        module = runpy.run_path("mine, v2/mine.py", run_name="notebook")
        module["load"]()
        return named if name == "late_import" else module[name]

    def of(estimates):
        return 10 * np.log10(pol.nmse(estimates, data["H"]).mean())

    def simulated(realisations, cores=1):
        study = {"link": CUI_DAI.link, "channel": "multipath", "snrs_db": [0, 10], "seed": 2}
        study |= {"drops": DROPS, "realisations": realisations, "cores": cores}
        return pol.simulate(CUI_DAI.scene, in_a_notebook(), **study)["nmse_db"][0]

    # A run takes two realisations of each drop at least, where the other routes take the first.
    of_run = folder.table("nmse").set_index("estimator")["nmse_db"][name]
    assert of_run == pytest.approx(simulated(2), abs=1e-4)
    scores = {}
    for cores in (1, 2):
        flags = ["--estimator", named, f"--cores={cores}"]
        command("estimate", "test.npz", "-o", "found.npz", *flags)
        scores |= {
            ("estimate", cores): of(np.load("found.npz")["H"]),
            ("score a file", cores): command("score", "test.npz", "found.npz", "--estimators=none"),
            ("score", cores): command("score", "test.npz", *flags),
            ("benchmark", cores): command("benchmark", "cui_dai", "--quick", *flags),
            ("pol.benchmark", cores): pol.benchmark(
                "cui_dai", in_a_notebook(), quick=True, cores=cores
            )["nmse_db"][0],
            ("pol.simulate", cores): simulated(1, cores),
            ("pol.estimate", cores): of(
                pol.estimate(CUI_DAI.scene, data["Y"], data["A"], in_a_notebook(), cores=cores)
            ),
        }
    expected = of(data["A"].mT @ data["Y"] / 2) if name in LIKE_PLAIN else simulated(1)
    assert scores == pytest.approx(dict.fromkeys(scores, expected), abs=1e-4)
