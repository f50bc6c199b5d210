"""The work that the jobs of all powers would repeat, done once and passed on in files.

The files are plain copies of what a `Batch` would compute, so results are the same without them.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from polardict.base.files import atomic
from polardict.estimation.correlator import packed_grams
from polardict.estimation.interface import Estimator
from polardict.simulation.observations import Batch, BatchPilots, Experiment, batches


@contextmanager
def _writing(path: Path) -> Iterator[BinaryIO]:
    with atomic(path) as partial, partial.open("wb") as stream:
        yield stream


def write_pilots(pilots: Path, grams: Path, experiment: Experiment, drops: range) -> None:
    """The channels, Aᴴ·signal and Aᴴ·noise; and AᵀA. No dictionary or power changes them."""
    with _writing(pilots) as drawn, _writing(grams) as squared:
        for batch in batches(experiment, drops):
            for array in (batch.drop_channels, batch.matched):
                np.save(drawn, array)
            # No dictionary uses AᵀA of a complex or a wide A, and its file stays empty.
            _, measurements, antennas = batch.combiner.shape
            if np.isrealobj(batch.combiner) and antennas < 3 * measurements:
                np.save(squared, packed_grams(batch.combiner))


def write_energies(
    path: Path, grams: Path, experiment: Experiment, drops: range, estimators: Iterable[Estimator]
) -> None:
    """‖A·w‖² of one dictionary after another, which no power changes."""
    with _writing(path) as sensed, grams.open("rb") as squared:
        for estimator in estimators:
            assert estimator.sensed_energies is not None
            squared.seek(0)
            for batch in batches(experiment, drops):
                batch.grams = np.load(squared) if grams.stat().st_size else None
                np.save(sensed, estimator.sensed_energies(BatchPilots(batch)))


@contextmanager
def reading(pilots: Path, energies: Path) -> Iterator[Callable[[Batch], Batch]]:
    """Gives a function that fills in each batch in turn, for one dictionary after another."""
    with pilots.open("rb") as drawn, energies.open("rb") as sensed:

        def fill(batch: Batch) -> Batch:
            if not drawn.peek(1):
                drawn.seek(0)
            batch.drop_channels, batch.matched = np.load(drawn), np.load(drawn)
            batch.sensed_energies = np.load(sensed)
            return batch

        yield fill
