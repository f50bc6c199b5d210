"""Drops of K users, each seen through R realisations of combiner and noise.

Every drop has its own random streams, so all designs, estimators and powers meet the same users,
combiners and noise, however the drops are split among jobs.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polardict.base.arrays import Complex, Real, blocks
from polardict.base.streams import Stream, complex_normal, generator
from polardict.base.targets import resolve
from polardict.estimation.interface import (
    Combiner,
    Pilots,
    Truth,
    back_project,
    combine,
    in_single_precision,
)
from polardict.estimation.whitening import whitened
from polardict.model.combiners.fixed import FixedCombiner
from polardict.model.combiners.registry import combiner_target
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Drop, Source, source_of
from polardict.propagation.recorded import Recorded

# A drop's realisations take a new random stream this often, so that a batch may start anywhere.
_PER_STREAM = 8
Draw = Callable[[np.random.Generator, tuple[int, ...]], NDArray[Any]]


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
    source: Source = field(default_factory=source_of)
    # How many different users the source has.
    population: float = np.inf
    # A white ``(P, M)`` combiner that serves every drop, in place of the link's random ones.
    combiner: Combiner | None = None

    def at(self, power_dbm: float | None = None, snr_db: float | None = None) -> "Experiment":
        return replace(self, power_dbm=power_dbm, snr_db=snr_db)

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
        return drop if self.snr_db is None else drop.normalised()

    def some_channels(self, count: int) -> Complex:
        """``(n, M, S)`` channels of `count` users, or of fewer where a source repeats its users."""
        drops = map(self.drop, range(-(-count // self.link.users)))
        users = (user.astype(np.complex64) for drop in drops for user in drop.channels)
        found = {hashlib.sha256(user.tobytes()).digest(): user for user in users}
        return np.array(list(found.values()))


def experiment_pair(
    scenes: tuple[Scenario, Scenario],
    link: Link,
    model: Any,
    settings: dict[str, Any],
    realisations: int,
    seed: int,
) -> tuple[Experiment, Experiment]:
    """The experiment to learn from and the one to report, as yet at no power.

    `model` and `settings` are those of `source_of`. A `Recording` gives a half to each.
    """
    models, populations = [model, model], [np.inf, np.inf]
    if hasattr(model, "channels"):
        models = [Recorded(half.channels, half.positions) for half in model.split(seed)]
        populations = [len(half.channels) for half in models]
    # No config has a seed this large, so no run ever reports on the training draws.
    cases = zip(scenes, (seed + 2**63, seed), models, populations, strict=True)
    training, judged = (
        Experiment(
            scene, link, None, realisations, own, source=source_of(one, **settings), population=n
        )
        for scene, own, one, n in cases
    )
    return training, judged


def batch_for(link: Link, antennas: int, subcarriers: int, size: int, effort: float) -> int:
    """Realisations to simulate at once: enough for fast products, and few enough for memory.

    Drops are rounded up to whole batches, so a slow estimator, which gains nothing, takes few.
    """
    held = max(link.measurements * antennas, link.users * subcarriers * max(size, 4 * antennas))
    most = 4 if effort >= 100 else 128 if subcarriers == 1 else 16
    return min(1 << max(2**23 // held, 1).bit_length() - 1, most)


def draw_slots(link: Link, rng: np.random.Generator, shape: tuple[int, ...]) -> Combiner:
    """The link's analogue weights, ``(R, τ, N_RF, M)``."""
    if isinstance(link.combiner, FixedCombiner):
        return link.combiner.slots(shape)
    target, options = combiner_target(str(link.combiner))
    return resolve(target)(rng, shape, **options)  # type: ignore[no-any-return]


def white_combiner(link: Link, slots: Combiner) -> Combiner:
    """A as ``(R, P, M)``, whitened where the noise comes in at the antennas."""
    slots = whitened(slots)[0] if link.noise_at == "antennas" else slots
    return slots.reshape(len(slots), -1, slots.shape[-1])


class Batch:
    """Some realisations of some drops, with all that does not depend on the power.

    Each part is drawn when first needed, so a job that is handed some never pays for the rest.
    """

    def __init__(self, experiment: Experiment, drops: range, realisations: range) -> None:
        self.experiment, self.drops, self._realisations = experiment, drops, realisations
        self.sensed_energies: Real | None = None
        self.grams: Real | None = None
        # What other jobs spent on the estimator's work, and what drawing the combiner took here.
        self.shared_seconds = self.drawing_seconds = 0.0

    def __len__(self) -> int:
        return len(self.drops) * len(self._realisations)

    def _drawn(self, stream: Stream, draw: Draw, shape: tuple[int, ...]) -> NDArray[Any]:
        """An array of `shape` per drop and realisation, whatever the size of the batch."""
        first, stop, parts = self._realisations.start, self._realisations.stop, []
        starts = range(first - first % _PER_STREAM, stop, _PER_STREAM)
        for index, start in product(self.drops, starts):
            rng = generator(self.experiment.seed, stream, index, *[start] * bool(start))
            parts.append(
                draw(rng, (min(stop - start, _PER_STREAM), *shape))[max(first - start, 0) :]
            )
        return np.concatenate(parts)

    @cached_property
    def _users(self) -> list[Drop]:
        return [self.experiment.drop(index) for index in self.drops]

    @cached_property
    def drop_channels(self) -> Complex:
        """``(drops, K, M, S)``."""
        return np.array([drop.channels for drop in self._users])

    @cached_property
    def positions(self) -> Real:
        """``(drops, K, 3)``."""
        return np.array([drop.positions for drop in self._users])

    @cached_property
    def truth(self) -> Truth:
        count = len(self._realisations)
        return Truth(
            np.repeat(self.positions, count, axis=0),
            np.repeat(self.drop_channels, count, axis=0),
            [drop.paths if drop.only_paths else None for drop in self._users for _ in range(count)],
        )

    @cached_property
    def combiner(self) -> Combiner:
        link, antennas = self.experiment.link, self.experiment.scene.array.antennas
        if self.experiment.digital:
            identity = np.eye(antennas, dtype=np.float32)
            return np.broadcast_to(identity, (len(self), antennas, antennas))
        if self.experiment.combiner is not None:
            copies: NDArray[Any] = np.repeat(self.experiment.combiner[None], len(self), axis=0)
            return copies
        shape, started = (link.pilot_slots, link.rf_chains, antennas), time.perf_counter()
        slots = self._drawn(Stream.COMBINER, partial(draw_slots, link), shape)
        combiner = white_combiner(link, in_single_precision(slots))
        self.drawing_seconds = time.perf_counter() - started
        return combiner

    @cached_property
    def signal(self) -> Complex:
        return combine(self.combiner, self.truth.channels.astype(np.complex64))

    @cached_property
    def noise(self) -> Complex:
        """Of unit variance. Antenna noise through orthonormal rows is white, so it is drawn so."""
        _, users, length, subcarriers = self.signal.shape
        noise = self._drawn(Stream.NOISE, complex_normal, (length, users, subcarriers))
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
        self.sensed_energies, self.grams = batch.sensed_energies, batch.grams
        self._deviation = np.float32(self.known_variance**0.5)

    @property
    def measurements(self) -> int:
        return self._batch.experiment.link.measurements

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
