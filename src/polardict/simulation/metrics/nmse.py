"""NMSE: the mean over users of ‖Ĥ − H‖²/‖H‖²."""

import numpy as np

from polardict.base.arrays import Real, energy
from polardict.base.intervals import Drops, Row, cells, mean_interval_db, paired_gain_db
from polardict.estimation.interface import Estimate
from polardict.simulation.observations import Batch


def observe(estimate: Estimate, batch: Batch) -> tuple[Real]:
    drops, users = batch.drop_channels.shape[:2]
    true = batch.drop_channels.astype(np.result_type(estimate.channel, np.complex64))
    true = true.reshape(drops, 1, users, -1)
    errors = energy(estimate.channel.reshape(drops, -1, *true.shape[2:]) - true)
    return ((errors / energy(true).astype(float)).reshape(-1, users),)


def per_drop(batch: Batch, errors: Real) -> Drops:
    return {"nmse": errors.mean(axis=(1, 2))}


def tables(drops: Drops) -> dict[str, list[Row]]:
    row = cells("nmse_db", mean_interval_db(drops["nmse"]), drops)
    return {"nmse": [row | {"atoms": drops["atoms"][0]}]}


def gains(own: Drops, other: Drops) -> list[Row]:
    interval = paired_gain_db(other["nmse"], own["nmse"])
    return [cells("gain", interval, own) | {"metric": "nmse", "unit": "dB"}]
