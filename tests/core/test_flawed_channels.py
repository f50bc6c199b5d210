"""`paths` on channels that are no few waves on a perfect array."""

import warnings
from dataclasses import replace

import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.estimation.paths.fit import PathFitter

CUI_DAI = pol.Scenario(
    pol.LinearArray(256, 0.5, 100, 0), pol.Sector(5, 10, 60, "polar"), pol.Band(0.1, 16, False)
)
LINE = pol.Scenario(pol.LinearArray(64, 0.5, 28, 0), pol.Sector(2, 8), pol.Band(0.1, 16, False))


def drawn(scene, rng, users, **flaws):
    return pol.draw_channels(scene, users, "multipath", rng, **flaws).normalised().channels


def fitted(scene, rng, H, rows, snr_db=10, is_known=True):
    """Each user's error, fit and warning, behind a combiner of its own."""
    variance, results = 10 ** (-snr_db / 10), []
    for own in H:
        A = obvious.signs(rng, rows, len(own)) if rows else np.eye(len(own))
        y = A @ own + variance**0.5 * obvious.complex_normal(rng, len(A), own.shape[1])
        results.append(PathFitter(scene, A)(y, variance if is_known else None)[:2])
    fits, causes = zip(*results, strict=True)
    return pol.nmse([fit.channel for fit in fits], H), fits, causes


def forecast_off_db(errors, fits):
    return abs(obvious.db(np.mean([fit.expected_nmse for fit in fits]) / errors.mean()))


@pytest.mark.system
@pytest.mark.parametrize(
    ("flaws", "users", "most_db", "is_known"),
    [
        ({"diffuse_share": 0.1}, 4, -11, True),
        ({"diffuse_share": 0.5}, 3, -4.7, False),
        ({"diffuse_share": 1}, 3, -2.5, True),
        ({"phase_error_deg": 30}, 6, -7.8, False),
        ({"visible_share": 0.25}, 10, -25, True),
        ({"visible_share": 0.25}, 10, -25, False),
        ({"visible_share": 0.25, "visibility_edge_share": 0.15}, 10, -23, True),
    ],
)
def test_cui_and_dais_case_with_one_flaw(rng, flaws, users, most_db, is_known):
    errors, fits, _ = fitted(CUI_DAI, rng, drawn(CUI_DAI, rng, users, **flaws), 128, 10, is_known)
    assert obvious.db(errors.mean()) < most_db
    assert forecast_off_db(errors, fits) < 3
    if "diffuse_share" in flaws:
        share = np.mean([fit.diffuse_share for fit in fits])
        assert share == pytest.approx(flaws["diffuse_share"], rel=0.25)


@pytest.mark.parametrize("is_known", [True, False])
def test_a_clean_channel_has_no_diffuse_part_no_edges_and_no_warning(rng, is_known):
    errors, fits, causes = fitted(LINE, rng, drawn(LINE, rng, 30, paths=3), 32, 10, is_known)
    assert not any(causes)
    assert sum(fit.diffuse_share > 0 or (fit.visibility < 1).any() for fit in fits) <= 1
    assert forecast_off_db(errors, fits) < 2


@pytest.mark.parametrize("width", [1e-3, 4])
@pytest.mark.parametrize("array", [LINE.array, pol.PlanarArray(64, 2, 0.5, 28, 0)])
def test_the_fit_says_where_each_path_is_seen(rng, array, width):
    scene = replace(LINE, array=array)
    along = array.positions_m[:, 1] / array.wavelength_m * 2
    seen = (1 + np.tanh(np.array([along + 8, 12 - along]) / width)) / 2
    waves = [
        pol.Paths([p], [1], [t]).channel(scene) for p, t in [([3, 1, 0], 0), ([4, -3, 0], 4e-8)]
    ]
    H = seen[0, :, None] * waves[0] + 0.6 * seen[1, :, None] * waves[1]
    (error,), (fit,), _ = fitted(scene, rng, H[None], 48, 25)
    assert fit.count == 2
    np.testing.assert_allclose(fit.visibility, seen, atol=0.08)
    assert obvious.db(error) < -30


def test_an_uncalibrated_line_that_is_strong_at_one_end(rng):
    gains = np.logspace(-0.75, 0.25, 64) * np.exp(2j * np.pi * rng.random(64))
    H = gains[:, None] * drawn(LINE, rng, 6, paths=1)
    errors, fits, _ = fitted(LINE, rng, H / np.sqrt(np.mean(abs(gains) ** 2)), 32)
    # Equal powers on all antennas could not pass −3 dB.
    assert obvious.db(errors.mean()) < -4.5
    assert forecast_off_db(errors, fits) < 2
    assert all(fit.doubtful for fit in fits)


def test_a_mostly_diffuse_fit_is_explained(rng):
    A, H = obvious.signs(rng, 32, 64), drawn(LINE, rng, 2, phase_error_deg=180)
    with pytest.warns(pol.AssumptionWarning, match="not seen.*uncalibrated.*phase sign"):
        fit = pol.fit_paths(LINE, A @ H + 0.1 * obvious.complex_normal(rng, 2, 32, 16), A)
    assert (fit.diffuse_share > 0.9).all()
    assert pol.nmse(fit.channel, H).max() < 0.7 < pol.nmse(fit.specular, H).min()


@pytest.mark.parametrize("variance", [0.01, None])
@pytest.mark.parametrize(
    "slip",
    [
        lambda y, A: (y.conj(), A),
        lambda y, A: (y, A.real),
        lambda y, A: (y, A[:, np.arange(64).reshape(8, 8).T.ravel()]),
        lambda y, A: (y * np.exp(0.5j * (np.arange(24) // 4))[:, None], A),
    ],
)
def test_pilots_that_the_fit_would_not_predict_are_named(rng, slip, variance):
    A = np.exp(2j * np.pi * rng.random((24, 64))) / 8
    y = A @ drawn(LINE, rng, 1, paths=3)[0] + 0.1 * obvious.complex_normal(rng, 24, 16)
    with warnings.catch_warnings(action="error"):
        assert not pol.fit_paths(LINE, y, A, variance).doubtful
    with pytest.warns(pol.AssumptionWarning, match="would not predict"):
        assert pol.fit_paths(LINE, *slip(y, A), variance).doubtful


def test_few_rows_still_give_the_paths(rng):
    errors, _, _ = fitted(CUI_DAI, rng, drawn(CUI_DAI, rng, 10), 32)
    assert obvious.db(np.median(errors)) < -21


@pytest.mark.system
@pytest.mark.parametrize("band", [None, pol.Band(0.2, 8)])
@pytest.mark.parametrize(
    "array",
    [
        pol.LinearArray(16, 0.7, 28, 3),
        pol.PlanarArray(6, 4, 0.5, 28, 3),
        pol.ListedArray(np.random.default_rng(5).uniform(-0.01, 0.01, (16, 3)), 28, 3),
    ],
)
def test_it_is_never_worse_than_answering_zero(rng, array, band):
    scene = pol.Scenario(array, pol.Sector(2, 8), band)
    kinds = [{"paths": 40}, {"diffuse_share": 1}, {"phase_error_deg": 180, "gain_error_db": 2}]
    for index, (snr_db, flaws) in enumerate((s, k) for s in (-10, 5, 30) for k in kinds):
        H = drawn(scene, rng, 6, **flaws)
        errors, _, _ = fitted(scene, rng, H, array.antennas // 2, snr_db, index % 2 == 0)
        # Student's 99 % point for six draws.
        assert errors.mean() - 3.4 * errors.std(ddof=1) / 6**0.5 <= 1, (snr_db, flaws)
