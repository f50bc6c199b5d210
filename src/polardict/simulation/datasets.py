"""The Monte Carlo's draws as rows, for people who train networks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from polardict.base.arrays import blocks
from polardict.simulation.observations import Batch, Experiment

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
    return _stored(experiment, Batch(experiment, range(1), range(1)).combiner[0])


def size_bytes(experiment: Experiment, count: int, combiners: Combiners) -> int:
    signals, entries = _numbers_per_user(experiment)
    copies = {"user": count, "drop": -(-count // experiment.link.users), "one": 1}[combiners]
    return count * (8 * signals + 48) + copies * entries * int(first_combiner(experiment).itemsize)


def chunks(
    levels: Sequence[Experiment], count: int, combiners: Combiners = "user"
) -> Iterator[dict[str, Any]]:
    """The first realisation of drops 0, 1, …, a user a row. Drops take the `levels` in turn."""
    experiment, users = replace(levels[0], realisations=1), levels[0].link.users
    level_name = "power_dbm" if experiment.snr_db is None else "snr_db"
    values = np.array([getattr(one, level_name) for one in levels], float)
    variances = np.array([one.noise_variance for one in levels])
    drops = range(-(-count // users))
    for block in blocks(len(drops), _CHUNK_NUMBERS // (users * sum(_numbers_per_user(experiment)))):
        batch, indices = Batch(experiment, drops[block], range(1)), np.array(drops[block])
        turn = indices % len(levels)
        deviations = np.sqrt(variances[turn]).astype(np.float32)[:, None, None, None]
        by_user = {
            "H": batch.drop_channels.astype(np.complex64),
            "Y": batch.signal + deviations * batch.noise,
            "positions": batch.positions,
        }
        by_drop = {"noise_variance": variances[turn], level_name: values[turn], "drop": indices}
        own = {"A": _stored(experiment, batch.combiner)}
        by_drop |= own if combiners == "user" else {}
        rows = {name: np.concatenate(array) for name, array in by_user.items()}
        rows |= {name: np.repeat(array, users, axis=0) for name, array in by_drop.items()}
        if np.isnan(rows["positions"]).any():
            del rows["positions"]
        rows = {name: array[: count - block.start * users] for name, array in rows.items()}
        yield rows | own if combiners == "drop" else rows
