"""Drops of K users, each seen through R realisations of combiner and noise.

Every drop has its own random streams, so all designs, estimators and powers meet the same users,
combiners and noise, however the drops are split among jobs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.streams import Stream, complex_normal, generator
from polardict.base.targets import resolve
from polardict.estimation.interface import Combiner, Pilots, Truth, back_project, combine
from polardict.estimation.whitening import whitened
from polardict.model.combiners.registry import combiner_target
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Drop, Source, model_source


@dataclass(frozen=True)
class Experiment:
    scene: Scenario
    link: Link
    # Exactly one of the power and the SNR is given.
    power_dbm: float | None
    realisations: int
    seed: int
    # Realisations handled at once. It decides the float32 rounding, so it is part of the result.
    batch: int = 128
    # One RF chain per antenna: every slot sees all M antennas, and the τ slots are averaged.
    digital: bool = False
    # Of one measurement, with every user's channel scaled to ‖H‖² = M·S.
    snr_db: float | None = None
    source: Source = field(default_factory=model_source)
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0

    @property
    def noise_to_power(self) -> float:
        """σ²/p. A pilot is K symbols long, so its SNR is K times that of the data."""
        if self.snr_db is not None:
            return float(self.link.users * 10 ** (-self.snr_db / 10))
        assert self.power_dbm is not None
        return self.link.noise_to_power(self.power_dbm)

    @property
    def noise_variance(self) -> float:
        """σ²/(pK), in a measurement of eq. (3) divided by √p·K."""
        averaged = self.link.pilot_slots if self.digital else 1
        return self.noise_to_power / self.link.users / averaged

    def drop(self, index: int) -> Drop:
        rng = generator(self.seed, Stream.DROP, index)
        drop = self.source(self.scene, self.link.users, rng)
        if self.gain_error_db or self.phase_error_deg:
            drop = drop.miscalibrated(self.gain_error_db, self.phase_error_deg, rng)
        return drop if self.snr_db is None else drop.normalised()

    def some_channels(self, count: int) -> Complex:
        """``(n, M, S)`` channels of `count` users, or of fewer where a source repeats its users."""
        drops = map(self.drop, range(-(-count // self.link.users)))
        found = {user.tobytes(): user for drop in drops for user in drop.channels}
        return np.array(list(found.values()))


class Batch:
    """Some realisations of some drops, with all that does not depend on the power.

    Each part is drawn when first needed, so a job that is handed some never pays for the rest.
    """

    def __init__(self, experiment: Experiment, drops: range, realisations: range) -> None:
        self.experiment, self.drops, self._realisations = experiment, drops, realisations
        self.sensed_energies: Real | None = None

    def __len__(self) -> int:
        return len(self.drops) * len(self._realisations)

    def _generators(self, stream: Stream) -> Iterator[np.random.Generator]:
        later = (self._realisations.start,) if self._realisations.start else ()
        return (generator(self.experiment.seed, stream, index, *later) for index in self.drops)

    @cached_property
    def _users(self) -> list[Drop]:
        return [self.experiment.drop(index) for index in self.drops]

    @cached_property
    def drop_channels(self) -> Complex:
        """``(drops, K, M, S)``."""
        return np.array([drop.channels for drop in self._users])

    @cached_property
    def truth(self) -> Truth:
        count = len(self._realisations)
        return Truth(
            np.repeat([drop.positions for drop in self._users], count, axis=0),
            np.repeat(self.drop_channels, count, axis=0),
            [drop.paths for drop in self._users for _ in self._realisations],
        )

    @cached_property
    def combiner(self) -> Combiner:
        """A, whitened where the noise comes in at the antennas."""
        link, antennas = self.experiment.link, self.experiment.scene.array.antennas
        if self.experiment.digital:
            identity = np.eye(antennas, dtype=np.float32)
            return np.broadcast_to(identity, (len(self), antennas, antennas))
        target, options = combiner_target(link.combiner)
        shape = (len(self._realisations), link.pilot_slots, link.rf_chains, antennas)
        slots = np.concatenate(
            [resolve(target)(rng, shape, **options) for rng in self._generators(Stream.COMBINER)]
        )
        if link.noise_at == "antennas":
            slots, _ = whitened(slots)
        return slots.reshape(len(self), -1, antennas)

    @cached_property
    def signal(self) -> Complex:
        return combine(self.combiner, self.truth.channels.astype(np.complex64))

    @cached_property
    def noise(self) -> Complex:
        """Of unit variance. Antenna noise through orthonormal rows is white, so it is drawn so."""
        _, users, length, subcarriers = self.signal.shape
        shape = (len(self._realisations), length, users, subcarriers)
        noise = np.concatenate(
            [complex_normal(rng, shape) for rng in self._generators(Stream.NOISE)]
        )
        noise[~self.combiner.any(axis=2)] = 0
        return noise.swapaxes(1, 2)

    @cached_property
    def matched(self) -> Complex:
        """Aᴴ·signal and Aᴴ·noise, ``(2, R, K, M, S)``."""
        return np.stack([back_project(self.combiner, part) for part in (self.signal, self.noise)])


class BatchPilots(Pilots):
    """A batch at the experiment's power."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self.noise_variance = batch, batch.experiment.noise_variance
        self.sensed_energies = batch.sensed_energies
        self._deviation = np.float32(self.noise_variance**0.5)

    @cached_property
    def y(self) -> Complex:  # type: ignore[override]
        return self._batch.signal + self._deviation * self._batch.noise

    @cached_property
    def combiner(self) -> Combiner:  # type: ignore[override]
        return self._batch.combiner

    @cached_property
    def matched(self) -> Complex:
        signal, noise = self._batch.matched
        return np.asarray(signal + self._deviation * noise)


def batches(experiment: Experiment, drops: range) -> Iterator[Batch]:
    """Drop after drop, and each drop's realisations in order."""
    realisations = range(experiment.realisations)
    for block in blocks(len(drops), experiment.batch // experiment.realisations):
        for part in blocks(experiment.realisations, experiment.batch):
            yield Batch(experiment, drops[block], realisations[part])


def observations(experiment: Experiment, drops: range) -> Iterator[tuple[Pilots, Truth]]:
    """What an estimator is handed for each of the `batches`, and the truth behind it."""
    return ((BatchPilots(batch), batch.truth) for batch in batches(experiment, drops))
