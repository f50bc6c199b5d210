"""A file's pilots, a few users at a time: screened, whitened, and put into our conventions."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, blocks
from polardict.base.errors import AssumptionWarning, InputError, about
from polardict.estimation.diagnosis.slips import Diagnosis
from polardict.estimation.interface import Combiner
from polardict.estimation.preprocessing.screening import screened
from polardict.estimation.preprocessing.whitening import whiten
from polardict.exchange.meanings.pilots import PilotFile
from polardict.model.conventions import PLAIN, Convention, mended_pilots
from polardict.model.scenario import Scenario

# Of H, Y and A in one chunk. An estimator holds a few times as many.
_CHUNK_NUMBERS = 1 << 22
_DIAGNOSED_USERS = 16


class Chunk(NamedTuple):
    """Some users' pilots in white noise, in the file's conventions."""

    scene: Scenario
    y: Complex  # (n, P, S), and NaN where it is not `live`
    combiners: Combiner  # (1, P, M) or (n, P, M)
    variances: Real | None
    live: Mask


@dataclass(frozen=True)
class MeasuredPilots:
    path: Path
    file: PilotFile
    stated_convention: Convention
    # Replaces the file's own.
    noise_variance: float | None
    # The rows of A in each slot, if the noise came in at the antennas.
    rf_chains: int | None

    @property
    def convention(self) -> Convention:
        return PLAIN if self.file.is_ours else self.stated_convention

    def blocks(self) -> Iterator[slice]:
        (users, rows, tones), (combiners, _, antennas) = self.file.y.shape, self.file.combiner.shape
        each = (antennas + rows) * tones + rows * antennas * (combiners > 1)
        return blocks(users, 1 if self.file.is_by_tone else _CHUNK_NUMBERS // each)

    def chunk(self, scene: Scenario, users: slice) -> Chunk:
        file = self.file
        if file.is_by_tone:
            scene = scene.on_tones(np.arange(scene.subcarriers) == users.start)
        y, combiners = file.y[users], file.combiner[users]
        variances = None if file.noise_variance is None else file.noise_variance[users]
        if self.noise_variance is not None:
            variances = np.full(len(y), self.noise_variance)
        with about(self.path):
            rows, tones = screened(y, combiners, scene.frequencies_hz)
        live = ~rows[..., None] & ~tones[:, None]
        y, combiners = self._whitened(np.where(live, y, 0), combiners, rows)
        return Chunk(scene, np.where(live, y, np.nan), combiners, variances, live)

    def _whitened(self, y: Complex, combiners: Combiner, dead: Mask) -> tuple[Complex, Combiner]:
        """Whitening mixes the rows of a slot, so the dead ones go first."""
        if self.rf_chains is None:
            return y, combiners
        if len(combiners) == 1 and (dead == dead[0]).all():
            y, combiner = whiten(y, combiners[0] * ~dead[0, :, None], self.rf_chains)
            return y, combiner[None]
        pairs = zip(y, combiners * ~dead[..., None], strict=True)
        y, combiners = map(np.array, zip(*(whiten(*p, self.rf_chains) for p in pairs), strict=True))
        return y, combiners

    def mended(self, chunk: Chunk) -> tuple[Complex, Combiner]:
        """y and A in our conventions."""
        y, combiners = mended_pilots(chunk.y, chunk.combiners, chunk.scene.array, self.convention)
        return y, combiners[0] if len(combiners) == 1 else combiners

    def diagnose(self, scene: Scenario) -> None:
        """Warns of a convention that clearly fits better. Another order of the axes is an error."""
        users = slice(0, min(next(self.blocks()).stop, _DIAGNOSED_USERS))
        chunk, turned = self.chunk(scene, users), {}
        for order in self.file.y.rivals:
            y = np.nan_to_num(replace(self.file.y, stored=order)[users], posinf=0, neginf=0)
            turned[",".join(order)] = self._whitened(
                y, self.file.combiner[users], (y == 0).min(axis=2)
            )[0]
        reading, advice = Diagnosis(*chunk[:3], self.convention, turned).best()
        if reading.axes:
            raise InputError(f"{self.path}: {advice}")
        if advice:
            warnings.warn(f"{self.path}: {advice}", AssumptionWarning, stacklevel=4)
