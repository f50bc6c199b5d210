"""A tree of settings as a layer: values by dotted key, with absolute paths.

Each swept key stands alone, as ``sweep.array.height_m``, and so does each key of a study, as
``studies.NAME.link.users``. A later layer can then replace just that one.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, about
from polardict.base.sweeps import LISTED_KEYS, keys_of, steps_of
from polardict.config.documents import self_typed
from polardict.config.entries import entries, names_channel_file, names_combiner_file, nearest
from polardict.config.models import ENTRY_KEYS, KEYS, SECTIONS, SWEEPABLE
from polardict.config.values import flag, listed, shown

Layer = dict[str, Any]
Leaves = Iterator[tuple[str, Any]]
# In a layer, a key that has its default and that the user did not set.
UNSET = object()
# The keys that may name a user's function or file, and how to tell that they do.
_OWN_PARTS = {"channel.model": names_channel_file, "link.combiner": names_combiner_file}
_OF_OWN_PART = ("args", "depends_on", "variable")
_STUDY_NAME = re.compile(r"\w[\w-]{0,59}")


def _unknown(key: str, choices: list[str]) -> InputError:
    misplaced = [c for c in choices if c.rpartition(".")[2] == key.rpartition(".")[2].lower()]
    return InputError(f"{key}: unknown key; did you mean {nearest(key, misplaced or choices)}?")


def _section(key: str, value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{key}: must be a section of 'key: value' lines, not {shown(value)}")
    return value or {}


def _swept(group: str, values: Any) -> Leaves:
    if group in SECTIONS and isinstance(values, Mapping):
        for name, own in values.items():
            yield from _swept(f"{group}.{name}", own)
        return
    for key in keys_of(group) if group not in LISTED_KEYS else ():
        if key not in KEYS:
            raise _unknown(f"sweep.{key}", [f"sweep.{one}" for one in (*SWEEPABLE, *LISTED_KEYS)])
        if key not in SWEEPABLE:
            raise InputError(
                f"sweep.{key}: only single numbers and words of the scenario and the link can be "
                f"swept, and by themselves {', '.join(LISTED_KEYS)}"
            )
    yield f"sweep.{', '.join(keys_of(group))}", values


def _study(path: str, value: Any) -> Leaves:
    name, _, key = path.partition(".")
    if not _STUDY_NAME.fullmatch(name):
        raise InputError(
            f"studies: {shown(name)} will name a folder, so use up to 60 letters, digits, _ and -"
        )
    changes = {key: value} if key else _section(f"studies.{name}", value)
    with about(f"studies.{name}"):
        leaves = list(_leaves(changes))
    if any(key.startswith("studies.") for key, _ in leaves):
        raise InputError(f"studies.{name}: a study cannot hold studies")
    yield from ((f"studies.{name}.{key}", value) for key, value in leaves or [("", UNSET)])


def _own_part(key: str, entry: Mapping[str, Any]) -> Leaves:
    """Written as an estimator's entry is, it stands for several keys of its section."""
    origins = [entry[name] for name in ("function", "file") if name in entry]
    for name in entry.keys() - {"function", "file", *_OF_OWN_PART}:
        raise _unknown(f"{key}.{name}", [f"{key}.{n}" for n in ("function", "file", *_OF_OWN_PART)])
    if len(origins) != 1:
        raise InputError(f"{key}: give either a function or a file")
    yield key, origins[0]
    yield from ((f"{key.partition('.')[0]}.{name}", entry.get(name)) for name in _OF_OWN_PART)


def _leaves(tree: Mapping[Any, Any], prefix: str = "") -> Leaves:
    for name, value in tree.items():
        top, _, rest = (key := f"{prefix}{name}").partition(".")
        if key in (*SECTIONS, "sweep", "studies"):
            yield from _leaves(_section(key, value), f"{key}.")
            # A study's empty sweep replaces that of its config.
            yield from [(key, UNSET)] if key == "sweep" and not value else []
        elif top in ("sweep", "studies"):
            yield from (_swept if top == "sweep" else _study)(rest, value)
        elif key in _OWN_PARTS and isinstance(value, Mapping):
            yield from _own_part(key, value)
        elif key in (*KEYS, "quick"):
            yield key, value
        else:
            is_section = isinstance(value, Mapping) and not prefix
            raise _unknown(key, [*SECTIONS, "sweep", "studies"] if is_section else KEYS)


def _anchored(key: str, value: Any, folder: Path) -> Any:
    """The value with its file paths made absolute, from the folder that they were written in."""

    def absolute(path: Any) -> Any:
        is_path = isinstance(path, str) and path
        return os.path.normpath(folder / os.path.expanduser(path)) if is_path else path

    def each(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: _anchored(name, one, folder) for name, one in values.items()}

    top, _, rest = key.partition(".")
    if value is UNSET:
        return value
    if top == "studies":
        return _anchored(rest.partition(".")[2], value, folder)
    if top == "sweep":
        steps = [list(each(step).values()) for step in steps_of(rest, listed(value))]
        return steps if "," in rest else [one for (one,) in steps]
    if key in ENTRY_KEYS:
        return [each(entry) if isinstance(entry, dict) else entry for entry in entries(value)]
    if key.endswith("depends_on"):
        return sorted(map(absolute, listed(value)), key=str)
    if key.endswith("args"):
        return self_typed(value)
    if key == "quick":
        return flag(value)
    is_file = key.endswith(("file", "function")) or (key in _OWN_PARTS and _OWN_PARTS[key](value))
    return absolute(value) if is_file else value


def layer_of(tree: Mapping[Any, Any], folder: Path) -> Layer:
    layer: Layer = {}
    for key, value in _leaves(tree):
        if key in layer:
            raise InputError(f"{key}: duplicate key")
        try:
            layer[key] = _anchored(key, value, folder)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
    return layer


def unswept(layer: Layer) -> Layer:
    """For the commands that work on one scenario."""
    return {key: value for key, value in layer.items() if not key.startswith("sweep.")}


def study_names(layer: Layer) -> list[str]:
    return list(dict.fromkeys(key.split(".")[1] for key in layer if key.startswith("studies.")))


def study_layers(name: str, base: Layer, overrides: Layer) -> tuple[Layer, Layer]:
    """The config's layers with a study's changes. It keeps their sweep, unless it has its own."""
    prefix = f"studies.{name}."
    changes = [
        {key.removeprefix(prefix): value for key, value in layer.items() if key.startswith(prefix)}
        for layer in (base, overrides)
    ]
    changed = {*changes[0], *changes[1]}
    has_sweep = any(key.startswith("sweep") for key in changed)

    def is_kept(key: str) -> bool:
        top, _, rest = key.partition(".")
        if top == "sweep" and rest not in LISTED_KEYS:
            return not has_sweep and changed.isdisjoint(keys_of(rest))
        return top != "studies" and (rest if top == "sweep" else key) not in changed

    base, overrides = ({k: v for k, v in one.items() if is_kept(k)} for one in (base, overrides))
    return base | changes[0], overrides | changes[1]
