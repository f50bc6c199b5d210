"""Drops of K users, each seen through R realisations of combiner and noise.

Every drop has its own random streams, so all designs, estimators and powers meet the same users,
combiners and noise, however the drops are split among jobs.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Complex, Real, apply_real, blocks, energy
from polardict.base.streams import Stream, generator
from polardict.estimation.pilots import (
    Estimator,
    Pilots,
    Truth,
    draw_combiners,
    draw_noise,
    whitening,
)
from polardict.model.link import Link
from polardict.model.response import channels
from polardict.model.scenario import Scenario
from polardict.simulation.spectral_efficiency import COMBINERS, moments, sum_rate


@dataclass(frozen=True)
class Experiment:
    scene: Scenario
    link: Link
    power_dbm: float
    realisations: int
    seed: int
    # Realisations handled at once. It decides the float32 rounding, so it is part of the result.
    batch: int = 128
    # One RF chain per antenna: every slot sees all M antennas, and the τ slots are averaged.
    digital: bool = False


class _Drop:
    def __init__(self, experiment: Experiment, index: int) -> None:
        self._experiment = experiment
        scene, seed = experiment.scene, experiment.seed
        users = experiment.link.users
        self.positions = scene.sample_positions(users, generator(seed, Stream.DROP, index))
        self.channels = channels(scene, self.positions)
        self._combiner_rng = generator(seed, Stream.COMBINER, index)
        self._noise_rng = generator(seed, Stream.NOISE, index)

    def draw(self, count: int) -> tuple[Real, Complex]:
        """The next `count` raw combiners and unit noises."""
        link, antennas = self._experiment.link, len(self.channels)
        if self._experiment.digital:
            return np.empty((count, 0)), draw_noise(self._noise_rng, (count, antennas, link.users))
        return (
            draw_combiners(self._combiner_rng, count, link, antennas),
            draw_noise(self._noise_rng, (count, link.measurements, link.users)),
        )


def _observe(experiment: Experiment, drops: list[_Drop], count: int) -> tuple[Pilots, Truth]:
    link, antennas = experiment.link, experiment.scene.array.antennas
    slots, noise = map(np.concatenate, zip(*(drop.draw(count) for drop in drops), strict=True))
    truth = Truth(
        np.repeat([drop.positions for drop in drops], count, axis=0),
        np.repeat([drop.channels for drop in drops], count, axis=0),
    )
    signal = truth.channels.astype(np.complex64)
    variance = link.noise_to_power(experiment.power_dbm) / link.users
    if experiment.digital:
        variance /= link.pilot_slots
        combiner = np.broadcast_to(
            np.eye(antennas, dtype=np.float32), (len(noise), antennas, antennas)
        )
    else:
        transform = whitening(slots)
        combiner = (transform @ slots).reshape(len(noise), -1, antennas)
        signal = apply_real(combiner, signal)
        # Antenna noise through orthonormal rows is white, so it is drawn so: P values, not τ·M.
        noise *= (np.diagonal(transform, 0, -2, -1) != 0).reshape(len(noise), -1, 1)
    return Pilots(signal + noise * np.float32(variance**0.5), combiner, variance), truth


def observations(experiment: Experiment, drops: range) -> Iterator[tuple[Pilots, Truth]]:
    """Batches of pilots for `drops`: drop after drop, and each drop's realisations in order."""
    for block in blocks(len(drops), experiment.batch // experiment.realisations):
        members = [_Drop(experiment, index) for index in drops[block]]
        for part in blocks(experiment.realisations, experiment.batch):
            yield _observe(experiment, members, part.stop - part.start)


def _rates(signal: Complex, received: Real, pre_log: float) -> dict[str, Real]:
    """Sum SE per drop from ``(2, drops, R, K)`` moments, and the same from each half of R."""
    full = pre_log * sum_rate(signal, received)
    halves = zip(*(np.array_split(part, 2, axis=2) for part in (signal, received)), strict=True)
    half = pre_log * np.mean([sum_rate(*part) for part in halves if part[0].size], axis=0)
    return {
        f"se_{combiner}{suffix}": rates[row]
        for suffix, rates in (("", full), ("_half", half))
        for row, combiner in enumerate(COMBINERS)
    }


def simulate(
    experiment: Experiment,
    estimator: Estimator,
    drops: range,
    *,
    sees_truth: bool = False,
    is_bound: bool = False,
) -> tuple[dict[str, Real], float]:
    """Columns with a row per drop, and the seconds spent in the estimator.

    The columns are ``nmse`` (linear) and ``se_mr`` and ``se_mmse``, each with a ``_half`` twin from
    half the realisations. A bound returns errors in place of channels, and has no SE.
    """
    link, realisations = experiment.link, experiment.realisations
    noise_to_power = link.noise_to_power(experiment.power_dbm)
    rows: list[dict[str, Real]] = []
    errors, terms, seconds = [], [], 0.0
    for pilots, truth in observations(experiment, drops):
        started = time.perf_counter()
        result = estimator.estimate(pilots, truth) if sees_truth else estimator.estimate(pilots)
        seconds += time.perf_counter() - started
        if is_bound:
            errors.append(result)
        else:
            true_rows = truth.channels.swapaxes(1, 2)
            errors.append(energy(result.swapaxes(1, 2) - true_rows) / energy(true_rows))
            terms.append(moments(result, truth.channels, noise_to_power))
        if sum(map(len, errors)) % realisations == 0:
            row = {
                "nmse": np.concatenate(errors).reshape(-1, realisations * link.users).mean(axis=1)
            }
            if terms:
                shape = (len(COMBINERS), -1, realisations, link.users)
                by_drop = (
                    np.concatenate(t, axis=1).reshape(shape) for t in zip(*terms, strict=True)
                )
                row |= _rates(next(by_drop), next(by_drop), link.pre_log)
            rows.append(row)
            errors, terms = [], []
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}, seconds
