"""The linear MMSE estimate, with a covariance learnt from other users' channels.

The covariance is a Kronecker product of one over antennas and one over subcarriers. That keeps the
gain from short delays, and needs far fewer samples than a full (M·S)² matrix would.
"""

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.base.errors import InputError
from polardict.estimation.interface import Estimator, Pilots, Setup

_MOST_TRAINING_ENTRIES = 1 << 23
_SHRINKAGES = np.logspace(-6, 0, 25)


def _sample_covariance(samples: Complex) -> Complex:
    rows = samples.mT.reshape(-1, samples.shape[1])
    return np.asarray(rows.T @ rows.conj() / len(rows), complex)


def _covariance(samples: Complex) -> Complex:
    """Of the middle axis, at unit mean power, shrunk towards the identity by cross-validation."""
    variances, vectors = np.linalg.eigh(_sample_covariance(samples[::2]))
    held_out = np.vecdot(vectors.T, (_sample_covariance(samples[1::2]) @ vectors).T).real
    shrunk = np.outer(1 - _SHRINKAGES, np.maximum(variances, 0)) + _SHRINKAGES[:, None]
    share = _SHRINKAGES[(np.log(shrunk) + held_out / shrunk).sum(axis=1).argmin()]
    return np.asarray((1 - share) * _sample_covariance(samples) + share * np.eye(len(vectors)))


def estimator(setup: Setup) -> Estimator:
    antennas, subcarriers = setup.scene.array.antennas, setup.scene.subcarriers
    wanted = max(min(64 * antennas, _MOST_TRAINING_ENTRIES // (antennas * subcarriers)), 64)
    samples = setup.training(wanted) if setup.training else np.zeros((0, 1, 1), complex)
    if len(samples) < 2:
        raise InputError("lmmse needs at least two other users' channels to learn from")
    # NMSE weighs each user by 1/‖H‖², and so must the covariance that minimises it.
    powers: Real = power(samples).mean(axis=(1, 2), dtype=float)
    samples = (samples / np.sqrt(powers)[:, None, None]).astype(np.complex64)
    spatial = _covariance(samples) / np.mean(1 / powers)
    spectrum, modes = np.linalg.eigh(_covariance(samples.mT))

    def estimate(pilots: Pilots) -> Complex:
        cross = spatial @ pilots.combiner.mT.conj()
        strengths, beams = np.linalg.eigh(pilots.combiner @ cross)
        total = np.maximum(strengths, 0)[:, None, :, None] * spectrum + pilots.noise_variance
        weighted = beams.mT.conj()[:, None] @ pilots.y @ modes.conj() * (spectrum / total)
        return np.asarray((cross @ beams)[:, None] @ weighted @ modes.T)

    length = setup.link.measurements
    shared = 8 * length * antennas * (antennas + 2 * length) + 40 * length**3
    own = 8 * subcarriers * (length * (length + antennas) + subcarriers * (length + antennas))
    return Estimator(estimate, shared / setup.link.users + own)
