"""What `paths` forecasts and says behind combiners that cannot see everything."""

import numpy as np
import obvious
import pytest

import polardict as pol

pytestmark = pytest.mark.filterwarnings("error")
SCENE = pol.Scenario(pol.LinearArray(64, 0.5, 28, 1), pol.Sector(20, 60), pol.Band(0.1, 4))
DFT = np.fft.fft(np.eye(64)) / 8


def fitted(rng, A, users=60, scene=SCENE, variance=0.01):
    H = pol.draw_channels(scene, users, rng=rng).normalised().channels
    y = A @ H + 0.1 * obvious.complex_normal(rng, users, len(A), 4)
    fit = pol.fit_paths(scene, y, A, variance)
    return fit, H, obvious.db(pol.nmse(fit, H).mean()), obvious.db(fit.expected_nmse.mean())


@pytest.mark.parametrize(
    ("A", "words"),
    [
        (np.eye(64)[::4], "can hardly tell a direction from its aliases"),
        (DFT[np.arange(-12, 12)], "cancels the waves from some of the users' directions"),
    ],
    ids=["every fourth antenna", "adjacent beams"],
)
def test_a_blind_spot_is_named_and_forecast(rng, A, words):
    with pytest.warns(pol.AssumptionWarning, match=words):
        fit, H, error_db, forecast_db = fitted(rng, A)
    assert error_db > -12
    assert abs(forecast_db - error_db) < 3
    assert fit.position_ambiguous[pol.nmse(fit, H) > 0.5].all()


def test_beams_that_cover_the_users_are_no_blind_spot(rng):
    scene = pol.Scenario(SCENE.array, pol.Sector(20, 60, 15), SCENE.band)
    *_, error_db, forecast_db = fitted(rng, DFT[np.arange(-12, 12)], scene=scene)
    assert error_db < -30
    assert abs(forecast_db - error_db) < 3


def test_unmeasured_antennas_raise_the_forecast_to_the_bound(rng):
    A = np.eye(16, 64, 24)
    drop = pol.draw_channels(SCENE, 24, rng=rng).normalised()
    y = A @ drop.channels + 0.01 * obvious.complex_normal(rng, 24, 16, 4)
    bounds = pol.cramer_rao_paths(SCENE, drop.paths, A, 1e-4)
    ratios = pol.fit_paths(SCENE, y, A, 1e-4).expected_nmse / bounds
    assert abs(obvious.db(np.median(ratios))) < 0.3
    assert obvious.db(np.median(bounds / pol.cramer_rao_paths(SCENE, drop.paths, DFT, 1e-4))) > 20


def test_a_rich_channel_on_unmeasured_antennas_is_named(rng):
    H = pol.draw_channels(SCENE, 1, "multipath", rng, paths=40).normalised().channels[0]
    y = H[24:40] + 0.1 * obvious.complex_normal(rng, 16, 4)
    with pytest.warns(pol.AssumptionWarning, match="A leaves out most antennas"):
        fit = pol.fit_paths(SCENE, y, np.eye(16, 64, 24), 0.01)
    assert abs(obvious.db(fit.expected_nmse / pol.nmse(fit, H))) < 3


@pytest.mark.parametrize("variance", [0.01, None])
def test_repeated_rows_count_as_their_mean(rng, variance):
    H = pol.draw_channels(SCENE, 1, "multipath", rng, paths=40).normalised().channels[0]
    A, noise = obvious.signs(rng, 12, 64), 0.1 * obvious.complex_normal(rng, 8, 12, 4)
    with pytest.warns(pol.AssumptionWarning, match="would not predict"):
        repeated, mean = (
            pol.fit_paths(SCENE, (A @ H + noise).reshape(-1, 4), np.tile(A, (8, 1)), variance),
            pol.fit_paths(SCENE, A @ H + noise.mean(axis=0), A, 0.01 / 8),
        )
    assert obvious.nmse(repeated.channel, mean.channel) < 0.01
    assert repeated.expected_nmse == pytest.approx(mean.expected_nmse, rel=0.05)
    assert repeated.noise_variance == pytest.approx(0.01, rel=0.2)
