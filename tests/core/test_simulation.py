from dataclasses import replace

import numpy as np
import obvious
import pytest
from running import observations
from scipy.linalg import block_diag

import polardict as pol
from polardict.base.intervals import mean_interval, mean_interval_db, paired_gain_db
from polardict.config.models import Config
from polardict.estimation.calling.choice import Choice
from polardict.estimation.interface import Setup
from polardict.estimation.sparse.mirrored import correlator_for
from polardict.simulation import observations as drawing
from polardict.simulation import sharing
from polardict.simulation.contenders import contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment


def psomp_on(experiment, grid, atoms=1):
    setup = Setup(experiment.scene, experiment.link, pol.Dictionary(grid))
    return contender(Choice.of("psomp", {}), {"": setup}, "", atoms)


def psomp_drops(experiment, grid, drops, atoms=1):
    chosen = psomp_on(experiment, grid, atoms)
    return measure(chosen, experiment, drops, ("nmse", "se")).columns


def shared_files(folder, experiment, drops, grid):
    pilots, grams, energies = (folder / name for name in ("pilots", "grams", "energies"))
    atoms = Setup(experiment.scene, dictionary=pol.Dictionary(grid)).atoms()
    sharing.write_pilots(pilots, grams, experiment, drops)
    sharing.write_energies(energies, grams, experiment, drops, [atoms])
    return pilots, energies


def covariance(columns):
    return columns @ columns.conj().T / columns.shape[1]


def test_antenna_noise_has_the_papers_covariance_and_whitens(rng):
    link = pol.Link(users=3, rf_chains=4, pilot_slots=2, noise_dbm=-3)
    noise, A = obvious.antenna_pilots(rng, np.zeros((9, 100_000)), link, 0)
    variance = 10**-0.3 * 3
    expected = variance * block_diag(*(slot @ slot.T for slot in A.reshape(2, 4, 9)))
    np.testing.assert_allclose(covariance(noise), expected, atol=0.02)
    np.testing.assert_allclose(
        covariance(pol.whiten(noise, A, 4)[0]), variance * np.eye(8), atol=0.02
    )


@pytest.mark.parametrize("is_complex", [False, True])
def test_whitening_survives_dependent_rows(rng, is_complex):
    A = obvious.complex_normal(rng, 5, 3) if is_complex else rng.choice([-1.0, 1.0], (5, 3))
    A[1] = -A[0]
    h = obvious.complex_normal(rng, 3, 1)
    y, white = pol.whiten(A @ h, A, 5)
    kept = np.linalg.norm(white, axis=1) > 0
    assert kept.sum() == np.linalg.matrix_rank(A)
    np.testing.assert_allclose(white @ white.conj().T, np.diag(kept), atol=1e-10)
    np.testing.assert_allclose(y, white @ h, atol=1e-10)


@pytest.mark.parametrize("digital", [False, True])
def test_simulated_noise_has_the_variance_of_whitened_antenna_noise(digital):
    scene, link = pol.Scenario(pol.LinearArray(4)), pol.Link(users=3, rf_chains=4, pilot_slots=2)
    drawn = list(observations(Experiment(scene, link, 10, 16, seed=1, digital=digital), range(400)))
    noise = np.concatenate(
        [p.y - p.combiner[:, None] @ truth.channels for p, truth in drawn]
    ).swapaxes(1, 2)
    live = np.concatenate([p.combiner.any(axis=2) for p, _ in drawn])
    # What eq. (3) leaves in a measurement, when it is simulated literally and divided by √p·K.
    literal, A = obvious.antenna_pilots(np.random.default_rng(1), np.zeros((64, 20_000)), link, 10)
    variance = np.mean(np.abs(pol.whiten(literal, A, 4)[0] / (10**0.5 * link.users)) ** 2)
    variance /= link.pilot_slots if digital else 1
    assert drawn[0][0].noise_variance / variance == pytest.approx(1, abs=0.01)
    assert np.mean(np.abs(noise[live]) ** 2) / variance == pytest.approx(1, abs=0.015)
    assert digital or not live.all()
    assert not noise[~live].any()


