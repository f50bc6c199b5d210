"""Sparse Bayesian learning with many measurement vectors (M-SBL; Wipf and Rao, 2007).

Atom q has Gaussian gains of one variance γ_q on all subcarriers. The variances climb the
likelihood of the pilots by MacKay's fixed point, and the estimate is the posterior mean.
"""

import numpy as np

from polardict.base.arrays import Complex, apply, energy, power
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup

# This and the next were chosen on the benchmarks' training draws.
_ITERATIONS = 12
# An atom grows only if its match with the pilots is this many deviations above what is expected.
# Without it, thousands of atoms fit the noise, at a cost of up to 6 dB on one subcarrier.
_DEVIATIONS = 3
# An atom is dropped under this share of what it would explain if all were alike.
_PRUNED_SHARE = 0.01
# Of a subcarrier's energy: keeps the covariance positive in single precision.
_LEAST_NOISE_SHARE = 1e-6


def _gains(sensed: Complex, y: Complex, noise_variance: float) -> Complex:
    """``(F, Q, S/F)``, from ``(F, Q, P)`` atoms A·w and ``(F, S/F, P)`` pilots of unit power."""
    sets, size, rows = sensed.shape
    norms = np.sqrt(energy(sensed).mean(axis=0))
    kept = np.flatnonzero(norms > 1e-5 * norms.max())
    atoms = sensed[:, kept] / norms[kept, None]
    variances = np.full(len(kept), rows / size, np.float32)
    noise = max(noise_variance, _LEAST_NOISE_SHARE * rows) * np.eye(rows)
    threshold = 1 + _DEVIATIONS / (sets * y.shape[1]) ** 0.5
    gains = np.zeros((sets, size, y.shape[1]), np.complex64)
    for step in range(1, _ITERATIONS + 1):
        covariance = (atoms.mT * variances) @ atoms.conj() + noise
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).mT.astype(np.complex64)
        white = atoms @ whitening
        matches = white.conj() @ (y @ whitening).mT
        if step == _ITERATIONS:
            gains[:, kept] = matches * (variances / norms[kept])[:, None]
            break
        expected = energy(white).mean(axis=0)
        variances = variances * power(matches).mean(axis=(0, 2)) / (threshold * expected)
        is_strong = variances * expected > _PRUNED_SHARE * min(rows / size, 1)
        kept, atoms, variances = kept[is_strong], atoms[:, is_strong], variances[is_strong]
    return gains


def estimator(setup: Setup) -> Estimator:
    atoms = setup.atoms()

    def estimate(pilots: Pilots) -> Estimate:
        count, users, rows, subcarriers = pilots.y.shape
        channels = np.zeros((count, users, atoms.shape[1], subcarriers), complex)
        for at, combiner in enumerate(pilots.combiner):
            sensed = apply(combiner, atoms).mT
            for user, y in enumerate(pilots.y[at].astype(complex)):
                if scale := float(np.sqrt(power(y).mean())):
                    unit = (y.T / scale).astype(np.complex64).reshape(len(atoms), -1, rows)
                    gains = _gains(sensed, unit, pilots.known_variance / scale**2)
                    channels[at, user] = scale * np.concatenate(atoms @ gains, axis=1)
        return Estimate(channels)

    return Estimator(estimate)
