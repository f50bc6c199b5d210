import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.estimation.common.wave_tables import LatticeScan, scan_for
from polardict.estimation.paths.least_squares import Problem
from polardict.estimation.paths.sensing import Sensing
from polardict.model.aperture import Aperture

pytestmark = pytest.mark.filterwarnings("error")
TURN = np.arange(32) * np.pi / 16
SCATTER = np.random.default_rng(5).uniform(-1, 1, (40, 3))
ARRAYS = {
    "line": pol.LinearArray(48, 0.5, 28, 3),
    "aliased line": pol.LinearArray(40, 3, 60, 3),
    "planar": pol.PlanarArray(12, 4, 0.5, 28, 3),
    "aliased planar": pol.PlanarArray(10, 5, 2, 60, 3),
    "thinned": pol.ListedArray(
        pol.PlanarArray(12, 6, 0.5, 28).positions_m[::-1][SCATTER[:, 0].argsort() + 20], 28, 3
    ),
    "circle": pol.ListedArray(0.03 * np.c_[np.cos(TURN), np.sin(TURN), 0 * TURN], 28, 3),
    "sparse": pol.ListedArray(SCATTER * [0, 0.3, 0], 28, 3),
    "volume": pol.ListedArray(SCATTER * 0.025, 28, 3),
}
BANDS = {
    "carrier": lambda ghz: None,
    "flat": lambda ghz: pol.Band(0.1, 6, beam_split=False),
    "split": lambda ghz: pol.Band(0.08 * ghz, 6),
    "uneven": lambda ghz: pol.Band.listed(1e9 * ghz + 2e7 * np.array([3, -4, -1, 0, 4])),
}
CUI_DAI = pol.Scenario(
    pol.LinearArray(256, 0.5, 100, 0), pol.Sector(5, 10, 60, "polar"), pol.Band(0.1, 16, False)
)


def scene_of(array, band):
    return pol.Scenario(ARRAYS[array], pol.Sector(2, 8), BANDS[band](ARRAYS[array].carrier_ghz))


def observed(rng, H, length, snr_db):
    A, variance = obvious.signs(rng, length, H.shape[-2]), 10 ** (-snr_db / 10)
    clean = A @ H
    return clean + variance**0.5 * obvious.complex_normal(rng, *clean.shape), A, variance


def mean_db(estimates, H):
    return obvious.db(obvious.nmse(estimates, H).mean())


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("array", ARRAYS)
def test_any_array_and_band_come_near_the_bound(rng, array, band):
    scene = scene_of(array, band)
    drop = pol.draw_channels(scene, 12, "rician", rng, scatterers=1, rice_factor_db=0).normalised()
    A = np.exp(2j * np.pi * rng.random((32, scene.array.antennas))) / scene.array.antennas**0.5
    y = A @ drop.channels + 0.03 * obvious.complex_normal(rng, 12, 32, scene.subcarriers)
    errors = obvious.nmse(pol.fit_paths(scene, y, A, 0.03**2).channel, drop.channels)
    assert obvious.db(np.median(errors / pol.cramer_rao_paths(scene, drop.paths, A, 0.03**2))) < 3
    assert obvious.db(errors.mean()) < -27


@pytest.mark.parametrize("tapered", [False, True])
@pytest.mark.parametrize("beam_split", [False, True])
def test_without_noise_the_paths_themselves_are_found(rng, tapered, beam_split):
    scene = pol.Scenario(pol.PlanarArray(32, 4, 0.5, 28, 3), band=pol.Band(0.3, 12, beam_split))
    # The last lies outside the users' region, and above the array.
    points = np.array([[3, 1, -1], [2, -1.5, -2], [0.5, 2.5, 1]])
    gains, delays = np.array([3e-6, 2e-6j, -1e-6]), np.array([11e-9, 30e-9, 19e-9])
    H, A = obvious.path_channel(scene, points, gains, delays, tapered), obvious.signs(rng, 40, 128)
    fit = pol.fit_paths(scene, A @ H, A)
    assert (fit.count, fit.tapered, fit.free_gains) == (3, tapered, False)
    np.testing.assert_allclose(fit.directions * fit.ranges[:, None], points, atol=0.01)
    np.testing.assert_allclose(fit.delays, delays, atol=1e-13)
    np.testing.assert_allclose(abs(fit.gains), abs(gains), rtol=1e-3)
    rebuilt = pol.Paths(fit.directions * fit.ranges[:, None], fit.gains, fit.delays, tapered)
    assert obvious.nmse(rebuilt.channel(scene), H) < 1e-7


