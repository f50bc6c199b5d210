"""Dead rows, tones and antennas are named, and change no method's score."""

import json
import warnings

import numpy as np
import pytest
from captures import FILE, FREQUENCIES, LINE, SCENE, A, H, Y, error_db, noise, waves
from running import NMSE, command

import polardict as pol
from polardict.estimation.preprocessing.screening import screened
from polardict.tables.reading import read_table

CHAIN = np.arange(20) % 4 == 2
GUARDS = np.isin(np.arange(16), [0, 1, 8, 15])
DC = np.arange(16) == 8
FILLS = {"zero": 0, "nan": np.nan, "stuck": 0.7 - 0.2j, "noise": noise(20, 16)[::-1]}


def pseudo_inverse(y, A):
    return np.linalg.pinv(A) @ y


@pytest.mark.parametrize("fill", FILLS)
def test_a_dead_chain_is_left_out(fill):
    with pytest.warns(pol.AssumptionWarning, match="rows 3, 7, 11, 15, 19 of 20"):
        found = pol.estimate(SCENE, np.where(CHAIN[:, None], FILLS[fill], Y), A, pseudo_inverse)
    np.testing.assert_allclose(found.channel, pseudo_inverse(Y[~CHAIN], A[~CHAIN]), atol=1e-9)


@pytest.mark.parametrize(("dead", "named"), [(GUARDS, "tones 1–2, 9, 16 of"), (DC, "tone 9 of")])
@pytest.mark.parametrize("fill", [*FILLS, "loud"])
def test_guard_tones_are_left_out(fill, dead, named):
    junk = FILLS.get(fill, 500 * noise(20, 16) * (1 + 30 * DC))
    with pytest.warns(pol.AssumptionWarning, match=named):
        found = pol.estimate(SCENE, np.where(dead, junk, Y), A, pseudo_inverse)
    np.testing.assert_allclose(found.channel, pseudo_inverse(Y, A) * ~dead, atol=1e-9)


def test_each_user_has_gaps_of_their_own_and_the_fit_keeps_its_shapes():
    y = np.array([Y * ~CHAIN[:, None], Y * ~GUARDS])
    with pytest.warns(pol.AssumptionWarning, match="left out"):
        fit = pol.fit_paths(SCENE, y, A)
    assert error_db(fit.channel, np.array([H, H * ~GUARDS])) < -35
    np.testing.assert_allclose(fit.residual[1], y[1] - A @ fit.channel[1], atol=1e-5)
    assert fit.subcarrier_gains.shape[-1] == fit.specular.shape[-1] == 16
    with pytest.raises(pol.InputError, match="other than in a few whole rows"):
        pol.fit_paths(SCENE, np.where(CHAIN[:, None] & GUARDS, np.nan, Y), A)


@pytest.mark.filterwarnings("error")
def test_fades_beams_and_coarse_converters_are_not_taken_for_dead(rng):
    beams = np.fft.fft(np.eye(32)) / 32**0.5
    for bandwidth_ghz in (0, 0.02, 0.4):
        scene = pol.Scenario(LINE, band=pol.Band(bandwidth_ghz, 16))
        for channel in (
            pol.draw_channels(scene, 30, "multipath", rng, paths=2).normalised().channels
        ):
            y = A @ channel + noise(20, 16)
            for pilots, combiner in ((y, A), (beams @ channel, beams), (np.sign(y.real) + 0j, A)):
                rows, tones = screened(pilots[None], combiner[None], scene.frequencies_hz)
                assert not rows.any()
                assert not tones.any()


def test_rayleigh_rows_on_one_carrier_seldom_look_like_a_silent_chain(rng):
    users = rng.standard_normal((400, 1, 256, 2)).view(complex)
    with warnings.catch_warnings(action="ignore"):
        found = [screened(y, np.ones((1, 256, 8)), np.ones(1))[0].any() for y in users]
    # The screen allows itself 1 in 1,000, which gives over 3 of 400 less than once in 1,000.
    assert sum(found) <= 3


def test_a_dead_chain_does_not_spoil_its_slot_in_whitening(run):
    y = A @ (H + noise(32, 16)) * (np.arange(20) % 4 > 0)[:, None]
    assert error_db(run.estimate("--whiten", 4, Y=y)["H"], H) < -35
    assert "rows 1, 5, 9, 13, 17 of 20" in run.warnings
    with pytest.warns(pol.AssumptionWarning, match="rows 1, 5"):
        white, combiner = pol.whiten(y, A, 4)
    assert error_db(combiner @ H, white) < -24


