"""The part of a config that decides a job. A key counts unless something here rules it out."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from polardict.config.models import KEYS, Config, nested
from polardict.designs.registry import DESIGNS
from polardict.estimation.registry import ESTIMATORS
from polardict.tables.names import LEVELS

Flat = dict[str, Any]

# Keys that say which jobs there are, each with the rules that fan out over it.
_DICTIONARY_RULES = ("grid", "search", "surface")
AXES = {
    **dict.fromkeys([*LEVELS, "estimation.estimators"], ("simulate",)),
    **dict.fromkeys(["samples.drops", "samples.drops_per_job"], ("simulate",)),
    **dict.fromkeys(["dictionary.designs", "dictionary.sizes"], _DICTIONARY_RULES),
    **dict.fromkeys(["dictionary.curve_sizes", "paper.compare"], _DICTIONARY_RULES),
    **dict.fromkeys(["surface.enabled", "surface.curves_max"], ("surface",)),
    **dict.fromkeys(["sweep", "format_version"], ()),
}
# A method's own keys mean nothing to the other methods. Those of the physics concern them all.
_CLAIMED = {
    key
    for method in (*DESIGNS.values(), *ESTIMATORS.values())
    for key in method.settings  # type: ignore[attr-defined]
    if key.startswith(("dictionary.", "estimation.", "readings.", "samples."))
}


class UserFile(str):
    """A path, or ``file.py:function``, from the config."""


def with_files(value: Any, change: Callable[[UserFile], Any]) -> Any:
    """A tree of values in which each `UserFile` is changed."""
    if isinstance(value, dict):
        return {key: with_files(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [with_files(item, change) for item in value]
    return change(value) if isinstance(value, UserFile) else value


def _marked(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: v if k in ("name", "variable") else _marked(v) for k, v in value.items()}
    if isinstance(value, list):
        return [_marked(item) for item in value]
    # Loading has made every path absolute.
    return UserFile(value) if isinstance(value, str) and os.path.isabs(value) else value


def flat_settings(config: Config) -> Flat:
    flat: Flat = _marked(config.flat())
    return flat


def portable(flat: Flat, results: Path) -> Flat:
    """The settings with paths from results/, so that moving the folder changes nothing."""
    moved: Flat = with_files(flat, lambda path: os.path.relpath(path, results))
    return moved


@dataclass(frozen=True)
class Sections:
    """The sections and keys that a rule names; with no names, all of them."""

    names: tuple[str, ...] = ()
    without: tuple[str, ...] = ()

    def covers(self, key: str) -> bool:
        spellings = {key, key.partition(".")[0]}
        is_named = not self.names or not spellings.isdisjoint(self.names)
        return is_named and spellings.isdisjoint(self.without)

    def of_run(self, flat: Flat) -> Flat:
        return {key: value for key, value in flat.items() if self.covers(key)}

    def of_job(self, flat: Flat, claimed: tuple[str, ...] = ()) -> dict[str, Any]:
        """The tree for one job, whose design or estimator has `claimed` some keys."""
        return nested({key: flat[key] for key in _job_keys(self, claimed)})


@cache
def _job_keys(sections: Sections, claimed: tuple[str, ...]) -> list[str]:
    shared = {key for key in KEYS if sections.covers(key)}.difference(AXES, _CLAIMED)
    return [key for key in KEYS if key in (*shared, *sections.names, *claimed)]
