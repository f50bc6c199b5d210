"""The models of dense multipath, against literal covariances and on channels of many rays."""

from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.estimation.paths.dense.covariance import Covariance
from polardict.estimation.paths.dense.directions import has_directions
from polardict.estimation.paths.dense.eigenmodes import eigenmodes
from polardict.estimation.paths.dense.plane_waves import plane_waves
from polardict.estimation.paths.dense.white import Beams, White, white
from polardict.estimation.paths.fit import PathFitter
from polardict.estimation.paths.sensing import Sensing

LINE = pol.LinearArray(64, 0.5, 7, 0)
BAND = pol.Band(0.02, 16, False)


def test_the_factored_white_model_equals_a_literal_covariance(rng):
    A, powers = obvious.complex_normal(rng, 5, 9), rng.uniform(0.2, 3, 9)
    modes, levels = np.linalg.qr(obvious.complex_normal(rng, 4, 2)).Q.T, np.array([0.3, 4, 2])
    beams, y = Beams.of(A, powers), obvious.complex_normal(rng, 4, 5)
    model = White(y, beams, modes, levels, 0.7, np.ones(2), 0.0)
    over_band = 0.3 * np.eye(4) + modes.T * (levels[1:] - 0.3) @ modes.conj()
    prior, sensing = np.kron(over_band, np.diag(beams.antenna_powers)), np.kron(np.eye(4), A)
    covariance = sensing @ prior @ sensing.conj().T + 0.7 * np.eye(20)
    wiener = prior @ sensing.conj().T @ np.linalg.inv(covariance)
    np.testing.assert_allclose(model.posterior()[0].ravel(), wiener @ y.ravel())
    cost = (
        np.vdot(y, np.linalg.solve(covariance, y.ravel())).real + np.linalg.slogdet(covariance)[1]
    )
    assert model.cost == pytest.approx(cost)
    # Modes that are not trusted take in no strays, which leaves the posterior's own variance.
    missed = replace(model, trust=np.zeros(2)).posterior()[1]
    assert missed == pytest.approx(np.trace(prior - wiener @ sensing @ prior).real)


@pytest.mark.parametrize(("bands", "modes"), [(1, 6), (3, 2)])
def test_the_iterations_on_a_spectrum_equal_a_literal_covariance(rng, monkeypatch, bands, modes):
    monkeypatch.setattr("polardict.estimation.paths.dense.covariance._DRAWS", 400)
    delays, waves, A, y = (
        obvious.complex_normal(rng, *shape).astype(np.complex64)
        for shape in ((bands, modes, 8), (bands, 40, 30), (20, 40), (bands, modes, 20))
    )
    powers = (rng.exponential(0.01, (8, 30)) ** 2).astype(np.float32)
    model = Covariance(delays, A @ waves, powers, 0.7)
    before, behind = (
        np.einsum("bkt,bmn->bkmtn", delays, one).reshape(-1, powers.size) * powers.ravel() ** 0.5
        for one in (waves, A @ waves)
    )
    covariance = behind @ behind.conj().T + 0.7 * np.eye(y.size)
    solved, cross = np.linalg.solve(covariance, y.ravel()), before @ behind.conj().T
    assert obvious.nmse(model.estimate(waves, y).reshape(-1, 1), cross @ solved[:, None]) < 1e-3
    assert model.dense_energy(waves) == pytest.approx(np.vdot(before, before).real, rel=1e-4)
    # These two rest on random draws.
    gain = np.vdot(y, y.ravel() / 0.7 - solved).real - np.linalg.slogdet(covariance / 0.7)[1]
    assert model.gain(y) == pytest.approx(gain, abs=1.5)
    missed = np.vdot(before, before) - np.vdot(
        cross.conj().T, np.linalg.solve(covariance, cross.conj().T)
    )
    assert model.error_energy(waves) == pytest.approx(missed.real, rel=0.03)


@pytest.mark.parametrize("stated", [1.0, None])
@pytest.mark.parametrize(("subcarriers", "rows"), [(1, 32), (16, 32), (64, 12)])
def test_noise_is_seldom_taken_for_dense_multipath(rng, subcarriers, rows, stated):
    beams, spare = Beams.of(obvious.signs(rng, rows, 64), np.ones(64)), subcarriers * rows - 2
    noises = obvious.complex_normal(rng, 200, subcarriers, rows)
    found = [white(one, beams, eigenmodes(one, stated, spare), stated, spare) for one in noises]
    assert sum(one.energy > 0 for one in found) <= 4


