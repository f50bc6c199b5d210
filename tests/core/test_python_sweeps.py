"""Sweeps in `simulate`, against the loops that they stand for."""

from dataclasses import replace

import numpy as np
import pytest

import polardict as pol

SCENE = pol.Scenario(pol.LinearArray(16, 2, 28, 2), pol.Sector(1, 8))
LINK = pol.Link(2, 4, 3)
STUDY = {"link": LINK, "snrs_db": 10, "drops": 4, "realisations": 1, "dictionary": "polar_domain"}


def nmse_db(scene=SCENE, **changes):
    return list(pol.simulate(scene, "psomp", **STUDY | changes)["nmse_db"])


def test_keys_move_together_and_groups_combine():
    sweep = {"array.antennas, link.pilot_slots": [[16, 2], [32, 4]], "channel.paths": [1, 3]}
    table = pol.simulate(SCENE, "psomp", channel="multipath", sweep=sweep, **STUDY)
    points = table[["array.antennas", "link.pilot_slots", "channel.paths"]].to_numpy().tolist()
    assert points == [[16, 2, 1], [16, 2, 3], [32, 4, 1], [32, 4, 3]]
    for (antennas, slots, paths), found in zip(points, table["nmse_db"], strict=True):
        scene = replace(SCENE, array=pol.LinearArray(antennas, 2, 28, 2))
        link = replace(LINK, pilot_slots=slots)
        assert [found] == nmse_db(scene, link=link, channel="multipath", paths=paths)


@pytest.mark.parametrize(
    ("key", "argument", "values"),
    [
        ("estimation.atoms", "atoms", [1, 3]),
        ("link.snrs_db", "snrs_db", [0, 20]),
        ("dictionary.sizes", "sizes", ["2M", 80]),
        ("region.test_distance_m", "test_distance_m", [2, None]),
    ],
)
def test_a_swept_key_is_its_argument(key, argument, values):
    expected = [nmse_db(**{argument: value})[0] for value in values]
    assert nmse_db(sweep={key: values}) == expected
    assert expected[0] != expected[1]


def test_only_the_judged_users_stand_at_the_test_distance():
    distances, regions, designed = [], set(), []

    def channel(scene, positions):
        distances.append(np.hypot(*positions[:, :2].T))
        return pol.steering(scene, positions)

    def design(scene, size, rng):
        designed.append(scene.region)
        return scene.sample_positions(size, rng)

    def estimator(y, A, W, scene):
        regions.add(scene.region)
        return A.T @ y

    study = STUDY | {"dictionary": design, "sweep": {"region.test_distance_m": [2, 5]}}
    pol.simulate(SCENE, estimator, channel=channel, **study)
    assert set(np.concatenate(distances).round(9)) == {2, 5}
    assert designed == [*regions] == [SCENE.region]

    # P-SOMP chooses its atom count on training users.
    distances.clear()
    pol.simulate(SCENE, "psomp", channel=channel, test_distance_m=2, **STUDY)
    trained = np.concatenate(distances)
    trained = trained[trained.round(9) != 2]
    assert trained.min() < 3 < 7 < trained.max()


def test_a_prior_keeps_the_whole_region():
    """So it knows less than one that is told of the ring, as the obvious loop would tell it."""
    scene = pol.Scenario(pol.LinearArray(32, 2, 28, 0), pol.Sector(0.5, 8, np.radians(3)))
    study = {"link": LINK, "snrs_db": 10, "drops": 30, "realisations": 1}
    kept = pol.simulate(scene, "lmmse", test_distance_m=0.6, **study)
    ring = replace(scene, region=pol.Sector(0.599, 0.601, np.radians(3)))
    assert kept["nmse_lo_db"][0] > pol.simulate(ring, "lmmse", **study)["nmse_hi_db"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sweep": {"link.slots": [1]}}, "link.slots is no key"),
        ({"sweep": {"antennas": [1]}}, "antennas is no key"),
        ({"sweep": {"channel.path": [1]}}, "path"),
        ({"sweep": {"estimation.atom": [1]}}, "atom"),
        ({"sweep": {"link.users": []}}, "at least one value"),
        ({"sweep": {"link.users, link.rf_chains": [1, 2]}}, r"a list \[users, rf_chains\]"),
        ({"sweep": {"link.users, link.rf_chains": [[1, 2]], "link.users": [1]}}, "named twice"),
        ({"sweep": {"link.users": [1, 0]}}, "users"),
        ({"sweep": [1, 2]}, "must map"),
        ({"test_distance_m": -1}, "test_distance_m"),
        ({"sizes": "lots"}, "size"),
        ({"dictionary": []}, "at least one"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_point_runs(changes, words):
    def never(y, W):
        pytest.fail("it ran")

    with pytest.raises(pol.InputError, match=words):
        pol.simulate(SCENE, never, **STUDY | changes)
