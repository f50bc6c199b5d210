"""The library's objects, made from checked settings. Commands and jobs both come through here.

Settings are a config as a plain tree, ``nested(config.flat())``, or the part that a job needs.
An entry is a design or an estimator in its long form, such as ``{"name": "psomp"}``.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from polardict.base.targets import resolve
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import DESIGNS, design
from polardict.model.array import Array, LinearArray, ListedArray, PlanarArray
from polardict.model.band import Band
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario

Settings = Mapping[str, Any]

# Named and not imported, so that jobs without users' files neither load nor depend on the readers.
_ELEMENTS = "polardict.exchange.elements:load_elements"
_SITES = "polardict.exchange.sites:load_site"
_OWN_DESIGNS = "polardict.exchange.own_designs"


def arguments(settings: Settings, keys: tuple[str, ...]) -> dict[str, Any]:
    """The values of dotted keys, by their last names."""
    return {
        key.rpartition(".")[2]: reduce(lambda tree, name: tree[name], key.split("."), settings)
        for key in keys
    }


def array_of(settings: Settings) -> Array:
    keys = settings["array"]
    speed = keys["speed_of_light_m_per_s"]
    mounting = {"carrier_ghz": keys["carrier_ghz"], "height_m": keys["height_m"]}
    mounting |= {"speed_of_light_m_per_s": speed} if speed else {}
    if keys["elements_file"]:
        positions_m = resolve(_ELEMENTS)(keys["elements_file"])
        return ListedArray(positions_m, **mounting)
    antennas, rows, spacing = keys["antennas"], keys["rows"], keys["spacing_wavelengths"]
    if rows == 1:
        return LinearArray(antennas, spacing, **mounting)
    return PlanarArray(antennas // rows, rows, spacing, **mounting)


def band_of(settings: Settings) -> Band | None:
    """None for the carrier alone, and for jobs that are given no band."""
    band = Band(**settings.get("band", {}))
    return band if band.subcarriers > 1 else None


def scenes_of(
    settings: Settings, site: tuple[Site, Site] | None = None
) -> tuple[Scenario, Scenario]:
    """The scenario to design in and the one to evaluate in. They differ only for listed users.

    `site` spares reading and splitting ``region.positions_file`` again.
    """
    array, region = array_of(settings), dict(settings["region"])
    file = region.pop("positions_file", None)
    if site is None and file:
        site = resolve(_SITES)(file, array, settings["seed"])
    band = band_of(settings)
    if site:
        return Scenario(array, site[0], band), Scenario(array, site[1], band)
    sector = Sector(**region, uniform_in=settings["readings"]["users_uniform_in"])
    return (Scenario(array, sector, band),) * 2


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
