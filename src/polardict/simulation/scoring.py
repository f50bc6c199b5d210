"""Estimates in a file, against the draws that they answer; and a data set's draws as levels."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.intervals import Drops, Row, cells, mean_interval_db, paired_gain_db
from polardict.estimation.interface import Pilots, nmse
from polardict.simulation.audit import Audit, refuse_truth
from polardict.simulation.driver import Level
from polardict.simulation.observations import Batch, Experiment


def scored(
    estimates: Callable[[slice], Complex], drops: Iterable[tuple[Experiment, int]]
) -> tuple[dict[float, Drops], list[str]]:
    """Each level's ``nmse`` and ``snr`` by drop, and warnings of what looks wrong.

    `estimates` gives some of the file's ``(n, M, S)`` rows, and `drops` are in the rows' order.
    """
    found, audit, rows = defaultdict(list), Audit(), slice(0)
    for experiment, drop in drops:
        batch = Batch(experiment, range(drop, drop + 1))
        rows = slice(rows.stop, rows.stop + batch.channels.shape[1])
        own = estimates(rows)[None]
        refuse_truth(own, batch.channels)
        audit.add(own, batch.channels, batch.pilots)
        found[experiment.level].append((nmse(own, batch.channels).mean(), *batch.snrs))
    columns = {
        at: dict(zip(("nmse", "snr"), np.array(each).T, strict=True)) for at, each in found.items()
    }
    return columns, audit.warnings()


def _not_drawn(*_: object) -> NoReturn:
    raise AssertionError("a data set's drops are read, and never drawn again")


class StoredDraws:
    """The drops of a data set. ``rows(name, users)`` reads a part of one of its arrays.

    No method is judged on the scene's dead antennas, or on tones that it leaves out.
    """

    def __init__(self, rows: Callable[..., Any], pair: Sequence[Experiment], unit: str) -> None:
        self._rows, (training, judged), scene = rows, pair, pair[1].scene
        judged = replace(judged, realisations=1, source=replace(judged.source, draw=_not_drawn))
        self._antennas = 1 if scene.gains is None else scene.gains[:, None] != 0
        tones_hz = rows("frequencies_hz").ravel()
        self._tones = np.isin(tones_hz, scene.frequencies_hz) | (len(tones_hz) == scene.subcarriers)
        drops, values = rows("drop").ravel(), rows(unit).ravel()
        starts = np.flatnonzero(np.diff(drops, prepend=-1))
        bounds, self._values = np.column_stack([starts, [*starts[1:], len(drops)]]), values[starts]
        # By its power or SNR, each level and the rows where its drops start and stop.
        self._bounds = {at: bounds[self._values == at] for at in np.unique(self._values).tolist()}
        self.levels = {
            at: Level(
                training.at(**{unit: at}),
                replace(judged.at(**{unit: at}), recall=partial(self._recall, at)),
                range(len(own)),
            )
            for at, own in self._bounds.items()
        }

    def live(self, channels: Complex) -> Complex:
        return np.asarray(channels[..., self._tones] * self._antennas)

    def _recall(self, level: float, batch: Batch) -> None:
        (drop,) = batch.drops
        users = slice(*map(int, self._bounds[level][drop]))
        H, y, A, variances = (self._rows(n, users) for n in ("H", "Y", "A", "noise_variance"))
        batch.drop_channels, A = self.live(H)[None], A if A.ndim == 2 else A[0]
        batch.pilots = Pilots.of_users(y[..., self._tones], A, float(variances.flat[0]))

    def in_order(self) -> Iterator[tuple[Experiment, int]]:
        drops = {at: iter(level.drops) for at, level in self.levels.items()}
        return ((self.levels[at].judged, next(drops[at])) for at in self._values.tolist())

    def compared(self, level: float, methods: Sequence[Real]) -> Iterator[Row]:
        """From each method's NMSE by drop, its mean and the first method's gain over it."""
        sizes, means = np.diff(self._bounds[level]).ravel(), np.transpose(methods)
        # The last drop may be short. This keeps the mean that of all users.
        samples = (means + np.average(means, axis=0, weights=sizes) - means.mean(axis=0)).T
        share = sizes.max() / self.levels[level].judged.source.population
        drops = {"share_of_users": np.full(len(sizes), share)}
        for index, own in enumerate(samples):
            row = {"users": int(sizes.sum())} | cells("nmse_db", mean_interval_db(own), drops)
            yield row | cells("gain_db", paired_gain_db(own, samples[0]), drops) if index else row
