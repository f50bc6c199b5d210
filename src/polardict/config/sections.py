"""What single sections of checked settings describe.

Settings are a config as a plain tree, ``config.tree()``, or the part of it that a job needs.
"""

from collections.abc import Mapping
from dataclasses import fields
from functools import reduce
from pathlib import Path
from typing import Any

from polardict.base.targets import resolve
from polardict.model.array import Array, LinearArray, ListedArray, PlanarArray
from polardict.model.band import Band
from polardict.model.combiners.own import OwnCombiner
from polardict.model.link import Link
from polardict.model.regions import Sector
from polardict.propagation.registry import (
    CHANNEL_FILE_KINDS,
    CHANNEL_MODELS,
    OWN_CHANNEL,
    RECORDED,
    ChannelModel,
)

Settings = Mapping[str, Any]

# Named and not imported, so that jobs without such a file neither load nor depend on its reader.
ELEMENTS = "polardict.exchange.meanings.elements:read_elements"
_COMBINER = "polardict.exchange.meanings.combiners:read_combiner"


def arguments(settings: Settings, keys: tuple[str, ...]) -> dict[str, Any]:
    """The values of dotted keys, by their last names."""
    return {
        key.rpartition(".")[2]: reduce(lambda tree, name: tree[name], key.split("."), settings)
        for key in keys
    }


def channel_file(settings: Settings) -> str | None:
    """The file of channels that ``channel.model`` names, if it is not a model or a function."""
    model: str = settings.get("channel", {}).get("model", "")
    return model if model.lower().endswith(CHANNEL_FILE_KINDS) else None


def given_array(keys: Settings) -> Array:
    """The array of the ``array`` section alone."""
    speed = keys["speed_of_light_m_per_s"]
    mounting = {"carrier_ghz": keys["carrier_ghz"], "height_m": keys["height_m"]}
    light = {"speed_of_light_m_per_s": speed} if speed else {}
    if keys["elements_file"]:
        listed, _ = resolve(ELEMENTS)(Path(keys["elements_file"]), **mounting)
        return ListedArray(listed.positions_m, **mounting, **light)
    antennas, rows, spacing = keys["antennas"], keys["rows"], keys["spacing_wavelengths"]
    if rows == 1:
        return LinearArray(antennas, spacing, **mounting, **light)
    return PlanarArray(antennas // rows, rows, spacing, **mounting, **light)


def sector_of(settings: Settings) -> Sector:
    others = ("positions_file", "test_distance_m")
    region = {key: value for key, value in settings["region"].items() if key not in others}
    return Sector(**region, uniform_in=settings["readings"]["users_uniform_in"])


def band_of(settings: Settings) -> Band | None:
    """None for the carrier alone, and for jobs that are given no band."""
    band = Band(**settings.get("band", {}))
    return band if band.subcarriers > 1 else None


def link_of(settings: Settings) -> Link:
    keys = settings["link"]
    combiner = keys["combiner"]
    if ".py:" in combiner:
        combiner = OwnCombiner(combiner, keys["args"])
    elif "." in combiner:
        shape = keys["pilot_slots"], keys["rf_chains"], settings["array"]["antennas"]
        combiner = resolve(_COMBINER)(Path(combiner), keys["variable"], shape)
    return Link(**{field.name: keys[field.name] for field in fields(Link)} | {"combiner": combiner})


def channel_model_of(settings: Settings) -> ChannelModel:
    other = RECORDED if channel_file(settings) else OWN_CHANNEL
    return CHANNEL_MODELS.get(settings["channel"]["model"], other)
