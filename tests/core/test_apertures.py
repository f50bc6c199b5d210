"""Sources near the array or inside it, and arrays with wide gaps."""

import tracemalloc
from dataclasses import replace

import numpy as np
import obvious
import pytest
from scipy.linalg import block_diag

import polardict as pol
from polardict.estimation.paths.fit import PathFitter
from polardict.estimation.paths.scan.cells import Cells
from polardict.estimation.paths.scan.hierarchical import HierarchicalSearch
from polardict.estimation.paths.scan.subarrays import levels_of
from polardict.model.aperture import Aperture

pytestmark = pytest.mark.filterwarnings("error")
SCATTER = np.random.default_rng(5).uniform(-1, 1, (64, 3))
ARRAYS = {
    "short line": pol.LinearArray(64, 0.5, 5.18),
    "long line": pol.LinearArray(256, 0.5, 100),
    "plane": pol.PlanarArray(24, 8, 0.5, 28),
    "sparse": pol.ListedArray(SCATTER * [0, 0.3, 0], 28),
    "solid": pol.ListedArray(SCATTER * 0.025, 28),
}
NOISE_VARIANCE = 0.01


def excess_db(rng, scene, paths, measurements):
    """How far the fit's error is above the Cramér-Rao bound."""
    H, A = paths.channel(scene), obvious.signs(rng, measurements, scene.array.antennas)
    noise = NOISE_VARIANCE**0.5 * obvious.complex_normal(rng, measurements, scene.subcarriers)
    errors = obvious.nmse(pol.fit_paths(scene, A @ H + noise, A, NOISE_VARIANCE).channel, H)
    return obvious.db(errors / pol.cramer_rao_paths(scene, paths, A, NOISE_VARIANCE))


@pytest.mark.parametrize("bandwidth", [0, 0.001, 0.05])
@pytest.mark.parametrize("name", ARRAYS)
def test_sources_from_half_the_arrays_length_are_found_with_no_region_set(rng, name, bandwidth):
    array = ARRAYS[name]
    band = pol.Band(bandwidth * array.carrier_ghz, 8) if bandwidth else None
    ways = np.array([[0.94, 0.34, 0], [0.8, -0.48, 0.36]])
    points = ways * [[1.05], [2.5]] * Aperture(array).radius_m
    paths = pol.Paths(points, [1, 0.5j], [0, 2e-9])
    # One draw of a few unknowns' error passes its mean by 6 dB less than once in a thousand.
    assert excess_db(rng, pol.Scenario(array, band=band), paths, 56) < 6


@pytest.mark.parametrize(
    ("band", "rows"),
    [(pol.Band(0.1, 16, False), 32), (pol.Band(2, 8), 64)],
    ids=["delays", "split"],
)
def test_a_near_source_among_far_ones_is_found_or_admitted_behind_few_rows(rng, band, rows):
    scene, errors, forecasts = pol.Scenario(pol.LinearArray(128, 0.5, 28, 0), band=band), [], []
    for _ in range(40):
        ranges_m = np.append(0.35 * 10 ** rng.random(), rng.uniform(7, 20, 3))
        angles, phases = rng.uniform(-1, 1, (2, 4))
        points = ranges_m[:, None] * np.c_[np.cos(angles), np.sin(angles), np.zeros(4)]
        delays_s = rng.random(4) * band.subcarriers / band.bandwidth_ghz / 1e9
        H = pol.Paths(points, np.exp(1j * np.pi * phases), delays_s).channel(scene)
        A = obvious.signs(rng, rows, 128)
        variance = 1e-3 * np.mean(abs(A @ H) ** 2)
        y = A @ H + variance**0.5 * obvious.complex_normal(rng, rows, band.subcarriers)
        fit = PathFitter(scene, A)(y, variance)[0]
        errors.append(obvious.nmse(fit.channel, H))
        forecasts.append(fit.expected_nmse)
    assert np.sum(obvious.db(errors) > -35) <= 3
    assert max(np.divide(errors, forecasts)) < 10


def test_near_sources_are_found_on_one_tone_with_the_noise_unknown(rng):
    scene, errors = pol.Scenario(pol.LinearArray(256, 0.5, 28, 0)), []
    for _ in range(40):
        ranges_m, (angles, phases) = 0.7 * 10 ** rng.random(3), rng.uniform(-1, 1, (2, 3))
        points = ranges_m[:, None] * np.c_[np.cos(angles), np.sin(angles), np.zeros(3)]
        H = pol.Paths(points, np.exp(1j * np.pi * phases), np.zeros(3)).channel(scene)
        A = obvious.signs(rng, 64, 256)
        y = A @ H + 0.03 * np.std(A @ H) * obvious.complex_normal(rng, 64, 1)
        errors.append(obvious.nmse(PathFitter(scene, A)(y, None)[0].channel, H))
    assert np.sum(obvious.db(errors) > -25) <= 1


