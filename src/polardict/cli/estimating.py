"""From a command's options and config to the estimators that it runs."""

from argparse import Namespace
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError
from polardict.cli.building import built, chosen_design, named_entry, tree
from polardict.config.experiments import choice_of, experiments_of
from polardict.config.models import Config
from polardict.config.objects import Settings, channel_file, recording_of
from polardict.designs.dictionary import Dictionary
from polardict.estimation.choice import Choice
from polardict.estimation.gaps import widened
from polardict.model.scenario import Scenario


def chosen(config: Config, stated: Collection[str], option: str, name: str) -> Choice:
    """The estimator that an option names, with its best atom count unless that key is `stated`."""
    settings = dict(tree(config))
    if "estimation.atoms" not in stated:
        settings["estimation"] |= {"atoms": "best"}
    choice = choice_of(settings, named_entry(config, "estimation.estimators", option, name))
    try:
        choice.require_only_pilots()
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return choice


def dictionaries(
    arguments: Namespace, config: Config, stated: Collection[str], scene: Scenario
) -> dict[str, Dictionary]:
    """Any that the options or else the config ask for, as `run` builds them."""
    keys = [key for key in stated if key.startswith("dictionary.") and "curve" not in key]
    if not (arguments.design or arguments.size or keys):
        return {}
    names, sizes = [arguments.design], [arguments.size or "4M"]
    if not arguments.design and "dictionary.designs" in stated:
        names = [entry.name for entry in config.dictionary.designs]
    elif not arguments.design:
        names = ["optimised", "polar_domain"] if scene.array.line else ["optimised"]
    if not arguments.size and "dictionary.sizes" in stated:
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


def estimate_arguments(
    arguments: Namespace, config: Config, stated: Collection[str], scene: Scenario
) -> dict[str, Any]:
    """What --estimator, --design, --size and the config say to `estimate`."""
    choice = chosen(config, stated, "--estimator", arguments.estimator)
    # Pilots have no model to try counts on, so each user's own residual decides.
    given = {k: v for k, v in choice.settings.items() if k != "function" and v != "best"}
    # A user's file is loaded once, so that its function keeps its state from chunk to chunk.
    given |= {"estimator": choice.settings.get("function", choice.name)}
    offered = choice.method.uses_dictionary and dictionaries(arguments, config, stated, scene)
    if offered:
        name, given["dictionary"] = offered.popitem()
        used = f"the dictionary is {name} with Q = {given['dictionary'].q} (--design, --size)"
        arguments.notes.add("note", [used])
    if "training" in choice.method.needs:
        given["training"] = _training(tree(config), scene)
        learnt = f"learns its covariance and its scale from channel.model: {config.channel.model}"
        arguments.notes.add("warning", [f"{choice.name} {learnt}"])
    return given
