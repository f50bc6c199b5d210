"""Where drops come from: a model, a user's function or a recording, with any impairments."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polardict.base.errors import InputError, require_choice, require_count, require_positive
from polardict.base.targets import last_names, resolve
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves
from polardict.propagation.drops import Draw, Drop, placed
from polardict.propagation.impairments.registry import IMPAIRMENTS, switched_on
from polardict.propagation.registry import CHANNEL_MODELS, OWN_CHANNEL, RECORDED, ChannelModel


@dataclass(frozen=True)
class Source:
    draw: Draw
    # What estimators may rely on; see `needs` and `assumes` in their registry.
    offers: tuple[str, ...]
    # The ``module:function`` names that a draw resolves, which count in a job's digest.
    targets: tuple[str, ...] = ()
    # How many different users it has.
    population: float = np.inf


def declared(model: ChannelModel, keys: Mapping[str, Any]) -> tuple[tuple[str, ...], ...]:
    """The `offers` and `targets` of a model's source, under these keys of ``channel``."""
    flaws = switched_on(keys)
    offers = (offer for offer in model.offers if not any(offer in flaw.voids for flaw in flaws))
    return tuple(offers), (model.target, *(flaw.target for flaw in flaws))


def _modelled(
    target: str, settings: dict[str, Any], scene: Scenario, users: int, rng: np.random.Generator
) -> Drop:
    return placed(partial(resolve(target), **settings), scene, users, rng)


def _impaired(
    draw: Draw,
    is_recorded: bool,
    keys: dict[str, Any],
    scene: Scenario,
    users: int,
    rng: np.random.Generator,
) -> Drop:
    drop = draw(scene, users, rng)
    for impairment in IMPAIRMENTS.values():
        if not keys.keys().isdisjoint(impairment.keys):
            values = {name: keys.get(name, key.default) for name, key in impairment.keys.items()}
            drop = resolve(impairment.target)(drop, scene, rng, **values)
    if scene.gains is None or is_recorded:
        return drop
    return replace(drop, channels=Waves.of(scene).through_gains(drop.channels))


def source_of(model: Any = "line_of_sight", **settings: Any) -> Source:
    """Of a model's name, a user's function, or a `Recording`. Settings are keys of ``channel``."""
    limits = {name: key for one in IMPAIRMENTS.values() for name, key in one.keys.items()}
    flaws = {name: settings.pop(name) for name in limits if name in settings}
    for name, value in flaws.items():
        _, least, most, _ = limits[name]
        # Shares have hard limits. The config's others only catch slips.
        if require_positive(name, value, or_zero=True) < least or most == 1 < value:
            raise InputError(f"{name} must be from {least:g} to {most:g}, not {value}")
    if is_recorded := hasattr(model, "channels"):
        line, draw = RECORDED, resolve(RECORDED.target)(model.channels, model.positions)
    elif callable(model) or ".py:" in str(model):
        line, draw = OWN_CHANNEL, resolve(OWN_CHANNEL.target)(model, settings.get("args"))
    else:
        require_choice("model", model, tuple(CHANNEL_MODELS))
        line = CHANNEL_MODELS[model]
        draw = partial(_modelled, line.target, settings)
    if unknown := settings.keys() - (known := last_names(line.settings)):
        raise InputError(f"this channel takes {', '.join([*known, *limits])}, not {min(unknown)}")
    offers, targets = declared(line, flaws)
    population = len(model.channels) if is_recorded else np.inf
    return Source(partial(_impaired, draw, is_recorded, flaws), offers, targets, population)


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
    return source.draw(scene, require_count("users", users), np.random.default_rng(rng))
