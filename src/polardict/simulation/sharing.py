"""The work that the jobs of all powers would repeat, done once and passed on in files.

The files are plain copies of what a `Batch` would compute, so results are the same without them.
Each batch's seconds go along, since an estimate at any one power would need all of that work.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from polardict.base.files import atomic, write_array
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
            _ = batch.noise  # Drawing the pilots is no part of an estimator's time.
            started, (_, measurements, antennas) = time.perf_counter(), batch.combiner.shape
            matched = batch.matched
            # No dictionary uses AᵀA of a complex or a wide A, and its file stays empty.
            has_grams = np.isrealobj(batch.combiner) and antennas < 3 * measurements
            own = packed_grams(batch.combiner) if has_grams else None
            for array in (batch.drop_channels, matched, time.perf_counter() - started):
                write_array(drawn, array)
            if own is not None:
                write_array(squared, own)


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
                started = time.perf_counter()
                energies = estimator.sensed_energies(BatchPilots(batch))
                for array in (energies, time.perf_counter() - started - batch.drawing_seconds):
                    write_array(sensed, array)


@contextmanager
def reading(pilots: Path, energies: Path) -> Iterator[Callable[[Batch], Batch]]:
    """Gives a function that fills in each batch in turn, for one dictionary after another."""
    with pilots.open("rb") as drawn, energies.open("rb") as sensed:

        def fill(batch: Batch) -> Batch:
            if not drawn.peek(1):
                drawn.seek(0)
            batch.drop_channels, batch.matched = np.load(drawn), np.load(drawn)
            batch.sensed_energies = np.load(sensed)
            batch.shared_seconds = float(np.load(drawn) + np.load(sensed))
            return batch

        yield fill
