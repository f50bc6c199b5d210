"""Low-resolution ADCs, against the known distortion factors and against what they state."""

import numpy as np
import pytest

import polardict as pol
from polardict.simulation.receiver import adc

# By bits, from Max (1960).
DISTORTION = {1: 0.3634, 2: 0.1175, 3: 0.03454, 4: 0.009497, 5: 0.002499}
SCENE = pol.Scenario(pol.LinearArray(32, 0.5, 28, 4), pol.Sector(2, 10), pol.Band(0.2, 16))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


@pytest.mark.parametrize("bits", DISTORTION)
def test_the_distortion_is_the_known_one(bits, rng):
    rho = DISTORTION[bits]
    # The table's last two entries are 0.04 % and 0.2 % below the exact ones.
    assert adc.quantiser(bits)[2] == pytest.approx(rho, rel=3e-3)
    outputs = 7 * gaussian(rng, 4, 2000, 32)
    corrected, added = adc.apply(outputs, rng, bits)
    error = corrected - outputs
    assert np.mean(np.abs(error) ** 2) / 49 == pytest.approx(rho / (1 - rho), rel=0.02)
    assert added == pytest.approx(np.mean(np.abs(error) ** 2), rel=0.02)
    assert abs(np.mean(error * outputs.conj())) / 49 < 0.01 * rho**0.5


def test_the_ends_have_their_closed_forms(rng):
    assert adc.quantiser(1)[2] == pytest.approx(1 - 2 / np.pi)
    assert adc.quantiser(12)[2] == pytest.approx(np.pi * 3**0.5 / 2 / 4**12, rel=0.01)
    outputs = gaussian(rng, 1, 100, 1)
    signs = np.sign(outputs.real) + 1j * np.sign(outputs.imag)
    ratios = adc.apply(outputs, rng, 1)[0] / signs
    np.testing.assert_allclose(ratios, (np.pi * np.mean(np.abs(outputs) ** 2)) ** 0.5 / 2)


@pytest.mark.parametrize("noise_at", ["antennas", "outputs"])
@pytest.mark.parametrize(("bits", "snr_db"), [(1, 20), (2, 0), (4, 30)])
def test_estimators_get_unbiased_pilots_and_their_true_noise(bits, snr_db, noise_at, rng):
    link = pol.Link(4, 4, 6, combiner="phases", noise_at=noise_at, adc_bits=bits)
    gains, ratios = [], []
    for _ in range(30):
        H = pol.draw_channels(SCENE, 4, "multipath", rng).normalised().channels
        pilots = pol.draw_pilots(SCENE, H, link, rng, snr_db=snr_db)
        clean = pilots.A @ H
        gains.append(np.vdot(clean, pilots.y) / np.vdot(clean, clean))
        ratios.append(np.mean(np.abs(pilots.y - clean) ** 2) / pilots.noise_variance)
    assert np.mean(gains) == pytest.approx(1, abs=0.03)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


def test_least_squares_meets_the_additive_model():
    unitary = np.fft.fft(np.eye(32)) / 32**0.5
    link = pol.Link(4, 4, 8, combiner=unitary, noise_at="outputs")

    def white(scene, positions, rng):
        return gaussian(rng, len(positions), 32, 16)

    study = {"link": link, "channel": white, "snrs_db": 10, "drops": 8, "realisations": 1}
    table = pol.simulate(SCENE, "least_squares", sweep={"link.adc_bits": [1, 3, None]}, **study)
    rho = np.array([DISTORTION[1], DISTORTION[3], 0])
    expected = 0.1 + 1.1 * rho / (1 - rho)
    np.testing.assert_allclose(table["nmse_db"], 10 * np.log10(expected), atol=0.1)


@pytest.mark.parametrize("estimator", ["cramer_rao", "digital_psomp"])
def test_a_limit_that_ignores_the_adcs_is_refused(estimator):
    with pytest.raises(pol.InputError, match="adc_bits"):
        pol.simulate(SCENE, estimator, link=pol.Link(adc_bits=2), snrs_db=10, drops=2)


@pytest.mark.parametrize("bits", [0, 13, 2.5, "two", True])
def test_wrong_bits_are_refused(bits):
    with pytest.raises(pol.InputError, match="adc_bits"):
        pol.Link(adc_bits=bits)
