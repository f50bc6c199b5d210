"""The wave model against plain distances, and each fast kernel against the wave model."""

from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.model.aperture import Aperture
from polardict.model.chart import Chart, chart_slopes
from polardict.model.sensing import SensedWaves
from polardict.model.waves import Waves, by_position, sources_at, tangents
from polardict.quality.responses import Responses

CLOUD = pol.ListedArray(0.2 * np.random.default_rng(1).standard_normal((11, 3)), 6, 1)
ARRAYS = [pol.LinearArray(), pol.PlanarArray(5, 3, 0.7, 3, 2), CLOUD]
every_array = pytest.mark.parametrize("array", ARRAYS, ids=["line", "panel", "cloud"])
tapered_or_not = pytest.mark.parametrize("tapered", [False, True])


def case(array, rng):
    """A wide band with uneven gains, and points from beside the array to far from it."""
    gains = obvious.complex_normal(rng, array.antennas)
    scene = pol.Scenario(array, band=pol.Band(0.2 * array.carrier_ghz, 3), gains=gains)
    directions = rng.standard_normal((4, 3))
    return scene, directions / np.linalg.norm(directions, axis=1)[:, None] * [
        [0.8],
        [2],
        [9],
        [300],
    ]


def literal(scene, points, tapered):
    to_antennas = np.linalg.norm(points[:, None] - scene.array.positions_m, axis=-1)[:, None]
    to_centre = np.linalg.norm(points, axis=1)[:, None, None]
    cycles = (to_antennas - to_centre) * scene.inverse_wavelengths[:, None]
    return (
        np.asarray(scene.gains)
        * np.exp(-2j * np.pi * cycles)
        * (to_centre / to_antennas) ** tapered
    )


@every_array
@tapered_or_not
def test_the_response_and_its_derivatives_are_those_of_plain_distances(rng, array, tapered):
    scene, points = case(array, rng)
    waves, sources = Waves.of(scene), sources_at(points)
    np.testing.assert_allclose(
        waves.response(sources, tapered), literal(scene, points, tapered), atol=1e-8
    )
    derivatives = waves.derivatives(sources, tangents(sources), tapered)
    by_xyz = np.einsum("lnfm,lnx->xlfm", derivatives, by_position(sources))
    steps_m = 1e-7 * np.linalg.norm(points, axis=1)[:, None, None]
    for axis, found in zip(np.eye(3), by_xyz, strict=True):
        ahead, behind = (
            literal(scene, points + s * steps_m[:, 0] * axis, tapered) for s in (1, -1)
        )
        np.testing.assert_allclose(found * steps_m, (ahead - behind) / 2, rtol=1e-3, atol=1e-8)


def test_gains_pass_through_the_channel_or_the_combiner_alike(rng):
    scene, points = case(CLOUD, rng)
    waves, A = Waves.of(scene), obvious.signs(rng, 4, 11)
    ideal, real = (one.response(sources_at(points)).mT for one in (Waves.ideal(scene), waves))
    np.testing.assert_allclose(waves.through_gains(ideal), real)
    np.testing.assert_allclose(waves.without_gains(real), ideal)
    np.testing.assert_allclose(waves.folded(A) @ ideal, A @ real)


@every_array
@pytest.mark.parametrize("beam_split", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_kernel_behind_a_combiner(rng, array, beam_split, is_complex):
    scene, points = case(array, rng)
    scene = replace(scene, band=replace(scene.band, beam_split=beam_split))
    A = (obvious.complex_normal if is_complex else obvious.signs)(rng, 5, array.antennas)
    aperture = Aperture(array)
    kernel, sources = SensedWaves(scene, aperture, A), aperture.sources_of(points)
    waves = Waves(aperture.elements_m, scene.inverse_wavelengths)
    exact = Waves.ideal(scene).response(sources_at(points), tapered=True)
    np.testing.assert_allclose(kernel.at_antennas(sources, tapered=True), exact, atol=1e-4)
    slopes = waves.derivatives(sources, aperture.turns(sources)).swapaxes(0, 1)
    slopes[-1] /= aperture.focus_scale_m
    expected = np.concatenate([waves.response(sources), *slopes]) @ A.T / kernel.scale
    found = kernel.sensed(sources, tapered=False, slopes=True)
    np.testing.assert_allclose(found, expected, atol=1e-4 * abs(expected).max())


@every_array
@tapered_or_not
def test_the_compiled_kernel_and_the_tables(rng, array, tapered):
    _, points = case(array, rng)
    exact = Waves.ideal(pol.Scenario(array)).response(sources_at(points), tapered)[:, 0]
    compiled, aperture = Responses(array), Aperture(array)
    unit = exact / np.linalg.norm(exact, axis=1, keepdims=True)
    np.testing.assert_allclose(compiled.rows(compiled.sources(points), tapered), unit, atol=1e-5)
    table = aperture.conjugate_waves(
        aperture.sources_of(points), np.array([1 / array.wavelength_m])
    )
    np.testing.assert_allclose(table[0].T.conj(), np.sign(exact), atol=1e-5)


def test_the_charts_slopes_are_the_exact_ones_to_second_order():
    line, point = pol.LinearArray(), np.array([0.6, 1.2])
    chart, waves = Chart.of(line), Waves(line.offsets_m[:, None], np.array([1 / line.wavelength_m]))

    def response(alias, focus):
        return waves.response(np.array(chart.wavefront(alias, focus)))[0]

    steps = 1e-4 * np.diag([1 / chart.alias_scale, 1])
    for step, slopes in zip(steps, chart_slopes(line.antennas), strict=True):
        turned = np.angle(response(*point + step) / response(*point)) / 1e-4
        np.testing.assert_allclose(turned - turned.mean(), slopes, atol=0.01)
