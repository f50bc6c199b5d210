"""One estimator's metrics, drop by drop."""

import time
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from polardict.base.arrays import blocks, energy
from polardict.base.errors import InputError
from polardict.base.intervals import Drops
from polardict.base.parallel import spread
from polardict.simulation.audit import warn_of_slips
from polardict.simulation.contenders import Contender
from polardict.simulation.metrics.registry import METRICS
from polardict.simulation.observations import Batch, BatchPilots, Experiment, batches


class Outcome(NamedTuple):
    # By metric, its columns. Each has a row for each drop.
    metrics: dict[str, Drops]
    # Columns beside them all: the ``snr`` of a measurement, linear, and the ``atoms`` picked.
    shared: Drops
    # Spent in the estimator.
    seconds: float

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        def end_to_end(pieces: list[Drops]) -> Drops:
            return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

        metrics = {name: end_to_end([p.metrics[name] for p in parts]) for name in parts[0].metrics}
        return cls(metrics, end_to_end([p.shared for p in parts]), sum(p.seconds for p in parts))

    @property
    def columns(self) -> Drops:
        return self.shared | {k: v for own in self.metrics.values() for k, v in own.items()}


def metric_module(name: str) -> ModuleType:
    return import_module(METRICS[name].module)


def _observed(name: str, found: Any, batch: Batch) -> Any:
    if isinstance(found, dict):  # a bound
        return (found[name](),) if name in found else None
    return metric_module(name).observe(found, batch)


def _timed(contender: Contender, batch: Batch, clock: Callable[[], float]) -> tuple[Any, float]:
    """An estimate and its seconds: all the work from y and A on, whichever job did it."""
    pilots = BatchPilots(batch)
    truth = [batch.truth] if contender.choice.method.sees_truth else []
    if batch.sensed_energies is None:  # With shared work at hand, y may never be needed.
        _ = pilots.y
    started = clock() - batch.drawing_seconds
    found = contender.estimator.estimate(pilots, *truth)
    return found, clock() - batch.drawing_seconds - started + batch.shared_seconds


def _measure(
    contender: Contender, metrics: Sequence[str], parts: Iterable[Batch], clock: Callable[[], float]
) -> Outcome:
    """`parts` are all realisations of some drops."""
    method, seconds = contender.choice.method, 0.0
    seen: dict[str, list[Any]] = {name: [] for name in metrics if name not in method.omits}
    for batch in parts:
        if "true paths" in method.needs and batch.truth.paths[0] is None:
            raise InputError(
                f"{contender.choice.name} needs a channel that is a plain sum of known paths, "
                "which a file or an impaired channel is not"
            )
        found, spent = _timed(contender, batch, clock)
        seconds += spent
        if contender.choice.is_own:
            truth = batch.truth.channels
            warn_of_slips(contender.choice.name, found.channel, truth, BatchPilots(batch))
        for name, observations in seen.items():
            observations.append(_observed(name, found, batch))
    experiment, count = batch.experiment, len(batch.drops)

    def by_drop(pieces: Sequence[Any]) -> Any:
        return np.concatenate([piece.reshape(count, -1, *piece.shape[1:]) for piece in pieces], 1)

    columns = {
        name: metric_module(name).per_drop(batch, *map(by_drop, zip(*observations, strict=True)))
        for name, observations in seen.items()
        if observations[0] is not None
    }
    channels, users = batch.drop_channels.reshape(count, -1), experiment.link.users
    shared = {
        "snr": energy(channels) / (channels.shape[1] * experiment.noise_to_power / users),
        "atoms": np.full(count, float(contender.atoms or "nan")),
    }
    if np.isfinite(experiment.population):
        # Intervals widen by it; see `few_users_factor`.
        shared["share_of_users"] = np.full(count, users / experiment.population)
    return Outcome(columns, shared, seconds)


def measure(
    contender: Contender,
    experiment: Experiment,
    drops: range,
    metrics: Sequence[str] = ("nmse",),
    fill: Callable[[Batch], Batch] | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> Outcome:
    """`fill` gives a batch what other jobs have worked out for it; see `sharing`."""
    experiment = contender.own(experiment)

    def some(block: slice) -> Outcome:
        parts = batches(experiment, drops[block])
        return _measure(contender, metrics, map(fill, parts) if fill else parts, clock)

    groups = blocks(len(drops), experiment.batch // experiment.realisations)
    return Outcome.joined(list(spread(some, groups, cores=1)))
