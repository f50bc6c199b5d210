"""What every estimator must do, the user's included."""

import os
from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.base import parallel
from polardict.estimation.registry import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::polardict.AssumptionWarning")
# One ray from so far that plane waves fit it too, through more rows than antennas.
SCENE = pol.Scenario(pol.LinearArray(16, 0.5, 28, 2), pol.Sector(8, 12), pol.Band(0.1, 3))
LINK, SNR_DB = pol.Link(1, 4, 8, noise_at="outputs"), 20
# Least squares leaves σ²·M/(P − M), which is −20 dB here. The rest may lose 5 dB to it.
FLOOR_DB = -15


def mine(y, A):
    return np.linalg.pinv(A) @ y


FROM_PILOTS = [n for n, m in ESTIMATORS.items() if not (m.sees_truth or m.digital)]
every_estimator = pytest.mark.parametrize("estimator", [*FROM_PILOTS, mine])


def case(rng, users=6, scene=SCENE, **link):
    H = pol.draw_channels(scene, users, rng=rng).channels
    return H, pol.draw_pilots(scene, H, replace(LINK, **link), rng, snr_db=SNR_DB)


def run(estimator, y, A, variance, scale=1, scene=SCENE, **settings):
    training = scale * pol.draw_channels(scene, 200, rng=5).channels
    found = pol.estimate(scene, y, A, estimator, variance, training=training, **settings)
    assert isinstance(found, pol.Estimate)
    return found.channel


@every_estimator
@pytest.mark.parametrize("combiner", ["signs", "phases"])
def test_an_easy_case_is_solved(rng, estimator, combiner):
    H, pilots = case(rng, combiner=combiner)
    found = run(estimator, pilots.y, pilots.A, pilots.noise_variance)
    assert obvious.db(pol.nmse(found, H).mean()) < FLOOR_DB


@every_estimator
def test_users_are_estimated_alike_in_any_batch(rng, estimator):
    (H, first), (_, second) = case(rng), case(rng)
    variance = first.noise_variance
    together = run(estimator, first.y.reshape(2, 3, 32, 3), first.A, variance)
    assert together.shape == (2, 3, 16, 3)
    alone = run(estimator, first.y[4], first.A, variance)
    assert alone.shape == H[4].shape
    assert pol.nmse(alone, together[1, 1]) < 1e-4
    own = run(estimator, [second.y[0], first.y[4]], [second.A, first.A], [1.5 * variance, variance])
    assert pol.nmse(own[1], alone) < 1e-4


@every_estimator
@pytest.mark.parametrize("scale", [1e-4, 1e9j])
def test_the_units_of_y_do_not_matter(rng, estimator, scale):
    _, pilots = case(rng, users=2)
    if estimator == "posterior_mean":  # Its prior knows the path loss, but no phase.
        scale /= abs(scale)
    plain = run(estimator, pilots.y, pilots.A, pilots.noise_variance)
    variance = abs(scale) ** 2 * pilots.noise_variance
    scaled = run(estimator, scale * pilots.y, pilots.A, variance, scale)
    assert pol.nmse(scaled / scale, plain).max() < 1e-4


@every_estimator
def test_no_signal_gives_no_channel(rng, estimator):
    H, pilots = case(rng, users=2)
    found = run(estimator, 0 * pilots.y, pilots.A, pilots.noise_variance)
    assert np.abs(found).max() < 1e-6 * np.abs(H).max()


@every_estimator
def test_known_gains_are_allowed_for(rng, estimator):
    scene = replace(SCENE, gains=np.exp(2j * np.pi * rng.random(16)) * rng.uniform(0.8, 1.2, 16))
    H, pilots = case(rng, scene=scene)
    found = run(estimator, pilots.y, pilots.A, pilots.noise_variance, scene=scene)
    assert obvious.db(pol.nmse(found, H).mean()) < FLOOR_DB
    ideal = pol.draw_channels(SCENE, 1, rng=1).channels
    drawn = pol.draw_channels(scene, 1, rng=1).channels
    np.testing.assert_allclose(drawn, scene.gains[:, None] * ideal)


@pytest.mark.parametrize("name", sorted(ESTIMATORS.keys() - FROM_PILOTS))
def test_those_that_need_more_than_pilots_say_so_and_run_in_a_study(rng, name):
    _, pilots = case(rng)
    with pytest.raises(pol.InputError, match="needs more than Y and A"):
        pol.estimate(SCENE, pilots.y, pilots.A, name)
    metric, grid = "se" if name == "perfect_csi" else "nmse", SCENE.sample_positions(99, 1)
    table = pol.simulate(
        SCENE, name, link=LINK, snrs_db=SNR_DB, drops=4, metric=metric, dictionary=grid, atoms=2
    )
    # One user with the true channel has the rate log₂(1 + M·SNR).
    expected = LINK.pre_log * np.log2(1 + 16 * 100)
    assert (
        table["nmse_db"][0] < FLOOR_DB
        if metric == "nmse"
        else np.allclose(table["sum_se"], expected)
    )


@pytest.mark.parametrize("users", [1, 45, 129])
def test_a_function_takes_any_number_of_users_and_needs_no_noise(paper, rng, users):
    H, A = obvious.complex_normal(rng, users, 129, 1), obvious.signs(rng, 140, 129)
    np.testing.assert_allclose(pol.estimate(paper, A @ H, A, mine).channel, H, atol=1e-9)
    with pytest.raises(pol.InputError, match="needs the noise variance"):
        pol.estimate(paper, A @ H, A, lambda y, A, noise_variance: y)
    assert not pol.estimate(
        paper, A @ H, A, lambda y, A, noise_variance=0: noise_variance * A.T @ y
    ).channel.any()