@pytest.mark.parametrize("is_known", [True, False])
def test_cui_and_dais_case_with_the_noise_known_or_not(rng, is_known):
    H = pol.draw_channels(CUI_DAI, 40, "multipath", rng).normalised().channels
    y, A, variance = observed(rng, H, 128, 10)
    fit = pol.fit_paths(CUI_DAI, y, A, variance if is_known else None)
    assert mean_db(fit.channel, H) < -29.7
    assert np.mean(fit.count == 6) > 0.7
    assert fit.noise_variance.mean() == pytest.approx(variance, rel=0.02)
    np.testing.assert_allclose(fit.residual, y - A @ fit.channel, atol=1e-9)


@pytest.mark.parametrize("share", [0.1, 1])
def test_it_falls_back_to_free_gains_without_a_delay_structure(rng, share):
    H = pol.draw_channels(CUI_DAI, 3, "multipath", rng).normalised().channels
    H = H * np.exp(2j * np.pi * share * rng.random((3, 1, 16)))
    fit = pol.fit_paths(CUI_DAI, *observed(rng, H, 128, 10))
    assert fit.free_gains.all()
    assert np.isnan(fit.delays).all()
    assert mean_db(fit.channel, H) < -21


def test_clusters_under_beam_split(rng):
    scene = pol.Scenario(CUI_DAI.array, pol.Sector(5, 30, 90, "polar"), pol.Band(10, 32))
    H = pol.draw_channels(scene, 5, "clustered", rng).normalised().channels
    assert mean_db(pol.fit_paths(scene, *observed(rng, H, 48, 10)).channel, H) < -20.5


def test_the_search_widens_for_a_source_nearer_than_its_scan(paper, rng):
    H = pol.channels(paper, 0.2 * paper.sample_positions(10, rng)).T[..., None] * 1e5
    assert mean_db(pol.fit_paths(paper, *observed(rng, H, 100, 15)).channel, H) < -28


def test_zero_gives_zero_and_noise_gives_next_to_nothing(rng):
    scene, A = scene_of("line", "flat"), obvious.signs(rng, 24, 48)
    for variance in (None, 0, 1):
        fit = pol.fit_paths(scene, np.zeros((2, 3, 24, 6)), A, variance)
        assert fit.channel.shape == (2, 3, 48, 6)
        assert not fit.channel.any()
        assert not fit.count.any()
    fit = pol.fit_paths(scene, obvious.complex_normal(rng, 60, 24, 6), A)
    assert fit.count.mean() < 0.2


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_units_do_not_matter(rng, scale):
    scene = scene_of("line", "flat")
    H = pol.draw_channels(scene, 1, "multipath", rng, paths=2).normalised().channels
    y, A, _ = observed(rng, H, 24, 20)
    scaled = pol.fit_paths(scene, y * scale, A * 1e3).channel * 1e3 / scale
    assert obvious.nmse(scaled, pol.fit_paths(scene, y, A).channel) < 1e-8


def test_a_noise_variance_far_too_low_is_named(rng):
    scene = scene_of("line", "carrier")
    y, A, variance = observed(
        rng, pol.draw_channels(scene, 2, rng=rng).normalised().channels, 40, 10
    )
    with pytest.warns(pol.AssumptionWarning, match="noise variance is too low"):
        pol.fit_paths(scene, y, A, variance / 1000)


@pytest.mark.parametrize(
    ("y", "A", "named"),
    [
        (np.full((24, 6), np.nan), np.ones((24, 48)), "y holds NaN"),
        (np.ones((24, 6)), np.full((24, 48), np.inf), "A holds NaN"),
        (np.ones((6, 24)), np.ones((24, 48)), "P = 24"),
        (np.ones((24, 5)), np.ones((24, 48)), "S = 6"),
        (np.ones((24, 6)), np.ones((48, 24)), "M = 48"),
        (np.ones((2, 6)), np.ones((2, 48)), "too few measurements"),
        (np.ones((24, 6)), np.zeros((24, 48)), "too few measurements"),
    ],
)
def test_bad_input_is_named(y, A, named):
    with pytest.raises(pol.InputError, match=named):
        pol.fit_paths(scene_of("line", "flat"), y, A)


