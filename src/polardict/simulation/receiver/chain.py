"""From the pilots of an ideal receiver to those of the link's own."""

import numpy as np

from polardict.base.arrays import Complex, energy
from polardict.base.targets import resolve
from polardict.estimation.interface import Combiner
from polardict.estimation.preprocessing.whitening import whitening
from polardict.model.link import Link
from polardict.simulation.receiver.registry import receiver_flaws


def received(
    link: Link, rng: np.random.Generator, slots: Combiner, y: Complex, A: Combiner, variance: float
) -> tuple[Complex, Combiner, float]:
    """y, A and the noise variance once more, after the impairments and with white noise again.

    `slots` are the ``(τ, N_RF, M)`` analogue weights behind the ``(P, M)`` A. y is ``(K, P, S)``.
    """
    if not (flaws := receiver_flaws(vars(link))) or not A.any():
        return y, A, variance
    live, by_slot = slots.any(axis=2).ravel(), (len(y), *slots.shape[:2], -1)
    outputs, added = y.astype(complex), 0.0
    if is_whitened := link.noise_at == "antennas":
        slots = slots / np.sqrt(energy(slots).sum() / live.sum(), dtype=float)
        colouring = slots @ A.reshape(slots.shape).mT.conj()
        outputs = (colouring @ outputs.reshape(by_slot)).reshape(y.shape)
    for impairment, value in flaws:
        outputs[:, live], more = resolve(impairment.target)(outputs[:, live], rng, value)
        added += more
    if is_whitened:
        # A slot's noise has the covariance σ²·A_i·A_iᴴ + added·I, which is this times its adjoint.
        own = np.broadcast_to(np.eye(link.rf_chains), (*slots.shape[:2], link.rf_chains))
        root = np.concatenate([variance**0.5 * slots, added**0.5 * own], axis=2)
        transform = whitening(root / (variance + added) ** 0.5)
        outputs = (transform @ outputs.reshape(by_slot)).reshape(y.shape)
        A = (transform @ slots).reshape(A.shape).astype(A.dtype)
    return outputs.astype(y.dtype), A, variance + added
