import numpy as np
import obvious
import pylops
import pytest
from obvious import signs
from pylops.optimization.sparsity import omp

import polardict as pol
from polardict.estimation.common.correlator import Correlator
from polardict.estimation.interface import Pilots, Setup
from polardict.estimation.sparse.mirrored import MirroredCorrelator, correlator_for
from polardict.estimation.sparse.psomp import estimator


@pytest.mark.parametrize("atoms", [1, 3])
def test_on_grid_channels_are_recovered_exactly_without_noise(rng, atoms):
    scene = pol.Scenario(pol.LinearArray(128, 0.5, 28, 0), pol.Sector(3, 30))
    W = pol.steering(scene, pol.cui_dai_grid(scene, 1.6))
    support = np.arange(atoms) * 57 + 11
    h = W[:, support] @ obvious.complex_normal(rng, atoms, 4)
    A = signs(rng, 100, 128)
    result = pol.psomp(A @ h, A, W, atoms)
    assert sorted(result.support) == list(support)
    np.testing.assert_allclose(result.channel, h, atol=1e-12)


def test_every_atom_is_told_from_its_aliases(paper, rng):
    W, A = pol.steering(paper, pol.cui_dai_grid(paper, 1.56)), signs(rng, 100, 129)
    assert list(pol.psomp((A @ W).T[..., None], A, W).support[:, 0]) == list(range(W.shape[1]))


