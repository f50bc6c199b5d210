"""The part of P-SOMP's work that the jobs of all powers would repeat, done once and kept in files.

A job without the files takes the same steps by itself, so its results are the same to the last
digit. Each batch's seconds go along, since an estimate at any one power would need all that work.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from pathlib import Path
from typing import BinaryIO

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.files import atomic, write_array
from polardict.estimation.common.correlator import packed_grams
from polardict.estimation.interface import Combiner, back_project
from polardict.estimation.sparse.mirrored import correlator_for
from polardict.estimation.sparse.somp import Matched
from polardict.simulation.observations import Batch, Experiment, batches


@contextmanager
def _writing(path: Path) -> Iterator[BinaryIO]:
    with atomic(path) as partial, partial.open("wb") as stream:
        yield stream


def _matched(batch: Batch) -> tuple[Complex, float]:
    """Aᴴ·signal and Aᴴ·noise, and their seconds. Drawing is no part of an estimator's time."""
    parts, started = batch.signal_and_noise(), time.perf_counter()
    matched = np.stack([back_project(batch.combiner, part) for part in parts])
    return matched, time.perf_counter() - started


def write_pilots(pilots: Path, grams: Path, experiment: Experiment, drops: range) -> None:
    """The channels, Aᴴ·signal and Aᴴ·noise; and AᵀA. No dictionary or power changes them."""
    with _writing(pilots) as drawn, _writing(grams) as squared:
        for batch in batches(experiment, drops):
            (matched, seconds), (_, measurements, antennas) = _matched(batch), batch.combiner.shape
            # No dictionary uses AᵀA of a complex or a wide A, and its file stays empty.
            if np.isrealobj(batch.combiner) and antennas < 3 * measurements:
                started, own = time.perf_counter(), packed_grams(batch.combiner)
                seconds += time.perf_counter() - started
                write_array(squared, own)
            for array in (batch.drop_channels, matched, seconds):
                write_array(drawn, array)


def write_energies(
    path: Path, grams: Path, experiment: Experiment, drops: range, dictionaries: Iterable[Complex]
) -> None:
    """‖A·w‖² of one dictionary's ``(F, M, Q)`` atoms after another's, which no power changes."""
    with _writing(path) as sensed, grams.open("rb") as squared:
        for correlator in map(correlator_for, dictionaries):
            squared.seek(0)
            is_cheaper = correlator.gram_is_cheaper(experiment.link.measurements)
            by_gram = is_cheaper and grams.stat().st_size
            energies_of: Callable[..., Real] = (
                correlator.energies_by_gram if by_gram else correlator.sensed_energies
            )
            for batch in batches(experiment, drops):
                given = np.load(squared) if by_gram else batch.combiner
                started = time.perf_counter()
                energies = energies_of(given).reshape(len(batch), -1, correlator.size)
                for array in (energies, time.perf_counter() - started):
                    write_array(sensed, array)


class SharedWork(ExitStack):
    """Gives P-SOMP each batch in turn as `Matched` pilots, for one dictionary after another."""

    def __init__(self, files: Iterable[Path]) -> None:
        """Those of `write_pilots` and `write_energies`, or none."""
        super().__init__()
        self._files = [self.enter_context(path.open("rb")) for path in files]
        # What to add to the estimator's measured time.
        self.seconds = 0.0

    def recall(self, batch: Batch) -> None:
        if self._files:
            drawn, sensed = self._files
            if not drawn.peek(1):
                drawn.seek(0)
            batch.drop_channels, matched, energies = np.load(drawn), np.load(drawn), np.load(sensed)
            seconds = float(np.load(drawn) + np.load(sensed))
        else:
            (matched, seconds), energies = _matched(batch), None
        self.seconds += seconds
        # Pilots that referred to their own batch would keep both in memory until a collection.
        twin = copy(batch)

        def combiner() -> Combiner:
            started, found = time.perf_counter(), twin.combiner
            self.seconds -= time.perf_counter() - started
            return found

        signals = matched[0] + np.float32(batch.experiment.noise_variance**0.5) * matched[1]
        vars(batch)["pilots"] = Matched(signals, energies, combiner)
