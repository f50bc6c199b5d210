"""Slips in library calls get the right value, a warning or an error, and never silence."""

import numpy as np
import obvious
import pytest

import polardict as pol

pytestmark = pytest.mark.filterwarnings("error")
VARIANCE = 10**-11.1  # the paper's link at 15 dBm


def observed(rng, H):
    A = np.linalg.qr(rng.standard_normal((129, 100))).Q.T
    return A @ H + VARIANCE**0.5 * obvious.complex_normal(rng, 100, H.shape[1]), A


def estimate(name, scene, grid, y, A):
    if name == "gridless":
        return pol.gridless(scene, y, A, grid)
    return pol.posterior_mean(scene, y, A, VARIANCE)


@pytest.mark.parametrize("name", ["gridless", "posterior_mean"])
@pytest.mark.parametrize("users", [1, 40])
def test_the_papers_users_raise_no_warning(paper, grid_4m, rng, name, users):
    H = pol.channels(paper, paper.sample_positions(users, rng))
    found = estimate(name, paper, grid_4m, *observed(rng, H))
    assert obvious.db(obvious.nmse(found, H)) < -12


@pytest.mark.parametrize("name", ["gridless", "posterior_mean"])
@pytest.mark.parametrize("users", [1, 20])
def test_users_outside_the_region_are_named(paper, grid_4m, rng, name, users):
    H = pol.channels(paper, 0.3 * paper.sample_positions(users, rng))
    with pytest.warns(pol.AssumptionWarning, match="outside the scenario's region"):
        estimate(name, paper, grid_4m, *observed(rng, H))


@pytest.mark.parametrize("name", ["gridless", "posterior_mean"])
def test_further_paths_are_named(paper, grid_4m, rng, name):
    H = pol.draw_channels(paper, 20, "rician", rng, rice_factor_db=3).channels[..., 0].T
    with pytest.warns(pol.AssumptionWarning, match="more than one path"):
        estimate(name, paper, grid_4m, *observed(rng, H))


def test_scattered_power_is_named_without_the_noises_level(paper, grid_4m, rng):
    drop = pol.draw_channels(paper, 8, rng=rng, phase_error_deg=30).normalised()
    pilots = pol.draw_pilots(paper, drop, pol.Link(1, 4, 25), rng, snr_db=30)
    with pytest.warns(pol.AssumptionWarning, match="the array or the noise is not as stated"):
        pol.estimate(paper, pilots.y, pilots.A, "gridless", dictionary=grid_4m, diagnose=False)


@pytest.mark.parametrize("factor", [0.5, 3, 3e5])
def test_the_posterior_mean_names_a_wrong_amplitude(paper, rng, factor):
    H = factor * pol.channels(paper, paper.sample_positions(20, rng))
    with pytest.warns(pol.AssumptionWarning, match="amplitude"):
        pol.posterior_mean(paper, *observed(rng, H), VARIANCE)


@pytest.mark.parametrize("users", [2, 4, 50])
def test_psomp_notices_users_on_the_subcarriers_axis(paper, grid_4m, rng, users):
    y, A = observed(rng, pol.channels(paper, paper.sample_positions(users, rng)))
    W = pol.steering(paper, grid_4m)
    pol.psomp(y.T[..., None], A, W)
    with pytest.warns(pol.AssumptionWarning, match="share no support"):
        pol.psomp(y, A, W)


@pytest.mark.parametrize("snr_db", [-20, 0, 20])
def test_psomp_is_quiet_on_real_subcarriers(rng, snr_db):
    scene = pol.Scenario(pol.LinearArray(64, 0.5, 28, 0), band=pol.Band(0.1, 16))
    H, A = (
        pol.draw_channels(scene, 20, "multipath", rng).normalised().channels,
        obvious.signs(rng, 48, 64),
    )
    y = A @ H + 10 ** (-snr_db / 20) * obvious.complex_normal(rng, 20, 48, 16)
    found = pol.psomp(y, A, pol.steering(scene, pol.far_field_grid(scene, 128)), atoms=6)
    assert snr_db < 0 or obvious.db(obvious.nmse(found.channel, H).mean()) < -3


def test_small_integers_do_not_overflow(rng):
    byte = np.uint8
    link = pol.Link(byte(20), byte(20), byte(20), np.uint16(2000), np.int8(-86))
    assert (link.measurements, link.pre_log) == (400, 0.8)
    assert link.noise_to_power(byte(100)) == pytest.approx(10**-18.6, abs=0)
    small = pol.Scenario(
        pol.LinearArray(byte(200), byte(5), byte(100), byte(15)), pol.Sector(byte(5), byte(25))
    )
    plain = pol.Scenario(pol.LinearArray(200, 5, 100, 15), pol.Sector(5, 25))
    np.testing.assert_array_equal(
        small.sample_positions(byte(200), 1), plain.sample_positions(200, 1)
    )
    assert small.array.ring_scale_m == plain.array.ring_scale_m
    assert pol.PlanarArray(byte(64), byte(8)).antennas == 512
    A = rng.choice([-1, 1], (8, 200)).astype(np.int8)
    white = pol.whiten(np.ones((8, 1), np.int8), A, byte(4))[1]
    np.testing.assert_allclose(white[:4] @ white[:4].T, np.eye(4), atol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda s, y, A: pol.sum_se(y[None], y, -101),
        lambda s, y, A: pol.cramer_rao(s, [[9, 0, -15]], A, -86),
        lambda s, y, A: pol.posterior_mean(s, y, A, -86),
        lambda s, y, A: pol.fit_paths(s, y, A, np.array([[-10]])),
    ],
)
def test_decibels_for_linear_values_are_named(paper, call):
    with pytest.raises(pol.InputError, match="looks like dB"):
        call(paper, np.ones((129, 1)), np.eye(129))


@pytest.mark.parametrize("name", ["psomp", "psigw"])
def test_sources_nearer_than_the_default_dictionary_are_named(rng, name):
    scene = pol.Scenario(pol.LinearArray(256, 0.5, 28, 0))
    A = np.exp(2j * np.pi * rng.random((64, 256))) / 16

    def error_db(range_m):
        H = pol.channels(scene, [[0.9 * range_m, 0.4 * range_m, 0]])
        H /= abs(H).mean()
        y = A @ H + 0.03 * obvious.complex_normal(rng, 64, 1)
        return obvious.db(pol.nmse(pol.estimate(scene, y, A, name), H))

    assert error_db(30) < -10
    with pytest.warns(pol.AssumptionWarning, match="default dictionary lacks its waves"):
        assert error_db(1) > -4
