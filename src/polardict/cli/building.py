"""What `design` and `evaluate` share: the settings, and one dictionary without a workflow."""

from argparse import Namespace
from pathlib import Path

from polardict.base.messages import tell
from polardict.config import loading
from polardict.config.checks import likely_slips
from polardict.config.entries import DesignEntry
from polardict.config.models import Config
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import DESIGNS, design
from polardict.exchange.own_designs import from_file, from_function
from polardict.model.scenario import Scenario


def settings(arguments: Namespace) -> Config:
    file = arguments.config or loading.default_file(Path.cwd())
    config = loading.load(file, arguments.assignments, arguments.quick)
    tell("warning", likely_slips(config))
    if config.sweep:
        tell("warning", ["sweep: only `polardict run` sweeps; this uses each key's own value"])
    return config


def build(config: Config, scene: Scenario, entry: DesignEntry, size: int) -> Dictionary:
    """The same dictionary as the workflow makes of this entry."""
    if entry.file:
        return from_file(scene, file=entry.file, variable=entry.variable, conjugate=entry.conjugate)
    if entry.function:
        return from_function(
            scene, size, function=entry.function, seed=config.seed, conjugate=entry.conjugate
        )
    return design(scene, entry.name, size, **config.arguments(DESIGNS[entry.name].settings))
