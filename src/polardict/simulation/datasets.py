"""The Monte Carlo's draws as rows, for people who train networks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from polardict.base.arrays import blocks
from polardict.estimation.interface import Combiner
from polardict.simulation.observations import Batch, Experiment, groups

_CHUNK_NUMBERS = 1 << 20


# A is stored for each user, for each drop, or once.
Combiners = Literal["user", "drop", "one"]


def _numbers_per_user(experiment: Experiment) -> tuple[int, int]:
    """Of H and Y together, and of A."""
    antennas, rows = experiment.scene.array.antennas, experiment.link.measurements
    return (antennas + rows) * experiment.scene.subcarriers, rows * antennas


def _stored(experiment: Experiment, combiners: Any) -> Any:
    """Dead antennas get zero weight, so that any estimator knows of them as ours do."""
    gains = experiment.scene.gains
    return combiners if gains is None else combiners * (gains != 0)


def first_combiner(experiment: Experiment) -> Any:
    return _stored(experiment, Batch(experiment, range(1)).combiner[0])


def with_one_combiner(experiment: Experiment, combiner: Combiner) -> Experiment:
    """Every drop then has this ``(P, M)`` A, whose noise is white already."""
    link = replace(experiment.link, combiner=combiner, noise_at="outputs")
    return replace(experiment, link=link)


def size_bytes(experiment: Experiment, count: int, combiners: Combiners) -> int:
    signals, entries = _numbers_per_user(experiment)
    copies = {"user": count, "drop": -(-count // experiment.link.users), "one": 1}[combiners]
    return count * (8 * signals + 48) + copies * entries * int(first_combiner(experiment).itemsize)


def _rows(experiment: Experiment, drops: range, with_combiner: bool) -> dict[str, Any]:
    """Each with the leading axes ``(drops, K)``, or just ``(drops,)``."""
    batch, ones = Batch(experiment, drops), np.ones(len(drops))
    return {
        "H": batch.drop_channels.astype(np.complex64),
        "Y": batch.pilots.y,
        "positions": batch.positions,
        "noise_variance": batch.pilots.known_variance * ones,
        "power_dbm" if experiment.snr_db is None else "snr_db": experiment.level * ones,
        "drop": np.array(drops),
    } | ({"A": _stored(experiment, batch.pilots.combiner)} if with_combiner else {})


def chunks(
    levels: Sequence[Experiment], count: int, combiners: Combiners = "user"
) -> Iterator[dict[str, Any]]:
    """The first realisation of drops 0, 1, …, a user a row. Drops take the `levels` in turn."""
    users, turns = levels[0].link.users, len(levels)
    drops = range(-(-count // users))
    for block in blocks(len(drops), _CHUNK_NUMBERS // (users * sum(_numbers_per_user(levels[0])))):
        parts = [
            _rows(level, some, combiners != "one")
            for first in drops[block][:turns]
            for level in [replace(levels[first % turns], realisations=1, batch=len(drops))]
            for some in groups(level, range(first, block.stop, turns))
        ]
        order, rows = np.argsort(np.concatenate([part["drop"] for part in parts])), {}
        for name in parts[0]:
            array = np.concatenate([part[name] for part in parts])[order]
            if name in ("H", "Y", "positions"):
                array = np.concatenate(array)
            elif name != "A" or combiners == "user":
                array = np.repeat(array, users, axis=0)
            rows[name] = array[: count - block.start * users]
        if np.isnan(rows["positions"]).any():
            del rows["positions"]
        yield rows
