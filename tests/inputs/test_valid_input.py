"""What is valid is taken, and what is not is refused for its true cause."""

import json
from pathlib import Path

import numpy as np
import pytest
from captures import FILE, LINE, H, noise, waves

import polardict as pol
from polardict.config.reference import commented_config


def test_no_limit_of_an_unused_section_refuses_a_large_array(run):
    keys = ["--set", "array.antennas=6000", "link.users=1", "link.rf_chains=2"]
    run("dataset", "-o", "d.npz", "--count", 1, *keys)
    run("estimate", "d.npz", "-o", "o.npz", "--estimator", "least_squares")
    run("score", "d.npz", "o.npz", "--estimators", "none")
    run("design", "--design", "far_field", "--size", 4, "-o", "w.csv", *keys)
    run("run", "--dry-run", *keys, status=1)
    assert "dictionary.sizes: 10M is past the limit" in run.err


def test_a_file_of_pilots_is_not_held_to_the_default_link(run):
    Path("config.yaml").write_text("link: {rf_chains: 1, pilot_slots: 2}\nestimation: {atoms: 4}")
    assert run.estimate("--estimator", "psomp")["H"].shape == H.shape
    assert not run.warnings


@pytest.mark.parametrize("key", ["array.carrier_ghz=300", "array.spacing_wavelengths=5"])
def test_a_typed_default_counts_against_a_file(run, key):
    name, value = key.split("=")
    run.estimate("--set", key, status=1)
    assert f"{name}: is {value}, but in.npz has" in run.err
    channels = np.array([H + noise(32, 16) * n for n in range(9)])
    np.savez("h.npz", H=channels, fc=3e9, freqs=FILE["freqs"], ant_pos=FILE["ant_pos"])
    Path("own.yaml").write_text(f"{name}: {value}")
    Path("all.yaml").write_text(commented_config())
    words = ["dataset", "-o", "d.npz", "--count=1", "--set", "channel.model=h.npz", "link.users=1"]
    run(*words, "--config", "own.yaml", status=1)
    assert f"{name}: is {value}, but" in run.err
    run(*words, "--config", "all.yaml")
    run.estimate("--config", "all.yaml", "--estimator", "psomp")
    assert "the dictionary is" not in run.err


def test_a_typed_default_count_of_atoms_is_kept(run):
    keys = ["array.antennas=16", "channel.model=multipath", "link.snrs_db=20"]
    run("dataset", "-o", "d.npz", "--count", 20, "--set", *keys)
    Path("config.yaml").write_text("estimation: {atoms: 1}")
    run("score", "d.npz", "--estimators", "psomp", "--design", "far_field", "--json")
    assert json.loads(run.out)["scores"][0]["atoms"] == 1


def test_repeats_at_one_place_are_named(run):
    repeats = {"H": [H * 1j**n for n in range(9)], "ue_pos": [[3, 1.2, 0]] * 9}
    np.savez("h.npz", freqs=FILE["freqs"], ant_pos=FILE["ant_pos"], **repeats)
    run("dataset", "-o", "d.npz", "--set", "channel.model=h.npz", "link.users=1", status=1)
    assert "h.npz: all 9 users are at one place" in run.err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spacing", [np.geomspace, np.linspace])
def test_rising_tones_are_in_no_fft_order(tmp_path, rng, spacing):
    tones = spacing(2e9, 10e9, 64)
    users = np.c_[rng.uniform(3, 6, 60), rng.uniform(-2, 2, 60), np.zeros(60)]
    channels = [waves(LINE, np.array([user, [9, -user[1], 0]]), tones) for user in users]
    np.savez(tmp_path / "h.npz", H=channels, freqs=tones, ant_pos=LINE.positions_m, ue_pos=users)
    np.testing.assert_allclose(pol.load_channels(tmp_path / "h.npz").scene.frequencies_hz, tones)


def test_a_user_without_a_position_leaves_a_file_of_channels(tmp_path, rng):
    users = np.c_[rng.uniform(3, 6, 9), rng.uniform(-2, 2, 9), np.zeros(9)]
    channels = np.array([waves(sources=np.array([user, [9, -user[1], 0]])) for user in users])
    users[4, 1] = np.nan
    np.savez(
        tmp_path / "h.npz", H=channels, ue_pos=users, freqs=FILE["freqs"], ant_pos=FILE["ant_pos"]
    )
    with pytest.warns(pol.AssumptionWarning, match="left out user 5 of 9"):
        found = pol.load_channels(tmp_path / "h.npz")
    np.testing.assert_allclose(found.channels, np.delete(channels, 4, axis=0))
    np.testing.assert_allclose(found.positions, np.delete(users, 4, axis=0), atol=1e-9)
