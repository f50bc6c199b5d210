"""From a command's options and config to the estimators that it runs."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, about
from polardict.cli.building import built, chosen_design, named_entry
from polardict.config.documents import parse, self_typed
from polardict.config.experiments import choice_of, training_for
from polardict.config.models import Config
from polardict.designs.dictionary import Dictionary
from polardict.estimation.calling.choice import Choice
from polardict.model.scenario import Scenario


def own_arguments(text: str | None) -> dict[str, Any]:
    """Of --args."""
    with about("--args"):
        given = self_typed(parse(text or ""))
    if not isinstance(given, dict | None):
        raise InputError(f'--args: write them as "{{steps: 3, rate: 0.1}}", not {text!r}')
    return given or {}


def _require_taker(args: str | None, choices: list[Choice]) -> None:
    if args and not any(choice.is_own for choice in choices):
        raise InputError("--args: are for your own function, and none is named")


def with_names(
    arguments: Namespace, file: Path | None, choices: list[Choice]
) -> tuple[str, list[Choice]]:
    """The name of a file of estimates, and the choices. --name goes to the user's own, in order."""
    names = [name.strip() for name in arguments.name]
    _require_taker(arguments.args, choices)
    if len(names) > (count := bool(file) + sum(choice.is_own for choice in choices)):
        raise InputError(f"--name: {len(names)} given, for {count} files and functions of your own")
    for name in names:
        if not (name and name.isprintable()) or names.count(name) > 1:
            raise InputError(f"--name: each must be one line of text, and differ, unlike {name!r}")
    given = iter(names)
    file_name = next(given, file.name) if file else ""
    return file_name, [replace(c, name=next(given, c.name)) if c.is_own else c for c in choices]


def chosen(config: Config, option: str, name: str, args: str | None) -> Choice:
    """The estimator that an option names, with its best atom count unless that key is given."""
    settings = dict(config.tree())
    if "estimation.atoms" not in config.given:
        settings["estimation"] |= {"atoms": "best"}
    entry = named_entry(config, "estimation.estimators", option, name)
    choice = choice_of(settings, entry | {"args": entry["args"] | own_arguments(args)})
    with about(option):
        choice.require_only_pilots()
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
    choice = chosen(config, "--estimator", arguments.estimator, arguments.args)
    _require_taker(arguments.args, [choice])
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
