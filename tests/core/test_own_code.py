"""Users' functions keep their state, see no truth, and leave the session as they found it."""

import random
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pytest

import polardict as pol
from polardict.base import parallel
from polardict.base.own_code import OwnFunction

pytestmark = pytest.mark.filterwarnings("error")
SCENE = pol.Scenario(pol.LinearArray(16, 0.5, 28, 2), pol.Sector(2, 6), pol.Band(0.1, 2))
STUDY = {"link": pol.Link(1, 4, 8), "snrs_db": 20, "drops": 12, "realisations": 2}


def plain(y, A):
    return np.linalg.pinv(A) @ y


def test_state_and_reused_memory_change_no_score_on_two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    monkeypatch.setattr("polardict.simulation.driver.batch_for", lambda *_: 2)
    calls, kept = [], np.empty((1, 16, 2), complex)

    def awkward(y, A, scene):
        time.sleep(0.001)
        calls.append(1)
        scene.frequencies_hz[:] = 0
        kept[...] = plain(y, A)
        return kept

    table = pol.simulate(SCENE, [plain, awkward], cores=2, **STUDY)
    assert table["nmse_db"][0] == table["nmse_db"][1] < -20
    assert len(calls) == 24


def test_the_global_generators_repeat_for_a_case_and_are_left_alone():
    def dithered(y, A):
        return plain(y + 0.1 * np.random.rand(*y.shape) * random.random(), A)  # noqa: NPY002

    def fading(scene, positions):
        return 1 + np.random.rand(len(positions), 16, 2)  # noqa: NPY002

    before = random.getstate(), np.random.get_state()[1:3]  # noqa: NPY002
    table = pol.simulate(SCENE, [dithered, dithered, plain], channel=fading, **STUDY)
    assert table["nmse_db"][0] == table["nmse_db"][1] != table["nmse_db"][2]
    np.testing.assert_equal((random.getstate(), np.random.get_state()[1:3]), before)  # noqa: NPY002


def test_each_file_has_its_own_neighbours_and_the_session_none(tmp_path):
    before, functions = (sys.path[:], sys.dont_write_bytecode), []
    for value in (1, 2):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "early.py").write_text(f"VALUE = {value}")
        (folder / "late.py").write_text(f"VALUE = {10 * value}")
        (folder / "mine.py").write_text(
            "import early\ndef total():\n    import late\n    return early.VALUE + late.VALUE"
        )
        functions.append(OwnFunction(f"{folder}/mine.py:total", "design"))
    assert [function() for function in functions * 2] == [11, 22] * 2
    (folder / "early.py").write_text("VALUE = 3")
    assert OwnFunction(f"{folder}/mine.py:total", "design")() == 23
    assert (sys.path, sys.dont_write_bytecode) == before
    assert sys.modules.keys().isdisjoint({"early", "late"})
    assert not list(tmp_path.rglob("__pycache__"))


@pytest.mark.parametrize("is_recorded", [True, False])
def test_an_estimator_is_shown_no_judged_user(is_recorded):
    drop = pol.draw_channels(SCENE, 40, rng=1).normalised()
    scene, shown = replace(SCENE, region=pol.Site(drop.positions)), []

    def nearest(y, A, scene, W):
        shown.append(scene.region.positions)
        known = pol.band_steering(scene, scene.region.positions).transpose(2, 1, 0)
        sensed = A @ known
        gains = np.vecdot(sensed, y, axis=1) / np.vecdot(sensed, sensed, axis=1)
        best = np.linalg.norm(y - sensed * gains[:, None], axis=(1, 2)).argmin()
        return (known * gains[:, None])[[best]]

    recording = pol.Recording(drop.channels, drop.positions, scene)
    channel = recording if is_recorded else "line_of_sight"
    table = pol.simulate(scene, nearest, channel=channel, **STUDY | {"snrs_db": 60})
    # With the judged users among them, the error would be the noise's.
    assert table["nmse_db"][0] > -30
    assert {len(positions) for positions in shown} == {20}


def test_a_site_too_small_to_split_says_so():
    scene = replace(SCENE, region=pol.Site(SCENE.sample_positions(3, 1)))
    with pytest.warns(pol.AssumptionWarning, match="too few places"):
        pol.simulate(scene, plain, **STUDY)


@pytest.mark.parametrize("name", ["cramer_rao", "oracle_ls"])
@pytest.mark.parametrize("flaw", [{"diffuse_share": 0.5}, {"visible_share": 0.5}])
def test_no_bound_is_given_for_a_channel_that_is_not_its_paths(name, flaw):
    with pytest.raises(pol.InputError, match="plain sum of known paths"):
        pol.simulate(SCENE, name, **STUDY | flaw)
    assert pol.simulate(SCENE, name, diffuse_share=0, **STUDY)["nmse_db"][0] < -25


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(np.real, "no imaginary part"), (lambda H: H / 4, "another scale"), (np.conj, "conjugated")],
)
def test_a_functions_slip_is_named(spoil, words):
    with warnings.catch_warnings(record=True, action="always") as caught:
        pol.simulate(SCENE, lambda y, A: spoil(plain(y, A)), **STUDY)
    assert [words in str(warning.message) for warning in caught] == [True]
