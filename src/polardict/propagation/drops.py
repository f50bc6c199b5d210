"""Users with their channels, from any model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.base.errors import InputError, require_choice, require_count, require_positive
from polardict.base.targets import resolve
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths
from polardict.propagation.registry import CHANNEL_MODELS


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

    Examples
    --------
    >>> drop = draw_channels(Scenario(), 2, rng=1).normalised()
    >>> print(f"{np.mean(np.abs(drop.channels) ** 2):.3f}")
    1.000
    """

    positions: Real
    channels: Complex
    paths: Paths | None = None

    def normalised(self) -> "Drop":
        """Each user scaled to ‖H‖² = M·S, so that noise of variance 1/SNR gives that SNR."""
        factors = power(self.channels).mean(axis=(1, 2)) ** -0.5
        paths = self.paths.scaled(factors) if self.paths else None
        return Drop(self.positions, self.channels * factors[:, None, None], paths)

    def miscalibrated(
        self, gain_error_db: float, phase_error_deg: float, rng: np.random.Generator
    ) -> "Drop":
        """H through antennas with Gaussian errors of these deviations. `paths` are unchanged."""
        gain_db = require_positive("gain_error_db", gain_error_db, or_zero=True)
        phase_deg = require_positive("phase_error_deg", phase_error_deg, or_zero=True)
        gains, phases = rng.standard_normal((2, self.channels.shape[1], 1))
        errors = 10 ** (gain_db * gains / 20) * np.exp(1j * np.deg2rad(phase_deg) * phases)
        return Drop(self.positions, self.channels * errors, self.paths)


# source(scene, users, rng): what the Monte Carlo draws each drop from.
Source = Callable[[Scenario, int, np.random.Generator], Drop]
Model = Callable[[Scenario, Real, np.random.Generator], Paths | Complex]


def placed(model: Model, scene: Scenario, users: int, rng: np.random.Generator) -> Drop:
    """Place users in the region, and give them a model's paths or ``(K, M, S)`` channels."""
    positions = scene.drop_positions(users, rng)
    drawn = model(scene, positions, rng)
    if isinstance(drawn, Paths):
        return Drop(positions, drawn.channel(scene), drawn)
    return Drop(positions, drawn)


def model_source(name: str = "line_of_sight", **settings: object) -> Source:
    require_choice("model", name, tuple(CHANNEL_MODELS))
    known = [key.rpartition(".")[2] for key in CHANNEL_MODELS[name].settings]
    if unknown := settings.keys() - known:
        raise InputError(f"{name} takes {', '.join(known) or 'no settings'}, not {min(unknown)}")
    return partial(placed, partial(resolve(CHANNEL_MODELS[name].target), **settings))


def draw_channels(
    scene: Scenario,
    users: int,
    model: str = "line_of_sight",
    rng: np.random.Generator | int | None = None,
    *,
    gain_error_db: float = 0.0,
    phase_error_deg: float = 0.0,
    **settings: object,
) -> Drop:
    """Place users in the scenario's region, and draw their channels over its band.

    Every model is a sum of `Paths` at the power of free space, to which Rician scatterers add.

    Parameters
    ----------
    scene
        The array, the region and the band.
    users
        Their number K.
    model
        ``"line_of_sight"``, ``"rician"``, ``"multipath"`` or ``"clustered"``.
    rng
        A generator or a seed.
    gain_error_db, phase_error_deg
        Standard deviations of each antenna's error, in dB and degrees. All K users share them.
    **settings
        The model's keys of the config's ``channel`` section, such as ``rice_factor_db=3``.

    Returns
    -------
    drop
        A `Drop`, whose ``channels`` are ``(K, M, S)``.

    Examples
    --------
    >>> from polardict import Band
    >>> draw_channels(Scenario(band=Band(1, 8)), 4, "multipath", rng=1, paths=3).channels.shape
    (4, 129, 8)
    """
    generator = np.random.default_rng(rng)
    drop = model_source(model, **settings)(scene, require_count("users", users), generator)
    return drop.miscalibrated(gain_error_db, phase_error_deg, generator)