@pytest.mark.parametrize("atoms", [1, 2, 5])
def test_equals_pylops(paper, grid_4m, rng, atoms):
    W, A = pol.steering(paper, grid_4m), signs(rng, 100, 129)
    y = (
        A @ pol.steering(paper, paper.sample_positions(20, rng))
    ).T + 0.03 * obvious.complex_normal(rng, 20, 100)
    norms = np.linalg.norm(A @ W, axis=0)
    operator = pylops.MatrixMult(A @ W / norms, dtype=complex)
    result = pol.psomp(y[..., None], A, W, atoms)
    for pilots, channel, support in zip(y, result.channel, result.support, strict=True):
        gains = omp(operator, pilots, niter_outer=atoms, niter_inner=100, sigma=0)[0]
        assert set(np.flatnonzero(gains)) == set(support)
        np.testing.assert_allclose(channel[:, 0], W @ (gains / norms), atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_batches_and_subcarriers_equal_the_obvious_loop(seed):
    rng = np.random.default_rng(seed)
    length, antennas, size, subcarriers, atoms = rng.integers([8, 8, 8, 1, 1], [30, 40, 90, 5, 6])
    A = obvious.complex_normal(rng, length, antennas) if seed % 2 else signs(rng, length, antennas)
    W = obvious.complex_normal(rng, antennas, size) * rng.uniform(0.1, 10, size)
    y = obvious.complex_normal(rng, 2, 3, length, subcarriers) * 10.0 ** rng.integers(-30, 30)
    result = pol.psomp(y, A, W, atoms)
    assert result.channel.shape == (2, 3, antennas, subcarriers)
    for index in np.ndindex(2, 3):
        channel, support = obvious.somp(y[index], A, W, atoms)
        assert list(result.support[index]) == support
        np.testing.assert_allclose(result.channel[index], channel, rtol=1e-7)


def test_zero_pilots_repeated_atoms_and_invisible_atoms_stay_finite():
    A = np.array([[1.0, 1, 0], [0, 0, 1]])
    W = np.array([[1, -1, 0], [1, 1, 0], [1, 1, 0]]).T
    assert not pol.psomp(np.zeros((2, 1)), A, W, 2).channel.any()
    result = pol.psomp([[2.0], [1.0]], A, W, 2)
    assert result.support[0] == 1
    np.testing.assert_allclose(result.channel[:, 0], [1, 1, 0], atol=1e-12)


def split_somp(y, A, W, atoms):
    """With a dictionary for each subcarrier."""
    sensed, support, residual = A @ W, [], y.T
    for _ in range(atoms):
        scores = sum(
            np.abs(psi.conj().T @ r) ** 2 / np.sum(np.abs(psi) ** 2, axis=0)
            for psi, r in zip(sensed, residual, strict=True)
        )
        support.append(np.argmax(scores))
        gains = np.linalg.pinv(sensed[..., support]) @ y.T[..., None]
        residual = y.T - (sensed[..., support] @ gains)[..., 0]
    return (W[..., support] @ gains)[..., 0].T


@pytest.mark.parametrize("band", [None, pol.Band(9, 3), pol.Band(9, 3, beam_split=False)])
@pytest.mark.parametrize(
    ("antennas", "length", "atoms"), [(129, 100, 1), (64, 8, 1), (24, 40, 3), (90, 12, 4)]
)
def test_the_monte_carlos_psomp_equals_the_obvious_loop(rng, antennas, length, atoms, band):
    scene = pol.Scenario(pol.LinearArray(antennas, 2, 60, 4), band=band)
    grid = scene.sample_positions(300, rng)
    W = pol.band_steering(scene, grid)
    A = signs(rng, 4, length, antennas).astype(np.float32)
    if atoms == 4:
        A = A * np.exp(2j * np.pi * rng.random(A.shape)).astype(np.complex64)
    y = obvious.complex_normal(rng, 4, 3, length, scene.subcarriers).astype(np.complex64)
    setup = Setup(scene, pol.Link(3, length, 1), pol.Dictionary(grid))
    estimates = estimator(setup, atoms=atoms).estimate(Pilots(y, A, 1.0)).channel
    for r, k in np.ndindex(4, 3):
        each = np.broadcast_to(W, (scene.subcarriers, *W.shape[1:]))
        expected = split_somp(y[r, k], A[r], each, atoms)
        np.testing.assert_allclose(estimates[r, k], expected, atol=3e-4)
        np.testing.assert_allclose(pol.psomp(y[r, k], A[r], W, atoms).channel, expected, atol=1e-5)


@pytest.mark.parametrize(("antennas", "length"), [(2, 7), (9, 30), (40, 30), (40, 3)])
@pytest.mark.parametrize("is_complex", [False, True])
def test_sensed_energies_by_either_route(rng, antennas, length, is_complex):
    W = obvious.complex_normal(rng, antennas, 200)
    A = obvious.complex_normal(rng, 5, length, antennas).astype(np.complex64)
    A = A if is_complex else A.real.copy()
    energies = Correlator(W[None]).sensed_energies(A)[:, 0]
    np.testing.assert_allclose(energies, np.sum(np.abs(A @ W) ** 2, axis=1), rtol=1e-4)


def test_a_faint_atom_is_found_beside_a_strong_one(rng):
    W, A = obvious.complex_normal(rng, 64, 100), signs(rng, 40, 64)
    h = W[:, [3, 77]] @ np.array([[1], [1e-9]])
    assert list(pol.psomp(A @ h, A, W, 2).support) == [3, 77]


@pytest.mark.parametrize(("antennas", "curves"), [(2, 8), (3, 21), (8, 20), (40, 21)])
def test_a_symmetric_grid_costs_half_and_gives_the_same(rng, antennas, curves):
    scene = pol.Scenario(pol.LinearArray(antennas, 3.3, 30))
    W = pol.steering(
        scene, pol.level_curve_grid(scene, curves, pol.level_curve_beta(scene, curves, 90))
    )
    mirrored = correlator_for(W[None].astype(np.complex64))
    assert isinstance(mirrored, MirroredCorrelator)
    atoms = mirrored.rows[0].T
    assert np.abs(atoms.T[:, None] - W.T).max(axis=2).min(axis=0).max() < 1e-6
    np.testing.assert_allclose(atoms, W[:, mirrored.columns], atol=1e-6)
    A, z = rng.standard_normal((5, 60, antennas)), obvious.complex_normal(rng, 5, antennas, 2)
    np.testing.assert_allclose(mirrored.correlations(z), z.mT @ atoms.conj(), atol=1e-5)
    energies = mirrored.sensed_energies(A.astype(np.float32))[:, 0]
    np.testing.assert_allclose(energies, np.sum(np.abs(A @ atoms) ** 2, axis=1), rtol=1e-4)
    assert not isinstance(correlator_for(W[None, :, 1:]), MirroredCorrelator)


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_one_atom_for_many_users_is_the_best_match_even_between_near_twins(rng, scale):
    A, W = obvious.complex_normal(rng, 9, 14), obvious.complex_normal(rng, 14, 400)
    W[:, 1::2] = W[:, ::2] + 1e-8 * W[:, 1::2]
    y, sensed = obvious.complex_normal(rng, 1500, 9), A @ W
    matches = abs(y @ sensed.conj()) / np.linalg.norm(sensed, axis=0)
    found = pol.psomp(scale * y[..., None], A, W)
    np.testing.assert_array_equal(found.support[:, 0], matches.argmax(axis=1))