def test_the_monte_carlo_agrees_with_a_literal_one(rng):
    scene, link = pol.Scenario(pol.LinearArray(12, 2, 20, 3)), pol.Link(2, 4, 3)
    grid = pol.level_curve_grid(scene, 40, pol.level_curve_beta(scene, 40, 70))
    W, power_dbm, errors = pol.steering(scene, grid), -8, []
    for _ in range(3000):
        h = obvious.channels(scene, scene.sample_positions(2, rng))
        y, A = obvious.antenna_pilots(rng, h, link, power_dbm)
        found = pol.psomp(y.T[..., None] / (2 * 10 ** (power_dbm / 20)), A, W, rf_chains=4)
        errors.append(
            np.mean(np.sum(np.abs(found.channel[..., 0].T - h) ** 2, 0) / np.sum(np.abs(h) ** 2, 0))
        )
    fast = psomp_drops(Experiment(scene, link, power_dbm, 4, seed=1), grid, range(3000))
    assert obvious.db(fast["nmse"].mean()) == pytest.approx(obvious.db(np.mean(errors)), abs=0.3)


def test_nmse_of_the_published_grid_matches_an_independent_implementation(paper, grid_4m):
    # The values are those of a literal NumPy reading of the paper, written apart from this code.
    # The tolerance is the two 95 % intervals together.
    for power_dbm, expected_db in [(0, 3.1), (15, -5.22)]:
        drops = psomp_drops(
            Experiment(paper, pol.Link(), power_dbm, 2, seed=1), grid_4m, range(768)
        )
        assert obvious.db(drops["nmse"].mean()) == pytest.approx(expected_db, abs=0.15)


@pytest.mark.parametrize(("realisations", "batch"), [(4, 16), (10, 4)])
def test_a_drop_has_the_same_numbers_in_any_chunk(paper, grid_4m, realisations, batch):
    experiment = Experiment(paper, pol.Link(), 10, realisations, seed=5, batch=batch)
    whole, tail = (psomp_drops(experiment, grid_4m, drops) for drops in (range(8), range(4, 8)))
    for name, values in whole.items():
        assert list(values[4:]) == list(tail[name])


def test_all_powers_meet_the_same_users_combiners_and_noise(paper):
    (low, truth), (high, _) = (
        next(observations(Experiment(paper, pol.Link(), p, 2, 1), range(2))) for p in (0, 20)
    )
    signal = low.combiner[:, None] @ truth.channels
    np.testing.assert_array_equal(low.combiner, high.combiner)
    np.testing.assert_allclose(low.y - signal, 10 * (high.y - signal), atol=1e-10)
    assert not np.array_equal(low.combiner[0], low.combiner[1])


def test_se_with_perfect_knowledge_of_two_users_solved_by_hand():
    # With h₁ = (1, 0), h₂ = (1, 1) and σ²/p = 1, MR has SINRs 1/2 and 4/3, and MMSE 2/3 and 3/2.
    h = np.array([[1.0, 1], [0, 1]])
    assert pol.sum_se(h[None], h, 1, combiner="mr") == pytest.approx(np.log2(3 / 2 * 7 / 3))
    assert pol.sum_se(h[None], h, 1, pre_log=0.95) == pytest.approx(0.95 * np.log2(5 / 3 * 5 / 2))


def test_se_with_gaussian_errors_matches_its_closed_form_from_few_realisations(rng):
    # With ĥ = h + e and e of variance s per antenna,
    # MR has SINR = g²/(g·s + (g + M·s)·σ²/p), g = ‖h‖².
    h, s, noise = obvious.complex_normal(rng, 6, 1), 2.0, 0.05
    g = np.sum(np.abs(h) ** 2)
    expected = np.log2(1 + g**2 / (g * s + (g + 6 * s) * noise))
    estimates = h + np.sqrt(s) * obvious.complex_normal(rng, 3000, 8, 6, 1)
    corrected, plain = (
        np.mean([pol.sum_se(e, h, noise, combiner="mr", jackknife=j) for e in estimates])
        for j in (True, False)
    )
    assert corrected == pytest.approx(expected, abs=0.04)
    assert plain > expected + 0.1


def test_the_default_count_of_realisations_has_converged(paper, grid_4m):
    few, many = (
        psomp_drops(Experiment(paper, pol.Link(), 15, r, 1), grid_4m, range(32))
        for r in (Config().samples.realisations, 128)
    )
    for name in ("se_mr", "se_mmse"):
        assert few[name].mean() == pytest.approx(many[name].mean(), abs=0.15)


