"""Users with their channels, from any model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.base.errors import require_positive
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths


@dataclass(frozen=True, eq=False)
class Drop:
    """K users and their channels, as `draw_channels` returns them.

    Attributes
    ----------
    positions
        ``(K, 3)``, in metres.
    channels
        H, ``(K, M, S)``.
    paths
        The `Paths` behind H, with K as the leading axis, or None where they are not known.
    visibility
        ``(K, L, M)`` from 0 to 1, how much of each path reaches each antenna; None if all does.

    Examples
    --------
    >>> drop = draw_channels(Scenario(), 2, rng=1).normalised()
    >>> print(f"{np.mean(np.abs(drop.channels) ** 2):.3f}")
    1.000
    """

    positions: Real
    channels: Complex
    paths: Paths | None = None
    visibility: Real | None = None

    def normalised(self) -> "Drop":
        """Each user scaled to ‖H‖² = M·S, so that noise of variance 1/SNR gives that SNR."""
        factors = power(self.channels).mean(axis=(1, 2)) ** -0.5
        paths = self.paths.scaled(factors) if self.paths else None
        return replace(self, channels=self.channels * factors[:, None, None], paths=paths)

    def miscalibrated(
        self, gain_error_db: float, phase_error_deg: float, rng: np.random.Generator
    ) -> "Drop":
        """H through antennas with Gaussian errors of these deviations. `paths` are unchanged."""
        gain_db = require_positive("gain_error_db", gain_error_db, or_zero=True)
        phase_deg = require_positive("phase_error_deg", phase_error_deg, or_zero=True)
        gains, phases = rng.standard_normal((2, self.channels.shape[1], 1))
        errors = 10 ** (gain_db * gains / 20) * np.exp(1j * np.deg2rad(phase_deg) * phases)
        return replace(self, channels=self.channels * errors)


# draw(scene, users, rng)
Draw = Callable[[Scenario, int, np.random.Generator], Drop]
Model = Callable[[Scenario, Real, np.random.Generator], Paths | Complex]


def placed(model: Model, scene: Scenario, users: int, rng: np.random.Generator) -> Drop:
    """Place users in the region, and give them a model's paths or ``(K, M, S)`` channels."""
    positions = scene.drop_positions(users, rng)
    drawn = model(scene, positions, rng)
    if isinstance(drawn, Paths):
        return Drop(positions, drawn.channel(scene), drawn)
    return Drop(positions, drawn)
