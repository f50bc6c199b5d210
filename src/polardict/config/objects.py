"""The library's objects, made from checked settings. Commands and jobs both come through here.

Settings are a config as a plain tree, ``nested(config.flat())``, or the part that a job needs.
An entry is a design or an estimator in its long form, such as ``{"name": "psomp"}``.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polardict.base.targets import resolve
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import DESIGNS, design
from polardict.model.array import Array, LinearArray, ListedArray, PlanarArray
from polardict.model.band import Band
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario
from polardict.propagation.registry import CHANNEL_FILE_KINDS

if TYPE_CHECKING:
    from polardict.exchange.meanings.recordings import Recording

Settings = Mapping[str, Any]

# Named and not imported, so that jobs without users' files neither load nor depend on the readers.
_ELEMENTS = "polardict.exchange.meanings.elements:read_elements"
_GAINS = "polardict.exchange.meanings.gains:read_gains"
_RECORDING = "polardict.config.stated:recording"
_SITES = "polardict.exchange.meanings.sites:load_site"
_OWN_DESIGNS = "polardict.config.own_designs"
_CHANNEL_FILE_KEYS = (
    "seed",
    "channel.model",
    "channel.variable",
    "channel.axes",
    "band.bandwidth_ghz",
    "band.subcarriers",
    "band.beam_split",
)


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


def scene_keys(settings: Settings) -> tuple[str, ...]:
    """The keys outside ``array`` and ``region`` that decide the scenario's geometry."""
    return _CHANNEL_FILE_KEYS if channel_file(settings) else ()


def readers(settings: Settings) -> tuple[str, ...]:
    """The ``module:function`` names that read the scenario's files."""
    files = {
        _ELEMENTS: settings.get("array", {}).get("elements_file"),
        _GAINS: settings.get("array", {}).get("gains_file"),
        _SITES: settings.get("region", {}).get("positions_file"),
        _RECORDING: channel_file(settings),
    }
    return tuple(target for target, file in files.items() if file)


def recording_of(settings: Settings) -> "Recording":
    made: Recording = resolve(_RECORDING)(settings)
    return made


def given_array(keys: Settings) -> Array:
    """The array of the ``array`` section alone."""
    speed = keys["speed_of_light_m_per_s"]
    mounting = {"carrier_ghz": keys["carrier_ghz"], "height_m": keys["height_m"]}
    light = {"speed_of_light_m_per_s": speed} if speed else {}
    if keys["elements_file"]:
        listed, _ = resolve(_ELEMENTS)(Path(keys["elements_file"]), **mounting)
        return ListedArray(listed.positions_m, **mounting, **light)
    antennas, rows, spacing = keys["antennas"], keys["rows"], keys["spacing_wavelengths"]
    if rows == 1:
        return LinearArray(antennas, spacing, **mounting, **light)
    return PlanarArray(antennas // rows, rows, spacing, **mounting, **light)


def array_of(settings: Settings) -> Array:
    return (
        recording_of(settings).scene.array
        if channel_file(settings)
        else given_array(settings["array"])
    )


def sector_of(settings: Settings) -> Sector:
    region = {key: value for key, value in settings["region"].items() if key != "positions_file"}
    return Sector(**region, uniform_in=settings["readings"]["users_uniform_in"])


def band_of(settings: Settings) -> Band | None:
    """None for the carrier alone, and for jobs that are given no band."""
    band = Band(**settings.get("band", {}))
    return band if band.subcarriers > 1 else None


def with_gains(scene: Scenario, settings: Settings) -> Scenario:
    """The scenario with those of ``array.gains_file``. Its dead antennas stay dead."""
    if not (file := settings["array"].get("gains_file")):
        return scene
    gains, _ = resolve(_GAINS)(Path(file), scene.array)
    return replace(scene, gains=gains if scene.gains is None else gains * scene.gains)


def has_gains(settings: Settings) -> bool:
    is_recorded = channel_file(settings) and recording_of(settings).scene.gains is not None
    return bool(settings["array"].get("gains_file") or is_recorded)


def scenes_of(
    settings: Settings, site: tuple[Site, Site] | None = None
) -> tuple[Scenario, Scenario]:
    """The scenario to design in and the one to evaluate in. They differ only for listed users.

    `site` spares reading and splitting ``region.positions_file`` again.
    """
    if channel_file(settings):
        learnt, judged = (half.scene for half in recording_of(settings).split(settings["seed"]))
    else:
        learnt = judged = Scenario(array_of(settings), sector_of(settings), band_of(settings))
    learnt, judged = with_gains(learnt, settings), with_gains(judged, settings)
    if site is None and (file := settings["region"].get("positions_file")):
        site = resolve(_SITES)(file, learnt.array, settings["seed"])
    if site:
        return replace(learnt, region=site[0]), replace(judged, region=site[1])
    return learnt, judged


def dictionary_of(settings: Settings, scene: Scenario, entry: Settings, size: int) -> Dictionary:
    """The dictionary that an entry of ``dictionary.designs`` gives."""
    conjugate = entry.get("conjugate", False)
    made: Dictionary
    if entry.get("file"):
        made = resolve(f"{_OWN_DESIGNS}:from_file")(
            scene, file=entry["file"], variable=entry.get("variable"), conjugate=conjugate
        )
    elif entry.get("function"):
        made = resolve(f"{_OWN_DESIGNS}:from_function")(
            scene, size, function=entry["function"], seed=settings["seed"], conjugate=conjugate
        )
    else:
        keys = DESIGNS[entry["name"]].settings
        made = design(scene, entry["name"], size, **arguments(settings, keys))
    return made