@pytest.mark.parametrize("estimator", ["paths", "least_squares"])
def test_a_noise_variance_above_all_the_power_is_named(estimator):
    with pytest.warns(pol.AssumptionWarning, match="exceeds all of Y's power"):
        pol.estimate(SCENE, 1e-5 * Y, A, estimator, 0.0025)


USERS = np.c_[np.linspace(3, 9, 12), np.linspace(-4, 3, 12) ** 2 - 5, np.zeros(12)]
SITE = {name: FILE[name] for name in ("freqs", "fc", "ant_pos")} | {"ue_pos": USERS}
CHANNELS = np.array([waves(sources=np.array([user, user * [1, -1, 1]])) for user in USERS])
ANTENNAS = np.isin(np.arange(32), [0, 17])[:, None]
LINK = ["link.users=2", "link.rf_chains=4", "link.pilot_slots=4", "link.snrs_db=15"]


@pytest.mark.parametrize("fill", [0, np.nan, noise(12, 32, 16)], ids=["zero", "nan", "noise"])
def test_a_file_of_channels_loses_its_dead_tones_and_masks_its_dead_antennas(fill, tmp_path):
    np.savez(tmp_path / "a.npz", H=np.where(ANTENNAS | GUARDS, fill, CHANNELS), **SITE)
    with pytest.warns(pol.AssumptionWarning) as caught:
        found = pol.load_channels(tmp_path / "a.npz")
    antennas, tones = (str(warning.message) for warning in caught)
    assert "antennas 1, 18 of 32" in antennas
    assert "tones 1–2, 9, 16 of 16" in tones
    np.testing.assert_array_equal(found.channels, (CHANNELS * ~ANTENNAS)[..., ~GUARDS])
    np.testing.assert_array_equal(found.scene.frequencies_hz, FREQUENCIES[~GUARDS])
    np.testing.assert_array_equal(found.scene.gains, ~ANTENNAS[:, 0])


def test_no_method_is_scored_on_dead_parts(run):
    np.savez("site.npz", H=CHANNELS * ~ANTENNAS * ~GUARDS, **SITE)
    run("dataset", "-o", "d.npz", "--count", 4, "--set", "channel.model=site.npz", *LINK)
    np.save("mine.npy", np.load("d.npz")["H"] * 0.9 + ANTENNAS)
    run("score", "d.npz", "mine.npy", "--estimators", "paths,lmmse", "--json")
    mine, paths, lmmse = json.loads(run.out)["scores"]
    assert mine["nmse_db"] == pytest.approx(-20, abs=1e-3)
    # Two paths have 10 real unknowns, and the pilots 192 values at 15 dB: about -30 dB.
    assert paths["nmse_db"] < -26
    assert lmmse["nmse_db"] < 0
    assert "antennas 1, 18" in run.warnings


def test_pilots_and_the_channels_to_learn_from_may_share_their_guards(run):
    np.savez("site.npz", H=CHANNELS * ~GUARDS, **SITE)
    words = ["--estimator", "lmmse", "--noise-variance", 0.0025, "--set", "channel.model=site.npz"]
    out = run.estimate(*words, *LINK, Y=Y * ~GUARDS)
    assert error_db(out["H"], H * ~GUARDS) < -1


@pytest.mark.system
def test_a_run_allows_for_dead_parts(run, tmp_path):
    np.savez("site.npz", H=CHANNELS * ~ANTENNAS * ~GUARDS, **SITE)
    keys = ["dictionary.designs=far_field", "dictionary.sizes=2M", "samples.drops=4", *LINK]
    keys += [
        "channel.model=site.npz",
        "estimation.estimators=psomp,paths",
        "samples.realisations=2",
    ]
    assert (
        "tones 1–2"
        in command("polardict", "run", "--quick", "--set", *keys, "--", NMSE, cwd=".").stderr
    )
    assert (
        read_table(tmp_path / "results" / "tables", "nmse")
        .set_index("estimator")
        .loc["paths", "nmse_db"]
        < -26
    )
