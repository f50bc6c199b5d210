"""Another phase sign, order or beam split is named, and the named key mends it."""

import numpy as np
import pytest
from captures import FILE, FREQUENCIES, PANEL, SCENE, SOURCES, A, H, Y, error_db, noise, waves

import polardict as pol

WIDE = 3e9 + (np.arange(16) - 8) * 12e6
ON_PANEL = {"ant_pos": None, "keys": ["array.rows=4", "array.spacing_wavelengths=0.5"]}
BY_ROWS = waves(PANEL, SOURCES + np.outer([2, -1], [0, 0, 1])).reshape(8, 4, 16).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("channel", "changes", "key"),
    [
        (H.conj(), {}, "channel.conjugate=true"),
        (BY_ROWS.reshape(32, 16), ON_PANEL, "channel.element_order=+y-z"),
        (waves(frequencies=WIDE, beam_split=False), {"freqs": WIDE}, "band.beam_split=false"),
        (H, {"keys": ["channel.conjugate=true"]}, "channel.conjugate=false"),
    ],
    ids=["conjugate", "order", "split", "needless"],
)
def test_a_slip_in_pilots_is_named_and_its_key_mends_it(run, channel, changes, key):
    changes = changes | {"Y": A @ channel + noise(20, 16)}
    keys = ["--set", "seed=1", *changes.pop("keys", [])]
    run.estimate("--estimator", "least_squares", *keys, **changes)
    assert f"(set {key.replace('=', ': ')})" in run.warnings
    assert error_db(run.estimate(*keys, key, **changes)["H"], channel) < -35
    assert not run.warnings


def test_two_slips_at_once_are_named_in_python():
    with pytest.warns(pol.AssumptionWarning) as caught:
        pol.fit_paths(SCENE, np.fft.ifftshift(A @ H.conj() + noise(20, 16), axes=1), A)
    assert "conjugate y and A" in str(caught[-1].message)
    assert "FFT order" in str(caught[-1].message)


def test_tones_in_fft_order_are_named_unless_freqs_has_that_order_too(run):
    run.estimate(Y=np.fft.ifftshift(Y, axes=1))
    assert "FFT order" in run.warnings
    out = run.estimate(Y=np.fft.ifftshift(Y, axes=1), freqs=np.fft.ifftshift(FREQUENCIES))
    assert error_db(out["H"], np.fft.ifftshift(H, axes=1)) < -35
    assert not run.warnings


def test_a_slip_that_nothing_mends_gets_no_named_cause(run):
    run.estimate(Y=Y * np.exp(0.8j * (np.arange(20) // 4))[:, None])
    assert "would not predict" in run.warnings
    assert "(set " not in run.warnings


def test_square_pilots_in_the_other_order_stop_and_ask(run):
    run.estimate(Y=Y[:16].T, A=A[:16], status=1)
    assert "--axes subcarriers,measurements" in run.err
    out = run.estimate("--axes", "subcarriers,measurements", Y=Y[:16].T, A=A[:16])
    assert error_db(out["H"], H.T) < -35


USERS = np.c_[np.linspace(8, 20, 12), np.linspace(-15, 12, 12), np.zeros(12)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frequencies", [3e9 + np.arange(16) * 0.6e6, WIDE], ids=["narrow", "wide"])
@pytest.mark.parametrize("is_split", [False, True])
def test_a_file_of_channels_tells_its_beam_split_and_its_tones_order(
    tmp_path, frequencies, is_split
):
    pairs = [np.array([user, [9, -2 * user[1], 0]]) for user in USERS]
    channels = np.array([waves(SCENE.array, pair, frequencies, is_split) for pair in pairs])
    described = {"freqs": frequencies, "fc": 3e9, "ant_pos": FILE["ant_pos"]}
    np.savez(path := tmp_path / "a.npz", H=channels, **described)
    pol.load_channels(path, band=pol.Band(0, 16, is_split))
    with pytest.warns(pol.AssumptionWarning, match=f"band.beam_split: {str(is_split).lower()}"):
        pol.load_channels(path, band=pol.Band(0, 16, not is_split))
    np.savez(path, H=np.fft.ifftshift(channels, axes=2), **described)
    with pytest.warns(pol.AssumptionWarning, match="FFT order"):
        pol.load_channels(path, band=pol.Band(0, 16, is_split))


@pytest.mark.parametrize(("range_m", "is_missed"), [(1, True), (30, False)])
def test_the_command_names_sources_that_the_default_dictionary_misses(run, range_m, is_missed):
    line, tones = pol.LinearArray(256, 0.5, 28, 0), FREQUENCIES + 25e9
    channel = waves(line, range_m * np.array([[0.9, 0.4, 0], [0.8, -0.6, 0]]), tones)
    combiner = np.exp(2j * np.pi * np.random.default_rng(1).random((64, 256))) / 16
    file = {"A": combiner, "freqs": tones, "fc": 28e9, "ant_pos": line.positions_m}
    out = run.estimate("--estimator", "psomp", Y=combiner @ channel + noise(64, 16), **file)
    assert (error_db(out["H"], channel) > -4) == is_missed
    assert ("default dictionary lacks" in run.warnings) == is_missed
