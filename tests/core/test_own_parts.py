"""Users' combiners, designs and estimators' arguments, from Python."""

import numpy as np
import pytest

import polardict as pol

ONE_TONE = pol.Scenario(pol.LinearArray(16, 0.5, 28, 2), pol.Sector(1, 4))
BAND = pol.Scenario(ONE_TONE.array, ONE_TONE.region, pol.Band(0.2, 4))
STUDY = {"link": pol.Link(2, 4, 3), "snrs_db": 10, "drops": 4, "realisations": 2}
ROWS = np.fft.fft(np.eye(16))[:12] / 4


def random_users(scene, size, rng, lift_m=0.0):
    return scene.sample_positions(size, rng) + np.array([0, 0, lift_m])


def nmse_db(scene, estimator, **changes):
    return list(pol.simulate(scene, estimator, **STUDY | changes)["nmse_db"])


def test_a_function_that_gives_one_matrix_is_that_matrix():
    found = [
        nmse_db(BAND, "least_squares", link=pol.Link(2, 4, 3, combiner=combiner))
        for combiner in (ROWS, lambda: ROWS, lambda shape: ROWS.reshape(shape))
    ]
    assert found[0] == pytest.approx(found[1]) == found[2]
    assert found[0] != pytest.approx(nmse_db(BAND, "least_squares"))


def test_a_combiner_is_drawn_anew_for_each_realisation_and_shared_by_estimators():
    def rows(scene, rng, shape):
        assert (scene.array.antennas, shape) == (16, (3, 4, 16))
        return np.exp(2j * np.pi * rng.random(shape)) / 4

    seen = {"a": [], "b": []}
    spies = {n: lambda y, A, n=n: seen[n].append(A.tobytes()) or A.conj().T @ y for n in seen}
    link = pol.Link(2, 4, 3, combiner=rows, noise_at="outputs")
    pol.simulate(ONE_TONE, spies, **STUDY | {"link": link})
    assert seen["a"] == seen["b"]
    assert len(set(seen["a"])) == 4 * 2


@pytest.mark.parametrize(
    ("combiner", "words"),
    [
        (lambda: ROWS.T, r"\(3, 4, 16\) or \(P, M\) = \(12, 16\)"),
        (lambda: ROWS * np.nan, "NaN"),
        (lambda: 0 * ROWS, "only zeros"),
        (lambda antennas: ROWS, "unknown argument 'antennas'; take any of scene, rng, shape"),
    ],
)
def test_a_wrong_combiner_is_named(combiner, words):
    with pytest.raises(pol.InputError, match=words):
        nmse_db(BAND, "least_squares", link=pol.Link(2, 4, 3, combiner=combiner))


def test_rows_that_would_change_the_snr_are_named():
    link = pol.Link(2, 4, 3, combiner=lambda: 4 * ROWS, noise_at="outputs")
    with pytest.warns(pol.AssumptionWarning, match="adds 12 dB"):
        nmse_db(BAND, "least_squares", link=link)


@pytest.mark.parametrize("scene", [ONE_TONE, BAND])
def test_one_body_serves_one_carrier_and_a_band(scene):
    def any_band(Y, A):
        assert Y.shape == (2, 12, scene.subcarriers)
        return np.linalg.pinv(A) @ Y

    assert nmse_db(scene, any_band) == pytest.approx(nmse_db(scene, "least_squares"), abs=1e-3)


def test_rng_repeats_and_differs_between_calls():
    draws = []

    def dithered(y, A, rng):
        draws.append(rng.random())
        return A.T @ y

    nmse_db(ONE_TONE, dithered), nmse_db(ONE_TONE, dithered)
    assert draws[:8] == draws[8:]
    assert len(set(draws)) == 8


def test_older_functions_get_no_new_arguments():
    def older(y, A, rng="mine", **rest):
        assert (rng, y.shape, "Y" in rest) == ("mine", (12, 2), False)
        return A.T @ y

    assert np.isfinite(nmse_db(ONE_TONE, older)).all()


def test_a_design_function_takes_a_seed_and_its_own_arguments():
    grid = pol.design(BAND, random_users, 20).grid
    assert grid.shape == (20, 3)
    lifted = pol.design(BAND, random_users, 20, lift_m=1).grid
    np.testing.assert_allclose(lifted - grid, [[0, 0, 1]] * 20)
    assert not np.allclose(pol.design(BAND, random_users, 20, seed=5).grid, grid)
    with pytest.raises(pol.InputError, match="no argument 'lift'"):
        pol.design(BAND, random_users, 20, lift=1)


def test_each_of_several_dictionaries_gives_what_it_gives_alone():
    grid = pol.design(BAND, "far_field", 24).grid
    given = {"mine": random_users, "theirs": "polar_domain", "fixed": grid}
    both = ["psomp", "least_squares"]
    table = pol.simulate(BAND, both, dictionary=given, sizes=["2M", 64], **STUDY)
    assert list(table["estimator"]).count("least_squares") == 1
    rows = table[table["estimator"] == "psomp"]
    assert list(rows["design"]) == ["mine", "mine", "theirs", "theirs", "fixed"]
    alone = [pol.design(BAND, one, q) for one in (random_users, "polar_domain") for q in (32, 64)]
    expected = [nmse_db(BAND, "psomp", dictionary=one)[0] for one in [*alone, grid]]
    assert list(rows["nmse_db"]) == pytest.approx(expected)


def test_a_benchmark_takes_a_dictionary_and_keeps_its_own_row():
    sizes = []

    def matched(Y, A, W):
        sizes.append(W.shape[1])
        return 0.1 * A.conj().T @ Y

    table = pol.benchmark("paper", dictionary={"few": random_users}, size=30, quick=True)
    at_10_db = table[table["snr_db"] == 10].groupby("estimator")["nmse_db"].min()
    assert at_10_db["psomp"] + 3 < at_10_db["P-SOMP on few"] < 0
    pol.benchmark("paper", matched, dictionary=random_users, size=30, quick=True)
    assert set(sizes) == {30}
    with pytest.raises(pol.InputError, match="none of these estimators uses the dictionary"):
        pol.benchmark("paper", "least_squares", dictionary=random_users)