def test_a_near_wave_from_broadside_falls_as_one_over_r():
    scene = pol.Scenario(pol.LinearArray(128, 0.5, 28, 0))
    H = pol.Paths([[0.75, 0, 0]], [1], [0], tapered=True).channel(scene)
    fit = pol.fit_paths(scene, H, np.eye(128), 1e-4)
    assert fit.tapered
    assert fit.count == 1
    assert obvious.db(obvious.nmse(fit.channel, H)) < -60


def subarrays(centres, side=6):
    """A scene of square subarrays at λ/2, with these (y, z) centres in wavelengths."""
    own = np.indices((1, side, side)).reshape(3, -1).T / 2
    elements = (np.insert(centres, 0, 0, axis=1)[:, None] + own).reshape(-1, 3)
    return pol.Scenario(pol.ListedArray((elements - elements.mean(axis=0)) * 1e-3, 300, 0))


SQUARE = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
TWO_IN_ONE_BEAM = pol.Paths([[20, 3, 2], [12, 4, 0]], [3, 2j], [0, 0])


@pytest.mark.parametrize(
    "centres", [60 * SQUARE, pytest.param(60 * SCATTER[:7, :2], marks=pytest.mark.system)]
)
def test_subarrays_far_apart_are_joined_coherently(rng, centres):
    scene = subarrays(centres)
    excess = [excess_db(rng, scene, TWO_IN_ONE_BEAM, 100) for _ in range(5)]
    # A free gain on each subarray would lose 3 dB or more. On uneven ones, a few fits in a hundred
    # end in a wrong lobe, so this is the median.
    assert np.median(excess) < 2


@pytest.mark.system
def test_memory_does_not_grow_with_the_gaps(rng):
    for gap in (1e2, 1e5):
        tracemalloc.start()
        far = replace(TWO_IN_ONE_BEAM, points=TWO_IN_ONE_BEAM.points * max(gap / 1e3, 1))
        scene = replace(subarrays(gap * SQUARE), region=pol.Sector(gap / 100, gap))
        assert excess_db(rng, scene, far, 100) < 12
        assert tracemalloc.get_traced_memory()[1] < 2**26
        tracemalloc.stop()


def test_the_many_near_waves_add_few_false_paths(paper, rng):
    noise = obvious.complex_normal(rng, 30, 100, 1)
    assert pol.fit_paths(paper, noise, obvious.signs(rng, 100, 129)).count.mean() < 0.4


@pytest.mark.parametrize("name", ARRAYS)
def test_a_hierarchical_searchs_first_stage_is_the_energy_in_each_subarrays_beam(rng, name):
    aperture = Aperture(ARRAYS[name], 0.01)
    space, wavelength_m = Cells.of_shells(aperture, 0, 1 / aperture.radius_m), aperture.wavelength_m
    search = HierarchicalSearch(
        space, levels_of(aperture.elements_m), np.array([1 / wavelength_m]), 500
    )
    signal, level = obvious.complex_normal(rng, ARRAYS[name].antennas), search.levels[0]
    assert sorted(level.order) == list(range(len(signal)))
    points = aperture.directions(search.cells.sources) / search.cells.sources[:, -1:]
    matched = pol.steering(pol.Scenario(ARRAYS[name]), points).T.conj() * signal
    groups = np.split(level.order, level.sizes.cumsum()[:-1])
    expected = sum(abs(matched[:, g].sum(axis=1)) ** 2 * len(signal) / len(g) for g in groups)
    np.testing.assert_allclose(search.coarse_energies(signal[None, None])[0], expected, atol=1e-3)


@pytest.mark.parametrize("noise_at", ["antennas", "outputs"])
def test_a_partly_connected_chain_sees_only_its_own_antennas(rng, noise_at):
    scene = pol.Scenario(pol.LinearArray(11))
    link = pol.Link(1, 3, 200, combiner="subarrays", noise_at=noise_at)
    A = pol.draw_pilots(scene, np.ones((11, 1)), link, rng, snr_db=0).A.reshape(200, 3, 11)
    sizes = block_diag(np.full(4, 4**-0.5), np.full(4, 4**-0.5), np.full(3, 3**-0.5))
    np.testing.assert_allclose(abs(A), np.broadcast_to(sizes, A.shape), atol=1e-6)
    signs = np.sign(A.sum(axis=1))
    np.testing.assert_allclose(signs.T @ signs / 200, np.eye(11), atol=0.3)