def test_intervals_cover_the_truth_nineteen_times_in_twenty(rng):
    covered = []
    for _ in range(2000):
        first = rng.gamma(4, 0.25, 60)
        second = first * rng.uniform(0.3, 0.7, 60)
        intervals = (mean_interval(first), mean_interval_db(first), paired_gain_db(first, second))
        truths = (1, 0, obvious.db(2))
        covered.append(
            [low <= truth <= high for (_, low, high), truth in zip(intervals, truths, strict=True)]
        )
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.017)


@pytest.mark.parametrize(("chains", "antennas"), [(8, 8), (12, 8), (24, 24), (40, 16)])
def test_whitening_is_accurate_in_single_precision_with_a_chain_per_antenna(rng, chains, antennas):
    A = obvious.signs(rng, 300 * chains, antennas).astype(np.float32)
    h = obvious.complex_normal(rng, antennas, 1).astype(np.complex64)
    y, white = pol.whiten(A @ h, A, chains)
    slots = white.reshape(300, chains, antennas)
    ranks = np.linalg.matrix_rank(np.sign(A).astype(float).reshape(slots.shape))
    assert list(slots.any(axis=2).sum(axis=1)) == list(ranks)
    np.testing.assert_allclose(
        slots @ slots.mT, slots.any(axis=2)[..., None] * np.eye(chains), atol=2e-5
    )
    assert np.median(np.abs(y - white @ h)) < 1e-6


def test_users_of_one_drop_never_share_a_spot(paper, rng):
    spots = paper.sample_positions(10, rng)
    twins = np.repeat(spots, 5, axis=0) + 1e-3 * rng.standard_normal((50, 3))
    experiment = Experiment(pol.Scenario(region=pol.Site(twins)), pol.Link(), 15, 2, seed=1)
    for index in range(20):
        gaps = np.linalg.norm(experiment.drop(index).positions[:, None] - spots, axis=2)
        assert sorted(gaps.argmin(axis=1)) == list(range(10))
    with pytest.raises(pol.InputError, match="11 users need as many different spots"):
        experiment.scene.drop_positions(11, rng)


@pytest.mark.parametrize(
    ("combiner", "values"), [("signs", 2), ("1-bit", 2), ("3-bit", 8), ("phases", None)]
)
@pytest.mark.parametrize("noise_at", ["antennas", "outputs"])
def test_combiners_and_noise_are_as_the_link_says(combiner, values, noise_at):
    scene = pol.Scenario(pol.LinearArray(16), band=pol.Band(5, 3))
    link = pol.Link(2, 4, 3, combiner=combiner, noise_at=noise_at)
    pilots, truth = next(observations(Experiment(scene, link, None, 4, 1, snr_db=7), range(32)))
    A = pilots.combiner
    noise = pilots.y - A[:, None] @ truth.channels
    assert np.mean(np.abs(truth.channels) ** 2) == pytest.approx(1)
    assert obvious.db(np.mean(np.abs(noise) ** 2)) == pytest.approx(-7, abs=0.15)
    if noise_at == "antennas":
        np.testing.assert_allclose(A[0, :4] @ A[0, :4].T.conj(), np.eye(4), atol=1e-5)
    else:
        np.testing.assert_allclose(np.abs(A), 0.25, rtol=1e-5)
        distinct = len(np.unique(A.round(4) + 0))
        assert distinct == values if values else distinct > 1000


def test_se_over_a_band_is_the_mean_over_its_subcarriers():
    scene, link = pol.Scenario(pol.LinearArray(12), band=pol.Band(30, 4)), pol.Link(3, 3, 4)
    experiment = Experiment(scene, link, 20, 4, seed=3)
    grid = scene.sample_positions(80, 1)
    pilots, truth = next(observations(experiment, range(1)))
    estimates = psomp_on(experiment, grid).estimator.estimate(pilots).channel
    H, noise = truth.channels[0], link.noise_to_power(20)
    each = [pol.sum_se(estimates[..., s].mT, H[..., s].T, noise) for s in range(4)]
    columns = psomp_drops(experiment, grid, range(1))
    assert np.ptp(each) > 0.1
    assert pol.sum_se(estimates, H, noise) == pytest.approx(np.mean(each))
    assert columns["se_mmse"][0] == pytest.approx(link.pre_log * np.mean(each))
    assert columns["nmse"][0] == pytest.approx(obvious.nmse(estimates, H).mean())


