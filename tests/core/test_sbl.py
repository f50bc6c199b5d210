import numpy as np
import obvious
import pytest

import polardict as pol
from polardict.estimation.sparse import sbl


def literal(y, A, atoms, noise_variance):
    """Subcarrier by subcarrier in double precision, with no atom dropped."""
    sensed, (rows, subcarriers) = A @ atoms, y.shape
    variances = rows * np.mean(abs(y) ** 2) / np.sum(abs(sensed) ** 2, axis=1).mean(axis=0)
    variances /= atoms.shape[2]
    for _ in range(12):
        means, explained = [], []
        for own, column in zip(sensed, y.T, strict=True):
            covariance = own * variances @ own.conj().T + noise_variance * np.eye(rows)
            wiener = variances[:, None] * own.conj().T @ np.linalg.inv(covariance)
            means.append(wiener @ column)
            explained.append(np.diag(wiener @ own).real + 1e-300)
        variances = np.mean(np.abs(means) ** 2, axis=0) / np.mean(explained, axis=0)
        variances /= 1 + 3 / subcarriers**0.5
    return np.einsum("smq,sq->ms", atoms, means)


@pytest.mark.parametrize("band", [None, pol.Band(4, 6), pol.Band(4, 6, beam_split=False)])
def test_it_agrees_with_the_literal_iteration(rng, monkeypatch, band):
    scene = pol.Scenario(pol.PlanarArray(8, 6, 0.5, 28, 2), pol.Sector(1, 4), band)
    H, grid = (
        pol.draw_channels(scene, 1, "multipath", rng).channels[0],
        scene.sample_positions(150, 1),
    )
    pilots = pol.draw_pilots(scene, H, pol.Link(1, 4, 6, combiner="phases"), rng, snr_db=15)
    atoms = np.broadcast_to(pol.band_steering(scene, grid), (scene.subcarriers, 48, 150))
    expected = literal(pilots.y, pilots.A, atoms, pilots.noise_variance)
    given = scene, pilots.y, pilots.A, "sbl", pilots.noise_variance
    assert pol.nmse(pol.estimate(*given, dictionary=grid), H) < 1.2 * pol.nmse(expected, H) < 0.1
    monkeypatch.setattr(sbl, "_PRUNED_SHARE", 1e-9)
    assert pol.nmse(pol.estimate(*given, dictionary=grid), expected) < 1e-7


def test_it_takes_pilots_without_noise(rng):
    scene = pol.Scenario(pol.LinearArray(64, 0.5, 28, 0))
    grid, A = pol.design(scene, "polar_domain", 300).grid, obvious.signs(rng, 40, 64)
    H = pol.steering(scene, grid[[50, 120]]) @ [[1], [0.5j]]
    assert pol.nmse(pol.estimate(scene, A @ H, A, "sbl", 0, dictionary=grid), H) < 1e-4
