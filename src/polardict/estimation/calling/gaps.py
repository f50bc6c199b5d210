"""Any estimator, on pilots whose dead rows and tones have been set to NaN."""

from dataclasses import replace
from typing import Any

import numpy as np

from polardict.base.arrays import Mask
from polardict.estimation.calling.choice import Choice
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup

# Fields of an estimate whose last axis is S, where they have as many axes as the channel.
_BY_TONE = ("channel", "specular", "residual", "gains", "subcarrier_gains")


def widened(values: Any, live: Mask, axis: int) -> Any:
    """With zeros along that axis where it is not `live`."""
    shape = list(values.shape)
    shape[axis] = len(live)
    whole = np.zeros(shape, values.dtype)
    np.moveaxis(whole, axis, 0)[live] = np.moveaxis(values, axis, 0)
    return whole


class AroundGaps:
    """The estimator sees the live part alone. Its result has the whole shape, with zeros."""

    def __init__(self, choice: Choice, setup: Setup) -> None:
        self._choice, self._setup = choice, setup
        self._last: dict[bytes, Estimator] = {}

    def _prepared(self, tones: Mask) -> Estimator:
        if tones.tobytes() not in self._last:
            setup, training = self._setup, self._setup.training
            setup = replace(setup, scene=setup.scene.on_tones(tones))
            if training:
                setup = replace(setup, training=lambda count: training(count)[..., tones])
            self._last = {tones.tobytes(): self._choice.prepare(setup)}
        return self._last[tones.tobytes()]

    def estimate(self, pilots: Pilots) -> Estimate:
        """For users who share a combiner and their gaps."""
        live = np.isfinite(pilots.y[0, 0])
        rows, tones = live.any(axis=1), live.any(axis=0)
        y = np.ascontiguousarray(pilots.y[0][:, rows][..., tones])
        found: Estimate = self._prepared(tones).estimate(
            Pilots.of_users(y, pilots.combiner[0, rows], pilots.noise_variance)
        )
        wide = {
            name: widened(getattr(found, name), tones, -1)
            for name in _BY_TONE
            if np.ndim(getattr(found, name, ())) == found.channel.ndim
        }
        if "residual" in wide:
            wide["residual"] = widened(wide["residual"], rows, -2)
        return replace(found, **wide)
