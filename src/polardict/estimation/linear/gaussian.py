"""Gaussian channels, with a covariance learnt from other users' channels.

The covariance is a Kronecker product of one over antennas and one over subcarriers. That keeps the
gain from short delays, and needs far fewer samples than a full (M·S)² matrix would.
"""

from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.estimation.interface import Pilots, Setup

_MOST_TRAINING_ENTRIES = 1 << 23
_SHRINKAGES = np.logspace(-6, 0, 25)


class Prior(NamedTuple):
    """Zero-mean Gaussian channels, of covariance spatial ⊗ (modes·diag(spectrum)·modesᴴ)."""

    spatial: Complex
    spectrum: Real
    modes: Complex


def sample_covariance(samples: Complex) -> Complex:
    rows = samples.mT.reshape(-1, samples.shape[1])
    return np.asarray(rows.T @ rows.conj() / len(rows), complex)


def _covariance(samples: Complex) -> Complex:
    """Of the middle axis, at unit mean power, shrunk towards the identity by cross-validation."""
    variances, vectors = np.linalg.eigh(sample_covariance(samples[::2]))
    held_out = np.vecdot(vectors.T, (sample_covariance(samples[1::2]) @ vectors).T).real
    shrunk = np.outer(1 - _SHRINKAGES, np.maximum(variances, 0)) + _SHRINKAGES[:, None]
    share = _SHRINKAGES[(np.log(shrunk) + held_out / shrunk).sum(axis=1).argmin()]
    return np.asarray((1 - share) * sample_covariance(samples) + share * np.eye(len(vectors)))


def learn(setup: Setup, name: str) -> tuple[Prior, Complex, Real]:
    """The prior, the training channels at unit mean power, and the power that each had."""
    antennas, subcarriers = setup.scene.array.antennas, setup.scene.subcarriers
    wanted = max(min(64 * antennas, _MOST_TRAINING_ENTRIES // (antennas * subcarriers)), 64)
    samples = setup.training_channels(name, wanted, fewest=2)
    # NMSE weighs each user by 1/‖H‖², and so must the covariance that minimises it.
    powers: Real = power(samples).mean(axis=(1, 2), dtype=float)
    samples = (samples / np.sqrt(powers)[:, None, None]).astype(np.complex64)
    spatial = _covariance(samples) / np.mean(1 / powers)
    return Prior(spatial, *np.linalg.eigh(_covariance(samples.mT))), samples, powers


def posterior(prior: Prior, pilots: Pilots) -> tuple[Complex, Real]:
    """The mean of H given y, and the log-likelihood of each user's y up to a constant."""
    cross = prior.spatial @ pilots.combiner.mT.conj()
    strengths, beams = np.linalg.eigh(pilots.combiner @ cross)
    total = np.maximum(strengths, 0)[:, None, :, None] * prior.spectrum + pilots.known_variance
    # Without noise, a direction that no user has is left at zero.
    total = np.maximum(total, 1e-12 * total.max())
    uncorrelated = beams.mT.conj()[:, None] @ pilots.y @ prior.modes.conj()
    mean = (cross @ beams)[:, None] @ (uncorrelated * (prior.spectrum / total)) @ prior.modes.T
    return mean, -(np.log(total) + power(uncorrelated) / total).sum(axis=(2, 3))


def flops(setup: Setup) -> float:
    antennas, subcarriers = setup.scene.array.antennas, setup.scene.subcarriers
    length = setup.link.measurements
    shared = 8 * length * antennas * (antennas + 2 * length) + 40 * length**3
    own = 8 * subcarriers * (length * (length + antennas) + subcarriers * (length + antennas))
    return shared / setup.link.users + own
