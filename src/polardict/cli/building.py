"""The settings of the commands that work without a workflow."""

from argparse import Namespace
from pathlib import Path

from polardict.base.messages import Notes
from polardict.config import loading
from polardict.config.checks import likely_slips
from polardict.config.models import Config, nested
from polardict.config.objects import Settings, array_of, scenes_of
from polardict.designs.dictionary import Dictionary
from polardict.exchange.sites import read_positions, split_site
from polardict.model.scenario import Scenario


def settings(arguments: Namespace) -> Config:
    file = arguments.config or loading.default_file(Path.cwd())
    config = loading.load(file, arguments.assignments, arguments.quick)
    arguments.notes.add("warning", likely_slips(config))
    if config.sweep:
        arguments.notes.add(
            "warning", ["sweep: only `polardict run` sweeps; this uses each key's own value"]
        )
    return config


def tree(config: Config) -> Settings:
    return nested(config.flat())


def scenes(config: Config, notes: Notes) -> tuple[Scenario, Scenario]:
    """`scenes_of`, telling what was read of a site."""
    file = config.region.positions_file
    if not file:
        return scenes_of(tree(config))
    positions, remarks = read_positions(Path(file), array_of(tree(config)))
    site = split_site(positions, config.seed)
    designed, judged = (len(half.positions) for half in site)
    notes.add("note", [f"read {designed} positions to design on and {judged} to judge on"], file)
    notes.of_file(file, remarks)
    return scenes_of(tree(config), site)


def tell_read(notes: Notes, file: Path | str, dictionary: Dictionary) -> None:
    kind = "a matrix of {} atoms" if dictionary.grid is None else "a grid of {} points"
    notes.add("note", [f"read {kind.format(dictionary.q)} from {file}", *dictionary.notes])
