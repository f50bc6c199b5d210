"""The use-and-then-forget bound on uplink spectral efficiency (Björnson, Hoydis and Sanguinetti).

SINR_k = |E v_kᴴh_k|² / (Σ_i E|v_kᴴh_i|² − |E v_kᴴh_k|² + (σ²/p)·E‖v_k‖²), with the expectations
over pilot noise and combiners while the users stand still.
"""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, energy, power
from polardict.base.errors import InputError, require_choice

COMBINERS = ("mr", "mmse")


def moments(estimates: Complex, channels: Complex, noise_to_power: float) -> tuple[Complex, Real]:
    """v_kᴴh_k and Σ_i |v_kᴴh_i|² + (σ²/p)‖v_k‖², each ``(2, R, K)``: MR first, then MMSE.

    MR has V = Ĥ and MMSE V = Ĥ(ĤᴴĤ + σ²/p·I)⁻¹. Both arguments are ``(R, M, K)``.
    """
    columns = estimates.astype(np.complex128)
    adjoint = columns.conj().swapaxes(1, 2)
    gram, matched = adjoint @ columns, adjoint @ channels.astype(np.complex128, copy=False)
    inverse = np.linalg.inv(gram + noise_to_power * np.eye(gram.shape[-1]))
    gains = np.stack([matched, inverse @ matched])
    lengths = np.stack([np.diagonal(gram, 0, 1, 2), np.vecdot(inverse, inverse @ gram)]).real
    return np.diagonal(gains, 0, 2, 3), energy(gains) + noise_to_power * lengths


def _sum_rate(signal: Complex, received: Real) -> Real:
    useful = power(signal)
    sinr = useful / np.maximum(received - useful, 1e-15 * received + 1e-300)
    return np.asarray(np.log2(1 + sinr).sum(axis=-1))


def sum_rate(signal: Complex, received: Real, jackknife: bool = True) -> Real:
    """Σ_k log₂(1 + SINR_k) from `moments` of shape ``(..., R, K)``.

    Sample means in place of expectations add a term in 1/R to the bound. The jackknife removes it.
    """
    count = signal.shape[-2]
    plain = _sum_rate(signal.mean(axis=-2), received.mean(axis=-2))
    if not jackknife or count < 2:
        return plain
    left_out = [
        (part.sum(axis=-2, keepdims=True) - part) / (count - 1) for part in (signal, received)
    ]
    return np.asarray(count * plain - (count - 1) * _sum_rate(*left_out).mean(axis=-1))


def sum_se(
    estimates: ArrayLike,
    channels: ArrayLike,
    noise_to_power: float,
    *,
    combiner: str = "mmse",
    pre_log: float = 1.0,
    jackknife: bool = True,
) -> float:
    """Sum SE in bit/s/Hz of ``(M, K)`` channels, from ``(R, M, K)`` estimates of them.

    >>> h = np.ones((4, 1))
    >>> round(sum_se(h[None], h, noise_to_power=4 / 3, combiner="mr"), 6)
    2.0
    """
    require_choice("combiner", combiner, COMBINERS)
    estimated, true = np.asarray(estimates), np.asarray(channels)
    if true.ndim != 2 or estimated.shape[1:] != true.shape:
        raise InputError(f"expected (R, M, K) and (M, K), not {estimated.shape} and {true.shape}")
    rates = sum_rate(*moments(estimated, true[None], noise_to_power), jackknife)
    return float(pre_log * rates[COMBINERS.index(combiner)])
