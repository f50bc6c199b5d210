import numpy as np
import obvious
import pytest

import polardict as pol

ARRAYS = [pol.LinearArray(9, 2, 30, 4), pol.PlanarArray(4, 3, 0.5, 28, 6)]
BANDS = [None, pol.Band(4, 5), pol.Band(4, 5, False), pol.Band.listed([27e9, 29.5e9, 28e9])]


@pytest.mark.parametrize("model", ["line_of_sight", "rician", "multipath", "clustered"])
@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("band", BANDS)
def test_channels_are_the_literal_sum_of_their_paths(model, array, band):
    scene = pol.Scenario(array, pol.Sector(2, 9, user_height_max_m=2), band)
    drop = pol.draw_channels(scene, 2, model, rng=1)
    paths = drop.paths[1]
    expected = obvious.path_channel(scene, paths.points, paths.gains, paths.delays_s, paths.tapered)
    assert obvious.nmse(drop.channels[1], expected) < 1e-18


def test_line_of_sight_is_the_papers_channel(paper):
    drop = pol.draw_channels(paper, 5, rng=2)
    np.testing.assert_allclose(
        drop.channels[..., 0].T, obvious.channels(paper, drop.positions), rtol=1e-8
    )


@pytest.mark.parametrize(
    ("model", "settings", "power"),
    [("rician", {"rice_factor_db": 3}, 1 + 10**-0.3), ("multipath", {}, 1), ("clustered", {}, 1)],
)
def test_mean_powers_are_as_stated(model, settings, power):
    scene = pol.Scenario(pol.LinearArray(4))
    drop = pol.draw_channels(scene, 6000, model, rng=3, **settings)
    ratios = obvious.nmse(0, drop.channels) * np.sum(np.abs(drop.channels) ** 2, axis=(1, 2))
    ratios /= np.sum(np.abs(obvious.channels(scene, drop.positions)) ** 2, axis=0)
    assert ratios.mean() == pytest.approx(power, rel=0.04)


def test_a_bounce_takes_both_of_its_legs(paper):
    drop = pol.draw_channels(paper, 1, "rician", rng=1)
    user, *scatterers = drop.paths.points[0]
    legs = [np.linalg.norm(user - point) + np.linalg.norm(point) for point in scatterers]
    np.testing.assert_allclose(drop.paths.delays_s[0, 1:] * 3e8, legs)


def test_rays_spread_about_their_cluster_and_are_clipped():
    scene = pol.Scenario(pol.LinearArray(2), pol.Sector(10, 20))
    drop = pol.draw_channels(scene, 500, "clustered", rng=1, clusters=1)
    azimuths = [
        np.arctan2(p[..., 1], p[..., 0]) for p in (drop.paths.points, drop.positions[:, None])
    ]
    offsets_deg = np.abs(np.rad2deg(azimuths[0] - azimuths[1]))
    assert offsets_deg.max() == pytest.approx(8)
    assert np.median(offsets_deg) == pytest.approx(4 / np.sqrt(2) * np.log(2), rel=0.06)


def test_antenna_errors_have_their_deviations_and_are_shared():
    scene = pol.Scenario(pol.LinearArray(4000, 0.5))
    drop = pol.draw_channels(scene, 2, rng=1, gain_error_db=1, phase_error_deg=10)
    errors = drop.channels / drop.paths.channel(scene)
    np.testing.assert_allclose(errors[0], errors[1])
    assert np.std(20 * np.log10(np.abs(errors))) == pytest.approx(1, rel=0.04)
    assert np.std(np.angle(errors, deg=True)) == pytest.approx(10, rel=0.04)


def test_a_planar_array_is_ordered_as_sionna_orders_it():
    positions = pol.PlanarArray(3, 2, 1, 300).positions_m * 1000
    np.testing.assert_allclose(positions[:, 1], [-1, -1, 0, 0, 1, 1], atol=1e-12)
    np.testing.assert_allclose(positions[:, 2], [0.5, -0.5] * 3)


def test_a_listed_line_is_a_line_only_in_its_own_order():
    line = pol.LinearArray(7, 2, 30, 3)
    listed = pol.ListedArray(line.positions_m, 30, 3, speed_of_light_m_per_s=3e8)
    np.testing.assert_allclose(listed.line.positions_m, line.positions_m)
    assert pol.ListedArray(line.positions_m[::-1], 30, 3).line is None
    assert pol.ListedArray(line.positions_m, 30).wavelength_m == pytest.approx(0.00999308193)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: pol.Band.listed([-1e8, 1e8]), "add the carrier"),
        (lambda: pol.Scenario(band=pol.Band.listed([299, 301])), "in Hz"),
        (lambda: pol.Scenario(band=pol.Band(100e6, 16)), "in GHz"),
        (lambda: pol.Scenario(pol.LinearArray(), pol.Band()), "region"),
        (lambda: pol.ListedArray([[50, 0, 6], [50, 0.1, 6]]), "subtract"),
        (lambda: pol.Sector(user_height_min_m=2), "user_height_max_m"),
        (lambda: pol.Link(combiner="analogue"), "combiner"),
        (lambda: pol.draw_channels(pol.Scenario(), 1, "rician", paths=3), "not paths"),
    ],
)
def test_bad_arguments_are_named(make, named):
    with pytest.raises(pol.InputError, match=named):
        make()


WIDE = pol.Scenario(pol.LinearArray(64, 0.5, 28, 3), band=pol.Band(0.1, 16, False))


def test_diffuse_power_has_its_share_and_the_correlations_of_its_model():
    clean, mixed = (pol.draw_channels(WIDE, 60, rng=1, diffuse_share=share) for share in (0, 0.3))
    diffuse = mixed.channels - 0.7**0.5 * clean.channels
    np.testing.assert_allclose(pol.nmse(clean.channels + diffuse, clean.channels), 0.3, rtol=1e-4)
    diffuse /= np.sqrt(np.mean(abs(diffuse) ** 2, axis=(1, 2), keepdims=True))
    # Waves uniform in sin θ give sinc(1) = 0 at λ/2, and exponential delays 1/|1 + j2πΔf·τ|.
    assert abs(np.mean(diffuse[:, 1:] * diffuse[:, :-1].conj())) < 0.03
    over_band = abs(np.mean(diffuse[..., 2:] * diffuse[..., :-2].conj(), axis=(1, 2))).mean()
    assert over_band == pytest.approx(1 / abs(1 + 2j * np.pi * 12.5e6 * 15e-9), abs=0.03)


@pytest.mark.parametrize("edge_share", [0, 0.2])
def test_a_path_reaches_one_stretch_of_the_array(edge_share):
    clean = pol.draw_channels(WIDE, 200, rng=1)
    drop = pol.draw_channels(WIDE, 200, rng=1, visible_share=0.25, visibility_edge_share=edge_share)
    seen = drop.visibility[:, 0]
    np.testing.assert_allclose(drop.channels, seen[..., None] * clean.channels, atol=1e-12)
    inside = seen >= 0.5
    assert (np.diff(inside, prepend=False, append=False).sum(axis=1) == 2).all()
    assert inside.sum(axis=1).min() >= 16
    assert inside.mean() == pytest.approx(0.625, abs=0.05)
    assert (abs(np.diff(seen)).max() < 0.15) == bool(edge_share)
