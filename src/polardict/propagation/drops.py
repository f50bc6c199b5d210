"""Users with their channels, from any model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real, power
from polardict.base.errors import InputError, require_choice, require_count, require_positive
from polardict.base.targets import last_names, resolve
from polardict.model.scenario import Scenario
from polardict.propagation.impairments.registry import IMPAIRMENTS, switched_on
from polardict.propagation.paths import Paths
from polardict.propagation.registry import CHANNEL_MODELS, OWN_CHANNEL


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
    only_paths
        False where an impairment has made H more or less than the plain sum of its `paths`.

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
    only_paths: bool = True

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


def _impaired(
    source: Source,
    is_measured: bool,
    keys: dict[str, Any],
    scene: Scenario,
    users: int,
    rng: np.random.Generator,
) -> Drop:
    drop = source(scene, users, rng)
    for impairment in IMPAIRMENTS.values():
        if not keys.keys().isdisjoint(impairment.keys):
            values = {name: keys.get(name, key.default) for name, key in impairment.keys.items()}
            drop = resolve(impairment.target)(drop, scene, rng, **values)
    if any("true paths" in impairment.voids for impairment in switched_on(keys)):
        drop = replace(drop, only_paths=False)
    if scene.gains is None or is_measured:
        return drop
    return replace(drop, channels=drop.channels * scene.gains[:, None])


def source_of(model: Any = "line_of_sight", **settings: Any) -> Source:
    """Of a model's name, a user's function, or `Recorded` channels, with any impairments."""
    limits = {name: key for one in IMPAIRMENTS.values() for name, key in one.keys.items()}
    flaws = {name: settings.pop(name) for name in limits if name in settings}
    for name, value in flaws.items():
        _, least, most, _ = limits[name]
        # Shares have hard limits. The config's others only catch slips.
        if require_positive(name, value, or_zero=True) < least or most == 1 < value:
            raise InputError(f"{name} must be from {least:g} to {most:g}, not {value}")
    known, is_measured = [], hasattr(model, "channels")
    if is_measured:
        source = model
    elif callable(model) or ".py:" in str(model):
        source = resolve(OWN_CHANNEL)(model)
    else:
        require_choice("model", model, tuple(CHANNEL_MODELS))
        known = last_names(CHANNEL_MODELS[model].settings)
        source = partial(placed, partial(resolve(CHANNEL_MODELS[model].target), **settings))
    if unknown := settings.keys() - known:
        raise InputError(f"this channel takes {', '.join([*known, *limits])}, not {min(unknown)}")
    return partial(_impaired, source, is_measured, flaws)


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

    Every model is a sum of `Paths` at the power of free space, to which scatterers add.

    Parameters
    ----------
    scene
        The array, the region and the band.
    users
        Their number K.
    model
        ``"line_of_sight"``, ``"rician"``, ``"multipath"``, ``"clustered"``, ``"hybrid_field"`` or
        ``"reflections"``; or your function.
    rng
        A generator or a seed.
    gain_error_db, phase_error_deg
        Standard deviations of each antenna's error, in dB and degrees. All K users share them.
    **settings
        Keys of the config's ``channel`` section: the model's, such as ``rice_factor_db=3``, and
        impairments, such as ``diffuse_share=0.5`` or ``visible_share=0.25``.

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
    errors = {"gain_error_db": gain_error_db, "phase_error_deg": phase_error_deg}
    source = source_of(model, **errors, **settings)
    return source(scene, require_count("users", users), np.random.default_rng(rng))
