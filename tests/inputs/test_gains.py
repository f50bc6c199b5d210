"""`polardict calibrate`, and `array.gains_file` in every command."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from captures import FILE, FREQUENCIES, LINE, A, H, error_db, noise, waves
from running import NMSE, command
from scipy import io

import polardict as pol
from polardict.exchange.meanings.gains import read_gains
from polardict.tables.reading import read_table

RNG = np.random.default_rng(4)
GAINS = 10 ** (RNG.normal(0, 1, 32) / 20) * np.exp(2j * np.pi * RNG.random(32))
USERS = np.c_[RNG.uniform(3, 9, 6), RNG.uniform(-4, 4, 6), np.zeros(6)]
CHANNELS = np.array([waves(sources=np.array([user, [6, 2 - user[1], 0]])) for user in USERS])
KEYS = ["array.antennas=32", "array.spacing_wavelengths=0.5", "link.users=2", "link.snrs_db=20"]
KEYS += ["link.rf_chains=4", "link.pilot_slots=4", "array.gains_file=g.npy"]


def test_gains_from_known_positions_in_a_turned_world_mend_a_new_user(run):
    turn, origin = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]), [40, -7, 3]
    world = {"ant_pos": LINE.positions_m @ turn + origin, "ue_pos": USERS @ turn + origin}
    y = A * GAINS @ CHANNELS + noise(6, 20, 16)
    y[..., 8] = y[:, 5] = 0
    io.savemat("pilots.mat", FILE | world | {"Y": y.transpose(1, 2, 0).conj(), "A": A.conj()})
    Path("config.yaml").write_text("array: {gains_file: g.mat}\nchannel: {conjugate: true}\n")
    run("calibrate", "pilots.mat", "-o", "g.mat", "--cores", 1)
    assert "32 gains from 6 users, at known positions" in run.out
    found = io.loadmat("g.mat")["gains"][:, 0]
    assert abs(np.vdot(found, GAINS)) > 0.999 * np.linalg.norm(found) * np.linalg.norm(GAINS)
    channel = (GAINS[:, None] * H).conj()
    assert error_db(run.estimate(Y=A @ channel + noise(20, 16))["H"], channel) < -28


SURVEY = FILE | {"Y": A * GAINS @ CHANNELS + noise(6, 20, 16), "ue_pos": USERS}


@pytest.mark.parametrize("kind", ["npz", "mat", "h5"])
def test_the_checks_figure_is_printed_and_its_error_reaches_the_forecast(run, kind):
    np.savez("survey.npz", **SURVEY)
    run("calibrate", "survey.npz", "-o", f"g.{kind}")
    assert "6 users that they were not learnt on to -2" in run.out
    assert not run.warnings
    gains = read_gains(Path(f"g.{kind}"), LINE)[0]
    np.save("bare.npy", gains)
    aware, bare = (
        run.estimate("--set", f"array.gains_file={name}", Y=A * GAINS @ H + noise(20, 16))
        for name in (f"g.{kind}", "bare.npy")
    )
    assert 1e-5 < gains.gain_error_variance < 1e-2
    added = aware["expected_nmse"] - bare["expected_nmse"]
    assert added == pytest.approx(gains.gain_error_variance)
    assert aware["position_uncertainty_m"] > bare["position_uncertainty_m"]


@pytest.mark.parametrize("kind", ["mat", pytest.param("h5", marks=pytest.mark.system)])
def test_delays_are_kept_in_the_file_and_mend_a_new_user(run, kind):
    delays_s = np.random.default_rng(5).normal(0, 8e-9, 32)
    gains = GAINS[:, None] * np.exp(-2j * np.pi * np.outer(delays_s, FREQUENCIES - 3e9))
    np.savez("survey.npz", **SURVEY | {"Y": A @ (gains * CHANNELS) + noise(6, 20, 16)})
    run("calibrate", "survey.npz", "-o", f"g.{kind}")
    assert "Each has a delay too" in run.out
    assert np.std(read_gains(Path(f"g.{kind}"), LINE)[0].delays_s - delays_s) < 4e-10
    found = run.estimate("--set", f"array.gains_file=g.{kind}", Y=A @ (gains * H) + noise(20, 16))
    assert error_db(found["H"], gains * H) < -28
    assert not run.warnings


@pytest.mark.system
def test_a_failed_check_is_told_again_where_its_gains_are_used(run):
    np.savez("survey.npz", **SURVEY | {"ue_pos": np.roll(USERS, 1, axis=0)})
    run("calibrate", "survey.npz", "-o", "g.npz", "--json")
    assert json.loads(run.out)["doubtful"]
    assert "not learnt on only to" in run.warnings
    run.estimate("--set", "array.gains_file=g.npz", "--estimator", "least_squares")
    assert "failed the check" in run.warnings


def test_a_lost_fix_is_named_and_left_out(run):
    lost = np.where(np.arange(6)[:, None] == 4, np.nan, USERS)
    np.savez("lost.npz", **SURVEY | {"ue_pos": lost})
    np.savez("rest.npz", **SURVEY | {key: np.delete(SURVEY[key], 4, 0) for key in ("Y", "ue_pos")})
    run("calibrate", "rest.npz", "-o", "rest_gains.npz")
    run("calibrate", "lost.npz", "-o", "g.npz")
    assert "left out user 5 of 6" in run.warnings
    np.testing.assert_allclose(np.load("g.npz")["gains"], np.load("rest_gains.npz")["gains"])
    run("estimate", "lost.npz", "-o", "o.npz", "--json", "--set", "array.gains_file=g.npz")
    assert json.loads(run.out)["median_position_error_m"] < 0.1


@pytest.mark.parametrize(
    ("saved", "words"),
    [(1 / GAINS, "corrections"), (GAINS.conj(), "conjugated"), (GAINS[::-1], "reverse order")],
    ids=range(3),
)
def test_a_gains_file_that_holds_something_else_is_named(run, saved, words):
    np.save("g.npy", saved)
    run.estimate("--set", "array.gains_file=g.npy", Y=A * GAINS @ H + noise(20, 16))
    assert f"(array.gains_file) look to be {'in ' * ('order' in words)}{words}" in run.warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"ant_pos": LINE.positions_m[::-1]}, "mirror images match"),
        ({"ue_pos": USERS + np.array([0, 1, 0])}, "Check the positions in the file"),
        ({"noise_variance": 0.05}, "the noise variance is too high"),
    ],
    ids=range(4),
)
def test_estimate_holds_its_claims_against_the_file(run, changes, words):
    plain = {"Y": A @ CHANNELS + noise(6, 20, 16), "ue_pos": USERS, "noise_variance": 0.05**2}
    run.estimate(**plain | changes)
    assert "Against the file's own positions, the median error is" in run.out
    assert words in run.warnings if words else not run.warnings


@pytest.mark.system
def test_blind_gains_mend_a_new_user(run):
    gains = np.exp(0.5j * np.random.default_rng(1).standard_normal(32))
    np.savez("p.npz", **FILE | {"Y": A * gains @ CHANNELS + noise(6, 20, 16), "ue_pos": 0 * USERS})
    run("calibrate", "p.npz", "-o", "g.h5", "--blind", "--json")
    assert json.loads(run.out)["blind"]
    y = A * gains @ H + noise(20, 16)
    assert error_db(run.estimate(Y=y)["H"], gains[:, None] * H) > -18
    assert (
        error_db(run.estimate("--set", "array.gains_file=g.h5", Y=y)["H"], gains[:, None] * H) < -28
    )


def test_a_data_set_passes_through_the_gains_and_its_rivals_know_them(run):
    np.save("g.npy", GAINS)
    run("dataset", "-o", "ideal.npz", "--count", 4, "--set", *KEYS[:-1])
    run("dataset", "-o", "d.npz", "--count", 4, "--set", *KEYS)
    ratios = np.load("d.npz")["H"] / np.load("ideal.npz")["H"] / GAINS[:, None]
    np.testing.assert_allclose(ratios, ratios[:, :1] * np.ones((32, 1)), rtol=1e-4)
    np.save("mine.npy", 0.9 * np.load("d.npz")["H"])
    run("score", "d.npz", "mine.npy", "--estimators", "paths", "--json")
    assert json.loads(run.out)["scores"][1]["nmse_db"] < -20


@pytest.mark.system
def test_a_run_uses_the_gains_and_follows_their_file(tmp_path):
    np.save(tmp_path / "g.npy", GAINS)
    words = ["polardict", "run", "--quick", "--set", *KEYS, "link.snrs_db=10,15,20,25"]
    words += ["dictionary.designs=far_field", "dictionary.sizes=8M", "samples.drops=64"]
    command(*words, "--", NMSE, cwd=tmp_path)
    assert read_table(tmp_path / "results" / "tables", "nmse")["nmse_db"].max() < -12
    assert "simulate" not in command(*words, "-n", cwd=tmp_path).stdout
    np.save(tmp_path / "g.npy", GAINS.conj())
    assert "simulate" in command(*words, "-n", cwd=tmp_path).stdout


PARTS = pd.DataFrame({"Real": GAINS.real, "Imag": GAINS.imag})
LABELS = np.array([f"ant{m}" for m in range(1, 33)])
POLAR = pd.DataFrame({"Phase (deg)": np.angle(GAINS, True), "Gain [dB]": 20 * np.log10(abs(GAINS))})


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.mat", lambda path: io.savemat(path, {"cal": GAINS, "fc": 3e9, "y": np.arange(32)})),
        ("a.npz", lambda path: np.savez(path, g_re=GAINS.real, g_im=GAINS.imag)),
        ("a.txt", lambda path: np.savetxt(path, GAINS)),
        ("a.txt", lambda path: np.savetxt(path, GAINS[None])),
        ("a.txt", lambda path: np.savetxt(path, PARTS, header="re im")),
        ("a.csv", pd.Series(GAINS, name="gain").to_csv),
        ("a.csv", lambda path: PARTS.to_csv(path, sep=";", decimal=",")),
        ("a.csv", lambda path: PARTS.set_index(np.arange(1, 33)).to_csv(path, index_label=False)),
        ("a.xlsx", POLAR.to_excel),
        (
            "a.csv",
            lambda path: np.savetxt(
                path, PARTS, "%.12f", ",", header="re,im\n[-],[-]", comments=""
            ),
        ),
        ("a.txt", lambda path: np.savetxt(path, GAINS, "%.12f%+.12fI")),
        ("a.csv", PARTS.set_index(LABELS).to_csv),
        ("a.csv", PARTS.set_index(np.array([f"{c}{n}" for c in "DCBA" for n in range(8)])).to_csv),
        ("a.csv", PARTS.assign(port=np.arange(32)[::-1], remark="").to_csv),
    ],
    ids=range(14),
)
def test_gains_as_labs_save_them(tmp_path, name, save):
    save(tmp_path / name)
    np.testing.assert_allclose(read_gains(tmp_path / name, LINE)[0], GAINS, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("a.npy", lambda path: np.save(path, GAINS[:30]), "30 gains, but the array has 32"),
        ("a.npy", lambda path: np.save(path, np.angle(GAINS)), "sizes, decibels or phases"),
        ("a.npy", lambda path: np.save(path, GAINS * np.nan), "NaN"),
        ("a.txt", lambda path: np.savetxt(path, PARTS), "named real and imag"),
        ("a.csv", PARTS.sort_values("Real").to_csv, "out of order"),
        ("a.csv", PARTS.set_index(LABELS).sort_index().to_csv, "ant1, ant10, ant11"),
        ("a.csv", PARTS.set_index(LABELS).sort_index().reset_index().to_csv, "out of order"),
        ("a.csv", PARTS.set_index(LABELS).sort_values("Real").to_csv, "out of order"),
        ("a.csv", PARTS.assign(Imag="").rename_axis("antenna").to_csv, "3 has a name but no"),
        ("a.csv", POLAR.assign(**{"Phase (deg)": ""}).to_csv, "2 has a name but no values"),
    ],
    ids=range(10),
)
def test_unclear_gains_are_refused(tmp_path, name, save, message):
    save(tmp_path / name)
    with pytest.raises(pol.InputError, match=message):
        read_gains(tmp_path / name, LINE)
