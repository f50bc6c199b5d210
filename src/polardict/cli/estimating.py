"""From a command's options and config to the estimators that it runs."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError
from polardict.cli.building import built, chosen_design, named_entry, tree
from polardict.config.experiments import choice_of, experiments_of
from polardict.config.models import DEFAULTS, Config
from polardict.config.objects import Settings, channel_file, recording_of
from polardict.designs.dictionary import Dictionary
from polardict.estimation.choice import Choice
from polardict.estimation.gaps import widened
from polardict.model.scenario import Scenario


def _is_set(arguments: Namespace, config: Config, *keys: str) -> bool:
    """A config that `init` wrote spells out the defaults, which are no choice of the user's."""
    assigned = {assignment.partition("=")[0].strip() for assignment in arguments.assignments}
    return any(key in assigned or config.flat()[key] != DEFAULTS[key] for key in keys)


def chosen(arguments: Namespace, config: Config, option: str, name: str) -> Choice:
    """The estimator that an option names, with its best atom count unless one is set."""
    settings = dict(tree(config))
    if not _is_set(arguments, config, "estimation.atoms"):
        settings["estimation"] |= {"atoms": "best"}
    choice = choice_of(settings, named_entry(config, "estimation.estimators", option, name))
    try:
        choice.require_only_pilots()
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return choice


def dictionaries(arguments: Namespace, config: Config, scene: Scenario) -> dict[str, Dictionary]:
    """Any that the options or else the config ask for, as `run` builds them."""
    keys = [key for key in DEFAULTS if key.startswith("dictionary.") and "curve" not in key]
    if not (arguments.design or arguments.size or _is_set(arguments, config, *keys)):
        return {}
    names, sizes = [arguments.design], [arguments.size or "4M"]
    if not arguments.design and _is_set(arguments, config, "dictionary.designs"):
        names = [entry.name for entry in config.dictionary.designs]
    elif not arguments.design:
        names = ["optimised", "polar_domain"] if scene.array.line else ["optimised"]
    if not arguments.size and _is_set(arguments, config, "dictionary.sizes"):
        sizes = config.dictionary.sizes
    found = {}
    for name, label in ((name, label) for name in names for label in sizes):
        entry, size = chosen_design(config, name, label)
        key = entry["name"] + f" {label}" * (len(sizes) > 1 and not entry.get("file"))
        found[key] = built(config, scene, entry, size, arguments.notes)
    return found


def _training(settings: Settings, scene: Scenario) -> Callable[[int], Complex]:
    """A file's channels are zero again on the dead tones that its band has lost."""
    live = np.ones(scene.subcarriers, bool)
    if channel_file(settings):
        kept_hz = recording_of(settings).scene.frequencies_hz
        kept = np.isclose(scene.frequencies_hz[:, None], kept_hz, rtol=1e-9).max(axis=1)
        live = kept if kept.sum() == len(kept_hz) else live
    channels = experiments_of(settings, (scene.on_tones(live),) * 2)[0].some_channels
    return channels if live.all() else lambda count: widened(channels(count), live, -1)


def estimate_arguments(arguments: Namespace, config: Config, scene: Scenario) -> dict[str, Any]:
    """What --estimator, --design, --size and the config say to `estimate`."""
    choice = chosen(arguments, config, "--estimator", arguments.estimator)
    entry = named_entry(config, "estimation.estimators", "--estimator", arguments.estimator)
    # Pilots have no model to try counts on, so each user's own residual decides.
    given = {k: v for k, v in choice.settings.items() if k != "function" and v != "best"}
    given |= {"estimator": entry.get("function") or entry["name"]}
    if choice.method.uses_dictionary and (offered := dictionaries(arguments, config, scene)):
        name, given["dictionary"] = offered.popitem()
        used = f"the dictionary is {name} with Q = {given['dictionary'].q} (--design, --size)"
        arguments.notes.add("note", [used])
    if "training" in choice.method.needs:
        given["training"] = _training(tree(config), scene)
        learnt = f"learns its covariance and its scale from channel.model: {config.channel.model}"
        arguments.notes.add("warning", [f"{choice.name} {learnt}"])
    return given
