"""The library's objects, made from checked settings. Commands and jobs both come through here.

An entry is a design or an estimator in its long form, such as ``{"name": "psomp"}``.
"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from polardict.base.targets import resolve
from polardict.config.sections import (
    ELEMENTS,
    Settings,
    arguments,
    band_of,
    channel_file,
    given_array,
    sector_of,
)
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import DESIGNS, design
from polardict.model.array import Array
from polardict.model.regions import Site
from polardict.model.scenario import Scenario

if TYPE_CHECKING:
    from polardict.exchange.meanings.recordings import Recording

# Named and not imported, so that jobs without users' files neither load nor depend on the readers.
_GAINS = "polardict.exchange.meanings.gains:read_gains"
_RECORDING = "polardict.config.recordings:recording"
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


def scene_keys(settings: Settings) -> tuple[str, ...]:
    """The keys outside ``array`` and ``region`` that decide the scenario's geometry."""
    return _CHANNEL_FILE_KEYS if channel_file(settings) else ()


def readers(settings: Settings) -> tuple[str, ...]:
    """The ``module:function`` names that read the scenario's files."""
    files = {
        ELEMENTS: settings.get("array", {}).get("elements_file"),
        _GAINS: settings.get("array", {}).get("gains_file"),
        _SITES: settings.get("region", {}).get("positions_file"),
        _RECORDING: channel_file(settings),
    }
    return tuple(target for target, file in files.items() if file)


def recording_of(settings: Settings) -> "Recording":
    made: Recording = resolve(_RECORDING)(settings)
    return made


def array_of(settings: Settings) -> Array:
    return (
        recording_of(settings).scene.array
        if channel_file(settings)
        else given_array(settings["array"])
    )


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
    """The scenario to design in and the one to evaluate in. They differ only in their users.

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
    return learnt, judged.at_distance(settings["region"].get("test_distance_m"))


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
            scene,
            size,
            function=entry["function"],
            seed=settings["seed"],
            conjugate=conjugate,
            args=entry.get("args"),
        )
    else:
        keys = DESIGNS[entry["name"]].settings
        made = design(scene, entry["name"], size, **arguments(settings, keys))
    return made
