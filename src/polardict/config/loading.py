"""Layers of settings: the defaults, then files, then single assignments."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.files import read_text
from polardict.config import documents
from polardict.config.checks import EVERY_USE, checked
from polardict.config.entries import entries, names_channel_file, nearest
from polardict.config.models import ENTRY_KEYS, KEYS, SECTIONS, SWEEPABLE, Config
from polardict.config.reference import FIRST_WORDS
from polardict.config.typed import typed
from polardict.config.values import flag, listed, shown

Layer = dict[str, Any]
# In a layer, a key that has its default and that the user did not set.
UNSET = object()

# The most that a quick run takes of each count.
QUICK_COUNTS = {
    "samples.design_users": 2500,
    "samples.report_users": 20_000,
    "samples.drops": 16,
    "samples.realisations": 4,
    "surface.users": 100,
    "surface.betas": 4,
    "figures.dpi": 300,
}


def _unknown(key: str, choices: Sequence[str]) -> InputError:
    misplaced = [c for c in choices if c.rpartition(".")[2] == key.rpartition(".")[2].lower()]
    return InputError(f"{key}: unknown key; did you mean {nearest(key, misplaced or choices)}?")


def _leaves(tree: Mapping[Any, Any], prefix: str = "") -> list[tuple[str, Any]]:
    """Dotted keys and their values. Each swept key stands alone, as ``sweep.array.height_m``."""
    leaves = []
    for name, value in tree.items():
        key = f"{prefix}{name}"
        swept = key.removeprefix("sweep.")
        if key in SECTIONS or key == "sweep" or (swept in SECTIONS and isinstance(value, Mapping)):
            if not isinstance(value, Mapping | None):
                raise InputError(
                    f"{key}: must be a section of 'key: value' lines, not {shown(value)}"
                )
            leaves += _leaves(value or {}, f"{key}.")
        elif swept != key and swept not in SWEEPABLE:
            if swept in KEYS:
                raise InputError(
                    f"{key}: only single numbers and words of the scenario and the link "
                    "can be swept"
                )
            raise _unknown(key, [f"sweep.{choice}" for choice in SWEEPABLE])
        elif swept == key and key not in (*KEYS, "quick"):
            is_section = isinstance(value, Mapping) and not prefix
            raise _unknown(key, [*SECTIONS, "sweep"] if is_section else KEYS)
        else:
            leaves.append((key, value))
    return leaves


def _anchored(key: str, value: Any, folder: Path) -> Any:
    """The value with its file paths made absolute, from the folder that they were written in."""

    def absolute(path: Any) -> Any:
        is_path = isinstance(path, str) and path
        return os.path.normpath(folder / os.path.expanduser(path)) if is_path else path

    def anchor(entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        paths = {name: absolute(entry[name]) for name in ("file", "function") if name in entry}
        if "depends_on" in entry:
            paths["depends_on"] = sorted(map(absolute, listed(entry["depends_on"])), key=str)
        return entry | paths

    try:
        if key in ENTRY_KEYS:
            return [anchor(entry) for entry in entries(value)]
        if key == "channel.depends_on":
            return sorted(map(absolute, listed(value)), key=str)
        if key == "sweep.channel.model":
            return [_anchored("channel.model", model, folder) for model in listed(value)]
        if key == "quick":
            return flag(value)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
    is_file = key.endswith("_file") or (key == "channel.model" and names_channel_file(value))
    return absolute(value) if is_file else value


def only_changes(layer: Layer) -> Layer:
    """For settings that polardict wrote. They spell out every default, which the user never set."""
    default = Config()

    def is_default(key: str, value: Any) -> bool:
        with suppress(InputError):
            return key in KEYS and bool(typed({key: value}).get(key) == default.get(key))
        return False

    return {key: UNSET if is_default(key, value) else value for key, value in layer.items()}


def tree_layer(tree: Mapping[Any, Any], folder: Path) -> Layer:
    layer: Layer = {}
    for key, value in _leaves(tree):
        if key in layer:
            raise InputError(f"{key}: duplicate key")
        layer[key] = _anchored(key, value, folder)
    return only_changes(layer) if "format_version" in layer else layer


def file_layer(path: Path) -> Layer:
    text = read_text(path, documents.MOST_BYTES)
    try:
        tree = documents.section(text)
        # `init` invites deleting any key, so its first words also tell who wrote a file.
        stamp = {"format_version": 1} if FIRST_WORDS in text else {}
        return tree_layer(stamp | tree, path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def assignment_layer(assignments: Sequence[str], folder: Path) -> Layer:
    """The layer of ``key=value`` texts, whose values are YAML. A later one replaces an earlier."""
    layer: Layer = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write key=value, such as link.users=4")
        try:
            # A bare path may hold characters that mean something in YAML.
            is_plain = text.strip() not in ("", "null", "~") and text.strip()[0] not in "[{\"'"
            value = text.strip() if is_plain else documents.parse(text)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        layer |= tree_layer({key.strip(): value}, folder)
    return layer


def _typed(layer: Layer) -> Config:
    values = {key: value for key, value in layer.items() if value is not UNSET and key != "quick"}
    swept = [key for key in values if key.startswith("sweep.")]
    sweep = {key.removeprefix("sweep."): values.pop(key) for key in swept}
    return typed(values | {"sweep": sweep})


def combine(base: Layer, overrides: Layer, uses: Sequence[str] = EVERY_USE) -> Config:
    """Validate `overrides` over `base`. With ``quick``, cut the counts that `overrides` leaves."""
    config = _typed(merged := base | overrides)
    if merged.get("quick"):
        cuts = {key: min(config.get(key), most) for key, most in QUICK_COUNTS.items()}
        config = _typed(base | cuts | overrides)
    return checked(config, uses)


def unswept(layer: Layer) -> Layer:
    return {key: value for key, value in layer.items() if not key.startswith("sweep.")}


def default_file(*folders: Path) -> Path | None:
    """The first config.yaml in these folders."""
    return next((path for folder in folders if (path := folder / "config.yaml").is_file()), None)


def layers(file: Path | None, assignments: Sequence[str], quick: bool) -> tuple[Layer, Layer]:
    overrides = assignment_layer(assignments, Path.cwd()) | ({"quick": True} if quick else {})
    return file_layer(file) if file else {}, overrides


def load(file: Path | None = None, assignments: Sequence[str] = (), quick: bool = False) -> Config:
    """The defaults, overridden by `file` and then by ``key=value`` assignments."""
    return combine(*layers(file, assignments, quick))
