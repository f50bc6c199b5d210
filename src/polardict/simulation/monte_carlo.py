"""An estimator's NMSE and sum spectral efficiency, drop by drop."""

import time
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from polardict.base.arrays import Complex, Real, energy
from polardict.estimation.interface import Estimator
from polardict.simulation.observations import Batch, BatchPilots, Experiment
from polardict.simulation.spectral_efficiency import COMBINERS, moments, sum_rate


def _rates(signal: Complex, received: Real, pre_log: float) -> dict[str, Real]:
    """Sum SE per drop from ``(2, drops, S, R, K)`` moments, and the same from each half of R."""
    full = sum_rate(signal, received)
    halves = zip(*(np.array_split(part, 2, axis=3) for part in (signal, received)), strict=True)
    half = np.mean([sum_rate(*part) for part in halves if part[0].size], axis=0)
    return {
        f"se_{combiner}{suffix}": pre_log * rates[row].mean(axis=1)
        for suffix, rates in (("", full), ("_half", half))
        for row, combiner in enumerate(COMBINERS)
    }


def _per_user(channels: Complex) -> Real:
    return energy(channels.reshape(*channels.shape[:-2], -1))


def simulate(
    experiment: Experiment,
    estimator: Estimator,
    batches: Iterable[Batch],
    *,
    sees_truth: bool = False,
    is_bound: bool = False,
) -> tuple[dict[str, Real], float]:
    """Columns with a row per drop, and the seconds spent in the estimator.

    The columns are ``nmse`` and the measurements' ``snr``, both linear, and ``se_mr`` and
    ``se_mmse``, each with a ``_half`` twin from half the realisations. SE is the mean over the
    subcarriers. A bound returns errors in place of channels, and has no SE.
    """
    rows, seconds = [], 0.0
    for drops, parts in groupby(batches, lambda batch: batch.drops):
        errors, terms = [], []
        for batch in parts:
            pilots, channels = BatchPilots(batch), batch.drop_channels[:, None]
            _ = batch.matched  # Drawing the pilots is no part of the estimator's time.
            arguments = (pilots, batch.truth) if sees_truth else (pilots,)
            started = time.perf_counter()
            result = estimator.estimate(*arguments)
            seconds += time.perf_counter() - started
            result = result.reshape(len(drops), -1, *result.shape[1:])
            if is_bound:
                errors.append(result)
                continue
            rounded = channels.astype(np.result_type(result, np.complex64))
            errors.append(_per_user(result - rounded) / _per_user(rounded).astype(float))
            estimates, true = (np.moveaxis(part, -1, 1) for part in (result, channels))
            terms.append(moments(estimates, true, experiment.noise_to_power))
        row = {
            "nmse": np.concatenate(errors, axis=1).mean(axis=(1, 2)),
            "snr": _per_user(channels).mean(axis=(1, 2))
            / (channels[0, 0, 0].size * experiment.noise_to_power / experiment.link.users),
        }
        if terms:
            signal, received = (np.concatenate(part, axis=3) for part in zip(*terms, strict=True))
            row |= _rates(signal, received, experiment.link.pre_log)
        rows.append(row)
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}, seconds
