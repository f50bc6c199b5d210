"""Layers of settings: the defaults, then files, then single assignments."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, about
from polardict.base.files import read_text
from polardict.base.sweeps import LISTED_KEYS
from polardict.config import documents
from polardict.config.checks import EVERY_USE, checked, in_study
from polardict.config.layers import UNSET, Layer, layer_of, study_layers, study_names
from polardict.config.models import KEYS, Config
from polardict.config.reference import FIRST_WORDS
from polardict.config.typed import typed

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


def only_changes(layer: Layer) -> Layer:
    """For settings that polardict wrote. They spell out every default, which the user never set."""
    default = Config()

    def is_default(key: str, value: Any) -> bool:
        with suppress(InputError):
            return key in KEYS and bool(typed({key: value}).get(key) == default.get(key))
        return False

    return {key: UNSET if is_default(key, value) else value for key, value in layer.items()}


def tree_layer(tree: Mapping[Any, Any], folder: Path) -> Layer:
    layer = layer_of(tree, folder)
    return only_changes(layer) if "format_version" in layer else layer


def file_layer(path: Path) -> Layer:
    text = read_text(path, documents.MOST_BYTES)
    with about(path):
        tree = documents.section(text)
        # `init` invites deleting any key, so its first words also tell who wrote a file.
        stamp = {"format_version": 1} if FIRST_WORDS in text else {}
        return tree_layer(stamp | tree, path.absolute().parent)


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
    values |= {key: sweep.pop(key) for key in LISTED_KEYS if key in sweep}
    return typed(
        {k: v for k, v in values.items() if not k.startswith("studies.")} | {"sweep": sweep}
    )


def _combined(base: Layer, overrides: Layer, uses: Sequence[str]) -> Config:
    config = _typed(merged := base | overrides)
    if merged.get("quick"):
        cuts = {key: min(config.get(key), most) for key, most in QUICK_COUNTS.items()}
        config = _typed(base | cuts | overrides)
    return checked(config, uses)


def combine(base: Layer, overrides: Layer, uses: Sequence[str] = EVERY_USE) -> Config:
    """Validate `overrides` over `base`. With ``quick``, cut the counts that `overrides` leaves."""
    config, studies = _combined(base, overrides, uses), dict[str, Config]()
    for name in study_names(base | overrides) if "studies" in uses else ():
        with in_study(name):
            if any(name.casefold() == other.casefold() for other in studies):
                raise InputError(
                    "another has this name but for its case, and would share its folder"
                )
            studies[name] = _combined(*study_layers(name, base, overrides), uses)
    if studies:
        config.adopt(studies)
    return config


def default_file(*folders: Path) -> Path | None:
    """The first config.yaml in these folders."""
    return next((path for folder in folders if (path := folder / "config.yaml").is_file()), None)


def layers(file: Path | None, assignments: Sequence[str], quick: bool) -> tuple[Layer, Layer]:
    overrides = assignment_layer(assignments, Path.cwd()) | ({"quick": True} if quick else {})
    return file_layer(file) if file else {}, overrides


def load(file: Path | None = None, assignments: Sequence[str] = (), quick: bool = False) -> Config:
    """The defaults, overridden by `file` and then by ``key=value`` assignments."""
    return combine(*layers(file, assignments, quick))
