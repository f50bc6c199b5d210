"""From a command's options and config to the estimators that it runs."""

from argparse import Namespace
from typing import Any

from polardict.base.errors import InputError
from polardict.cli.building import built, chosen_design, named_entry
from polardict.config.experiments import choice_of, training_for
from polardict.config.models import Config
from polardict.designs.dictionary import Dictionary
from polardict.estimation.calling.choice import Choice
from polardict.model.scenario import Scenario


def chosen(config: Config, option: str, name: str) -> Choice:
    """The estimator that an option names, with its best atom count unless that key is given."""
    settings = dict(config.tree())
    if "estimation.atoms" not in config.given:
        settings["estimation"] |= {"atoms": "best"}
    choice = choice_of(settings, named_entry(config, "estimation.estimators", option, name))
    try:
        choice.require_only_pilots()
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    return choice


def dictionaries(arguments: Namespace, config: Config, scene: Scenario) -> dict[str, Dictionary]:
    """Any that the options or else the config ask for, as `run` builds them."""
    keys = [key for key in config.given if key.startswith("dictionary.") and "curve" not in key]
    if not (arguments.design or arguments.size or keys):
        return {}
    names, sizes = [arguments.design], [arguments.size or "4M"]
    if not arguments.design and "dictionary.designs" in config.given:
        names = [entry.name for entry in config.dictionary.designs]
    elif not arguments.design:
        names = ["optimised", "polar_domain"] if scene.array.line else ["optimised"]
    if not arguments.size and "dictionary.sizes" in config.given:
        sizes = config.dictionary.sizes
    found = {}
    for name, label in ((name, label) for name in names for label in sizes):
        entry, size = chosen_design(config, name, label)
        key = entry["name"] + f" {label}" * (len(sizes) > 1 and not entry.get("file"))
        found[key] = built(config, scene, entry, size, arguments.notes)
    return found


def estimate_arguments(arguments: Namespace, config: Config, scene: Scenario) -> dict[str, Any]:
    """What --estimator, --design, --size and the config say to `estimate`."""
    choice = chosen(config, "--estimator", arguments.estimator)
    # Pilots have no model to try counts on, so each user's own residual decides.
    given = {k: v for k, v in choice.settings.items() if k != "function" and v != "best"}
    given |= {"estimator": choice.settings.get("function", choice.name)}
    offered = choice.method.uses_dictionary and dictionaries(arguments, config, scene)
    if offered:
        name, given["dictionary"] = offered.popitem()
        used = f"the dictionary is {name} with Q = {given['dictionary'].q} (--design, --size)"
        arguments.notes.add("note", [used])
    if "training" in choice.method.needs:
        given["training"] = training_for(config.tree(), scene)
        learnt = f"learns its covariance and its scale from channel.model: {config.channel.model}"
        arguments.notes.add("warning", [f"{choice.name} {learnt}"])
    return given