def rays(scene, rng, clusters=4):
    """Plane waves in clusters, each with a delay of its own: far too many to resolve."""
    ways = rng.normal(size=(clusters, 1, 3)) * [0, 0.6, 0.1] + [1, 0, 0]
    ways = (ways + rng.normal(size=(clusters, 60, 3)) * [0, 0.06, 0.01]).reshape(-1, 3)
    delays_s = (
        rng.random(clusters).repeat(60) * 0.3 / np.diff(scene.frequencies_hz[:2]).sum().clip(1)
    )
    H = obvious.path_channel(scene, 1e4 * ways, obvious.complex_normal(rng, len(ways)), delays_s)
    return H / np.sqrt(np.mean(abs(H) ** 2))


def test_directions_are_found_in_clusters_and_not_on_an_uncalibrated_array(rng):
    scene, found = pol.Scenario(LINE, band=BAND), []
    sensing = Sensing(scene, A := obvious.signs(rng, 32, 64))
    for spread in (0, 1):
        for _ in range(12):
            H = rays(scene, rng) * np.exp(2j * np.pi * spread * rng.random((64, 1)))
            y = (A @ H).T + 0.1 * obvious.complex_normal(rng, 16, 32)
            model = white(y, Beams.of(A, np.ones(64)), eigenmodes(y, 0.01, y.size), 0.01, y.size)
            found.append(has_directions(sensing, plane_waves(scene), model))
    assert sum(found[:12]) >= 11
    assert sum(found[12:]) <= 1


PAIRS = np.tile(pol.LinearArray(32, 0.5, 7).positions_m, (2, 1))
APART = LINE.positions_m + np.outer(np.sign(LINE.positions_m[:, 1]), [0, 30, 0])
SCENES = {
    "line": pol.Scenario(LINE, band=BAND),
    "split": pol.Scenario(LINE, band=pol.Band(0.7, 16)),
    "panel": pol.Scenario(pol.PlanarArray(16, 4, 0.5, 7, 0), band=BAND),
    "two polarisations": pol.Scenario(pol.ListedArray(PAIRS, 7, 0), band=BAND),
    "far apart": pol.Scenario(pol.ListedArray(APART, 7, 0), pol.Sector(3e3, 2e4), BAND),
}


@pytest.mark.parametrize(
    ("name", "is_known"),
    [
        ("line", True),
        ("line", False),
        ("split", True),
        ("panel", False),
        ("two polarisations", True),
        pytest.param("far apart", True, marks=pytest.mark.system),
    ],
)
def test_clusters_gain_from_their_directions_and_the_forecast_holds(rng, name, is_known):
    scene, errors, forecasts = SCENES[name], [], []
    for _ in range(4):
        H, A = rays(scene, rng), obvious.signs(rng, 24, 64)
        if name == "two polarisations":
            H[32:] *= np.exp(2j * np.pi * rng.random())
        y = A @ H + 0.1 * obvious.complex_normal(rng, 24, 16)
        fit = PathFitter(scene, A)(y, 0.01 if is_known else None).fit
        errors.append(pol.nmse(fit, H))
        forecasts.append(fit.expected_nmse)
    # A model that is white over the antennas cannot pass 1 − 24/64, or −2 dB.
    assert obvious.db(np.mean(errors)) < -7
    # For clusters this narrow the forecast is cautious, the more so under beam split.
    assert -3 < obvious.db(np.mean(forecasts) / np.mean(errors)) < (6 if name == "split" else 4)


def test_a_room_full_of_echoes_is_not_taken_for_paths_with_free_gains(rng):
    scene = pol.Scenario(pol.LinearArray(48, 0.35, 3.5, 0), band=pol.Band(0.86, 16))
    sines, delays = rng.uniform(-1, 1, (2, 400))
    points = 1e4 * np.c_[np.sqrt(1 - sines**2), sines, 0 * sines]
    H = obvious.path_channel(scene, points, obvious.complex_normal(rng, 400) / 20, delays * 1e-8)
    A = obvious.signs(rng, 24, 48)
    y = A @ H + 0.1**0.5 * obvious.complex_normal(rng, 24, 16)
    with pytest.warns(pol.AssumptionWarning, match="rich scattering"):
        fit = pol.fit_paths(scene, y, A, 0.1)
    assert not fit.free_gains
    assert obvious.db(pol.nmse(fit, H)) < -2
    assert abs(obvious.db(fit.expected_nmse / pol.nmse(fit, H))) < 3