def test_a_dictionary_is_taken_in_any_form(paper, rng):
    made = pol.design(paper, "far_field", 200, seed=1)
    users, W = paper.sample_positions(50, rng), made.matrix(paper)
    y, A = pol.channels(paper, users[:1]), np.eye(129)
    for form in (made, made.grid, 3 * W, pol.Dictionary(bare_matrix=W)):
        assert pol.nmse_opt(paper, form, users) == pytest.approx(
            pol.nmse_opt(paper, W, users), abs=1e-4
        )
        assert pol.coherence(paper, form) == pytest.approx(pol.coherence(paper, W), abs=1e-4)
        found = pol.estimate(paper, y, A, "psomp", dictionary=form, atoms=3)
        assert pol.nmse(found, pol.psomp(y, A, W, 3).channel) < 1e-9
        assert pol.gridless(paper, y, A, form).shape == y.shape
    assert (
        pol.nmse(pol.psigw(paper, y, A, made, 1), pol.psigw(paper, y, A, made.grid, 1).channel) == 0
    )
    np.testing.assert_array_equal(pol.steering(paper, made), W)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, A: pol.estimate(SCENE, y, A, "psmop"), "estimator must be"),
        (lambda y, A: pol.estimate(SCENE, y, A, "psomp", atom=3), "unknown setting atom"),
        (lambda y, A: pol.estimate(SCENE, y, A, "lmmse", 1), "training=H"),
        (lambda y, A: pol.estimate(SCENE, y, A, "lmmse"), "noise variance"),
        (lambda y, A: pol.estimate(SCENE, y, [A, A]), "one for each"),
        (lambda y, A: pol.estimate(SCENE, y, A, "paths", [1, 2]), "one for each"),
        (lambda y, A: pol.estimate(SCENE, y.mT, A), "y must be"),
        (lambda y, A: pol.estimate(y, A, "paths"), "must be a Scenario"),
        (lambda y, A: pol.estimate(SCENE, y, A, "psomp", dictionary=1j * A), "M = 16"),
        (lambda y, A: pol.estimate(SCENE, y, A, "psomp", dictionary="W"), "numbers"),
        (lambda y, A: pol.estimate(SCENE, y, A, "psigw", dictionary=A.T + 0j), "grid points"),
        (lambda y, A: pol.estimate(SCENE, y, A, lambda Y, Phi: Y), "unknown argument 'Phi'"),
        (lambda y, A: pol.estimate(SCENE, y, A, lambda y: y), "must return"),
        (lambda y, A: pol.estimate(SCENE, y, A, 3), "not a Python function"),
        (lambda y, A: pol.estimate(SCENE, y, A, cores=0), "cores"),
        (lambda y, A: pol.psomp(y, A, pol.design(SCENE, "far_field", 9)), "steering"),
        (lambda y, A: pol.design(SCENE, "far_field", 9, sead=1), "unknown setting sead"),
        (lambda y, A: pol.nmse(y, y[0]), "must both be"),
        (lambda y, A: pol.nmse(y, 0 * y), "no NMSE"),
        (lambda y, A: pol.draw_pilots(SCENE, y, snr_db=1), "H must be"),
        (lambda y, A: pol.draw_pilots(SCENE, y[:, :16]), "either snr_db or power_dbm"),
        (lambda y, A: pol.simulate(SCENE, mine), "either snrs_db or powers_dbm"),
        (lambda y, A: pol.simulate(SCENE, mine, snrs_db=0, path=3), "not path"),
    ],
)
def test_bad_calls_are_named(rng, call, message):
    _, pilots = case(rng)
    with pytest.raises(pol.InputError, match=message):
        call(pilots.y, pilots.A)


@pytest.mark.parametrize("snr_db", [-5, 10, 25])
def test_psomp_finds_about_the_best_count_unasked(rng, snr_db):
    scene = pol.Scenario(pol.LinearArray(64, 0.5, 28, 0), pol.Sector(2, 9), pol.Band(0.1, 8))
    H = pol.draw_channels(scene, 60, "multipath", rng, paths=4).normalised().channels
    pilots = pol.draw_pilots(scene, H, pol.Link(1, 4, 10), rng, snr_db=snr_db)
    unasked, *given = (
        obvious.db(pol.nmse(pol.estimate(scene, pilots.y, pilots.A, "psomp", atoms=n), H).mean())
        for n in (None, 1, 2, 4, 8, 12, 20)
    )
    assert unasked < min(given) + 1


def test_calls_share_their_workers_but_not_their_work(monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    with parallel.same_workers():
        first, second = (
            set(parallel.spread(lambda _, n=n: (n, os.getpid()), range(4), cores=2)) for n in (1, 2)
        )
    assert len(first) == 2
    assert {(2, process) for _, process in first} == second


def test_other_processes_take_part_unless_a_job_has_one_core(monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    assert len(set(parallel.spread(lambda _: os.getpid(), range(4), cores=2))) == 2
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(parallel.spread(lambda _: os.getpid(), range(4))) == {os.getpid()}
