"""The use-and-then-forget bound on uplink spectral efficiency. `sum_se` has the formula."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_numbers, energy, power
from polardict.base.errors import InputError, require_choice, require_linear
from polardict.base.intervals import Drops, Row, cells, mean_interval
from polardict.estimation.interface import Estimate
from polardict.simulation.observations import Batch

COMBINERS = ("mr", "mmse")


def moments(estimates: Complex, channels: Complex, noise_to_power: float) -> tuple[Complex, Real]:
    """v_kᴴh_k and Σ_i |v_kᴴh_i|² + (σ²/p)‖v_k‖², each ``(2, ..., K)``: MR first, then MMSE.

    MR has V = Ĥ and MMSE V = Ĥ(ĤᴴĤ + σ²/p·I)⁻¹. Both arguments are rows, ``(..., K, M)``.
    """
    rows, true = (np.ascontiguousarray(part, complex) for part in (estimates, channels))
    adjoint = rows.conj()
    gram, matched = adjoint @ rows.mT, adjoint @ true.mT
    inverse = np.linalg.inv(gram + noise_to_power * np.eye(gram.shape[-1]))
    gains = np.stack([matched, inverse @ matched])
    lengths = np.stack([np.diagonal(gram, 0, -2, -1), np.vecdot(inverse, inverse @ gram)]).real
    return np.diagonal(gains, 0, -2, -1), energy(gains) + noise_to_power * lengths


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


def observe(estimate: Estimate, batch: Batch) -> tuple[Complex | Real, ...]:
    """The `moments` on each subcarrier, ``(R, 2, S, K)``."""
    true = batch.drop_channels[:, None]
    found = estimate.channel.reshape(len(true), -1, *true.shape[2:])
    rows = np.moveaxis(found, -1, 2), np.moveaxis(true, -1, 2)
    signal, received = (
        np.moveaxis(part, 0, 2).reshape(len(batch), 2, *part.shape[3:])
        for part in moments(*rows, batch.experiment.noise_to_power)
    )
    return signal, received


def per_drop(batch: Batch, signal: Complex, received: Real) -> Drops:
    """The mean over the subcarriers, and the same from half of the realisations."""
    parts = np.moveaxis(signal, 1, -2), np.moveaxis(received, 1, -2)
    halves = zip(*(np.array_split(part, 2, axis=-2) for part in parts), strict=True)
    half = np.mean([sum_rate(*part) for part in halves if part[0].size], axis=0)
    return {
        f"se_{combiner}{suffix}": batch.experiment.link.pre_log * rates[:, row].mean(axis=1)
        for suffix, rates in (("", sum_rate(*parts)), ("_half", half))
        for row, combiner in enumerate(COMBINERS)
    }


def tables(drops: Drops) -> dict[str, list[Row]]:
    rows = [
        cells("sum_se", mean_interval(drops[f"se_{name}"]), drops)
        | {"combiner": name, "sum_se_half_realisations": drops[f"se_{name}_half"].mean()}
        for name in COMBINERS
    ]
    return {"se": rows}


def gains(own: Drops, other: Drops) -> list[Row]:
    return [
        cells("gain", mean_interval(own[f"se_{name}"] - other[f"se_{name}"]), own)
        | {"metric": "sum_se", "combiner": name, "unit": "bit/s/Hz"}
        for name in COMBINERS
    ]


def sum_se(
    estimates: ArrayLike,
    channels: ArrayLike,
    noise_to_power: float,
    *,
    combiner: str = "mmse",
    pre_log: float = 1.0,
    jackknife: bool = True,
) -> float:
    """Sum spectral efficiency by the use-and-then-forget bound: pre-log·Σ_k log₂(1 + SINR_k).

    SINR_k = |E v_kᴴh_k|² / (Σ_i E|v_kᴴh_i|² − |E v_kᴴh_k|² + (σ²/p)·E‖v_k‖²), from Björnson, Hoydis
    and Sanguinetti, *Massive MIMO Networks* (2017).

    Parameters
    ----------
    estimates
        ``(R, M, K)``: R estimates of the same channels, under other pilot noise and combiners.
        Over a band, ``(R, K, M, S)``.
    channels
        The true ``(M, K)`` channels, or ``(K, M, S)`` over a band.
    noise_to_power
        σ²/p, linear.
    combiner
        The receive combining: ``"mr"`` for V = Ĥ, or ``"mmse"`` for V = Ĥ(ĤᴴĤ + σ²/p·I)⁻¹.
    pre_log
        The share of the coherence block that carries data.
    jackknife
        Whether to remove the upward bias, of order 1/R, that sample means give the bound.

    Returns
    -------
    sum_se
        In bit/s/Hz, averaged over the subcarriers.

    Examples
    --------
    >>> h = np.ones((4, 1))
    >>> round(sum_se(h[None], h, noise_to_power=4 / 3, combiner="mr"), 6)
    2.0
    """
    require_choice("combiner", combiner, COMBINERS)
    noise_to_power = require_linear("noise_to_power", noise_to_power, or_zero=True)
    if not 0 <= pre_log <= 1:
        raise InputError(f"pre_log must be between 0 and 1, not {pre_log!r}")
    estimated, true = as_numbers("estimates", estimates), as_numbers("channels", channels)
    if true.ndim not in (2, 3) or estimated.shape[1:] != true.shape or estimated.size == 0:
        raise InputError(
            "expected (R, M, K) and (M, K), or (R, K, M, S) and (K, M, S), "
            f"not {estimated.shape} and {true.shape}"
        )
    if true.ndim == 2:
        estimated, true = estimated.mT[..., None], true.T[..., None]
    estimated, true = (np.moveaxis(part, -1, 0) for part in (estimated, true[None]))
    rates = sum_rate(*moments(estimated, true, noise_to_power), jackknife)
    return float(pre_log * rates[COMBINERS.index(combiner)].mean())
