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
from polardict.model.array import LinearArray
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario

Settings = Mapping[str, Any]


def arguments(settings: Settings, keys: tuple[str, ...]) -> dict[str, Any]:
    """The values of dotted keys, by their last names."""
    return {
        key.rpartition(".")[2]: reduce(lambda tree, name: tree[name], key.split("."), settings)
        for key in keys
    }


def array_of(settings: Settings) -> LinearArray:
    return LinearArray(**settings["array"])


def scenes_of(
    settings: Settings, site: tuple[Site, Site] | None = None
) -> tuple[Scenario, Scenario]:
    """The scenario to design in and the one to evaluate in. They differ only for listed users.

    `site` spares reading and splitting ``region.positions_file`` again.
    """
    array, region = array_of(settings), dict(settings["region"])
    file = region.pop("positions_file", None)
    if site is None and file:
        site = resolve("polardict.exchange.sites:load_site")(file, array, settings["seed"])
    if site:
        return Scenario(array, site[0]), Scenario(array, site[1])
    sector = Sector(**region, uniform_in=settings["readings"]["users_uniform_in"])
    return (Scenario(array, sector),) * 2


def dictionary_of(settings: Settings, scene: Scenario, entry: Settings, size: int) -> Dictionary:
    """The dictionary that an entry of ``dictionary.designs`` gives."""
    own, conjugate = "polardict.exchange.own_designs", entry.get("conjugate", False)
    made: Dictionary
    if entry.get("file"):
        made = resolve(f"{own}:from_file")(
            scene, file=entry["file"], variable=entry.get("variable"), conjugate=conjugate
        )
    elif entry.get("function"):
        made = resolve(f"{own}:from_function")(
            scene, size, function=entry["function"], seed=settings["seed"], conjugate=conjugate
        )
    else:
        keys = DESIGNS[entry["name"]].settings
        made = design(scene, entry["name"], size, **arguments(settings, keys))
    return made