@pytest.mark.parametrize("band", ["flat", "split"])
@pytest.mark.parametrize("array", ["line", "aliased line", "planar", "aliased planar", "thinned"])
def test_the_fft_scan_sees_each_of_its_sources_as_a_plain_product_would(rng, array, band):
    scene, aperture = scene_of(array, band), Aperture(ARRAYS[array])
    scan = scan_for(scene.array, scene.band, aperture.fresnel_distance_m)
    assert isinstance(scan, LatticeScan)
    for q in rng.integers(len(scan.sources), size=20):
        point = aperture.directions(scan.sources[q]) / scan.sources[q, -1]
        wave = obvious.path_channel(scene, [point], [1], [0]).T
        assert abs(scan.correlate(wave.astype(np.complex64))[:, q].sum()) > 0.75 * wave.size


@pytest.mark.parametrize("tied", [True, False])
@pytest.mark.parametrize("band", ["flat", "split"])
@pytest.mark.parametrize("array", ["line", "planar", "volume"])
def test_the_factored_fit_equals_a_literal_one_and_its_gradient_differences(rng, array, band, tied):
    scene, aperture = scene_of(array, band), Aperture(ARRAYS[array])
    points, delays = scene.sample_positions(3, rng), rng.uniform(0, 1e-8, 3) * tied
    A = obvious.complex_normal(rng, 10, scene.array.antennas)
    y = obvious.complex_normal(rng, 6, 10)
    problem = Problem(Sensing(scene, A), y / np.linalg.norm(y), 0, tied)

    def literal(paths):
        places = aperture.directions(paths[:, :-1]) / paths[:, -2:-1]
        waves = [
            A @ obvious.path_channel(scene, [p], [1], [t])
            for p, t in zip(places, paths[:, -1], strict=True)
        ]
        B = np.stack(waves, axis=-1).swapaxes(0, 1)
        B, y = (
            (B.reshape(1, -1, 3), problem.y.reshape(1, -1, 1))
            if tied
            else (B, problem.y[..., None])
        )
        return np.sum(np.abs(y - B @ np.linalg.pinv(B) @ y) ** 2)

    fit = problem.fit(np.column_stack([aperture.sources_of(points), delays]))
    assert fit.misfit == pytest.approx(literal(fit.paths), abs=1e-6)
    steps = 1e-5 * np.eye(len(fit.gradient)).reshape(len(fit.gradient), -1, 3).mT
    slopes = [
        literal(problem.moved(fit.paths, -s)) - literal(problem.moved(fit.paths, s)) for s in steps
    ]
    np.testing.assert_allclose(np.array(slopes) / 4e-5, fit.gradient, atol=1e-5)


@pytest.mark.parametrize("band", ["carrier", "flat", "split"])
@pytest.mark.parametrize("tapered", [False, True])
@pytest.mark.parametrize("array", ["line", "volume"])
def test_the_bound_for_many_paths_equals_one_from_finite_differences(rng, array, band, tapered):
    scene = scene_of(array, band)
    points, A = (
        0.2 * scene.sample_positions(3, rng),
        obvious.complex_normal(rng, 20, scene.array.antennas),
    )
    gains, delays = obvious.complex_normal(rng, 3), rng.uniform(0, 1e-8, 3)
    truth = np.column_stack([points, gains.real, gains.imag, delays * 1e9])

    def channel(p):
        # A delay turns the phase about the carrier, whose own turn is the gain's.
        g = (p[:, 3] + 1j * p[:, 4]) * np.exp(
            2j * np.pi * scene.array.carrier_ghz * (p[:, 5] - truth[:, 5])
        )
        return obvious.path_channel(scene, p[:, :3], g, p[:, 5] * 1e-9, tapered)

    free = [0, 1, 3, 4] + [2] * (array == "volume") + [5] * (band != "carrier")
    steps = 1e-5 * np.eye(18).reshape(3, 6, 3, 6)[:, free].reshape(-1, 3, 6)
    J = np.stack([(channel(truth + s) - channel(truth - s)) / 2e-5 for s in steps], axis=-1)
    sensed, J = np.tensordot(A, J, 1).reshape(-1, len(steps)), J.reshape(-1, len(steps))
    spread = np.trace(
        np.linalg.solve(2 / 0.1 * (sensed.conj().T @ sensed).real, (J.conj().T @ J).real)
    )
    found = pol.cramer_rao_paths(scene, pol.Paths(points, gains, delays, tapered), A, 0.1)
    assert found == pytest.approx(spread / np.sum(np.abs(channel(truth)) ** 2), rel=1e-3)
