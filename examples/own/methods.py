"""A design and an estimator of your own. Each takes, by name, just the arguments that it needs."""

import numpy as np

import polardict as pol


def random_users(scene: pol.Scenario, size: int, rng: np.random.Generator) -> np.ndarray:
    """Atoms at random user positions. Return (Q, 3) points or an (M, Q) matrix, with Q ≤ size."""
    return scene.sample_positions(size, rng)


def shrunk_psomp(y: np.ndarray, A: np.ndarray, W: np.ndarray, noise_variance: float) -> np.ndarray:
    """P-SOMP, shrunk where its peak is hardly above the largest that noise would give.

    y = A·h + n is (P, K), a column per user, in white noise. Return the (M, K) channels.
    """
    channels = pol.psomp(y.T[..., None], A, W).channel[..., 0].T
    peaks = np.sum(np.abs(A @ channels) ** 2, axis=0) / noise_variance
    return channels * np.maximum(1 - (np.log(W.shape[1]) / peaks) ** 2, 0)