@pytest.mark.parametrize(
    ("atoms", "realisations", "link"),
    [
        (1, 4, pol.Link()),
        (3, 4, pol.Link(combiner="phases")),
        (2, 20, pol.Link()),
        (1, 4, pol.Link(pilot_slots=2)),
        (1, 4, pol.Link(pilot_slots=5)),
    ],
)
def test_shared_work_changes_no_digit(paper, grid_4m, tmp_path, atoms, realisations, link):
    experiment, drops = Experiment(paper, link, 5, realisations, seed=2, batch=8), range(2, 6)
    found = []
    for files in (shared_files(tmp_path, replace(experiment, power_dbm=0), drops, grid_4m), ()):
        with sharing.SharedWork(files) as work:
            found.append(
                psomp_drops(replace(experiment, recall=work.recall), grid_4m, drops, atoms)
            )
    np.testing.assert_equal(*found)
    for name, values in psomp_drops(experiment, grid_4m, drops, atoms).items():
        np.testing.assert_allclose(found[0][name], values, rtol=1e-4)


@pytest.mark.parametrize("is_shared", [False, True])
def test_psomps_time_has_all_its_work_and_no_drawing(
    paper, grid_4m, tmp_path, monkeypatch, is_shared
):
    # A clock that only these steps move.
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])

    def taking(seconds, owner, name):
        def timed(*arguments, step=getattr(owner, name)):  # noqa: B008
            now[0] += seconds
            return step(*arguments)

        monkeypatch.setattr(owner, name, timed)

    taking(1, sharing, "back_project")
    taking(1000, drawing, "draw_slots")
    experiment, drops = Experiment(paper, pol.Link(), 5, 4, seed=2, batch=8), range(2)
    setup = Setup(paper, pol.Link(), pol.Dictionary(grid_4m))
    taking(10, type(correlator_for(setup.atoms())), "energies_by_gram")
    with sharing.SharedWork(shared_files(tmp_path, experiment, drops, grid_4m) * is_shared) as work:
        recalling, chosen = (
            replace(experiment, recall=work.recall),
            psomp_on(experiment, grid_4m, 2),
        )
        found = measure(chosen, recalling, drops, ["nmse"], lambda: now[0])
    assert found.seconds.sum() + work.seconds == 12


@pytest.mark.parametrize("noise_at", ["antennas", "outputs"])
def test_a_link_takes_the_users_own_matrix(rng, noise_at):
    scene, seen = pol.Scenario(pol.LinearArray(8)), []
    A = np.fft.fft(np.eye(8)) / 8**0.5
    link = pol.Link(1, 4, 2, combiner=A, noise_at=noise_at)
    assert replace(link, users=2).users == 2
    np.testing.assert_allclose(pol.draw_pilots(scene, np.ones((8, 1)), link, snr_db=0).A, A)

    def inverse(y, A):
        seen.append(A)
        return A.conj().T @ y

    table = pol.simulate(scene, [inverse, "psomp"], link=link, snrs_db=20, drops=40)
    np.testing.assert_allclose(seen, [A] * 240, atol=1e-6)
    assert table["nmse_db"][0] == pytest.approx(-20, abs=0.3)
    with pytest.raises(pol.InputError, match="pilot_slots = 100; this one is"):
        pol.Link(combiner=A)
    with pytest.raises(pol.InputError, match="8 columns, but the array 129"):
        pol.draw_pilots(pol.Scenario(), np.ones((129, 1)), link, snr_db=0)


@pytest.mark.parametrize("combiner", ["signs", "phases"])
def test_the_size_of_a_batch_changes_no_draw(combiner):
    scene, link = pol.Scenario(pol.LinearArray(7)), pol.Link(2, 3, 3, combiner=combiner)
    whole, *others = (
        np.concatenate(
            [p.y for p, _ in observations(Experiment(scene, link, 0, 21, 1, n), range(2))]
        )
        for n in (128, 16, 4, 1)
    )
    for other in others:
        np.testing.assert_allclose(other, whole, rtol=1e-3)
