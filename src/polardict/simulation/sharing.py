"""The work that the jobs of all powers would repeat, done once and passed on in files.

The files are plain copies of what a `Batch` would compute, so results are the same without them.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polardict.base.files import atomic
from polardict.estimation.interface import Estimator
from polardict.simulation.observations import Batch, Experiment, batches


def write_pilots(path: Path, experiment: Experiment, drops: range) -> None:
    """The channels, and Aᴴ·signal and Aᴴ·noise, which no dictionary or power changes."""
    with atomic(path) as partial, partial.open("wb") as stream:
        for batch in batches(experiment, drops):
            for array in (batch.drop_channels, batch.matched):
                np.save(stream, array)


def write_energies(path: Path, experiment: Experiment, drops: range, estimator: Estimator) -> None:
    """‖A·w‖² of one dictionary, which no power changes."""
    assert estimator.sensed_energies is not None
    with atomic(path) as partial, partial.open("wb") as stream:
        for batch in batches(experiment, drops):
            np.save(stream, estimator.sensed_energies(batch.combiner))


def shared_batches(
    experiment: Experiment, drops: range, pilots: Path, energies: Path
) -> Iterator[Batch]:
    """`batches`, filled in from the two files."""
    with pilots.open("rb") as drawn, energies.open("rb") as sensed:
        for batch in batches(experiment, drops):
            batch.drop_channels, batch.matched = np.load(drawn), np.load(drawn)
            batch.sensed_energies = np.load(sensed)
            yield batch
