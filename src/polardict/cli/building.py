"""What the commands that work without a workflow share: settings, scenes and a dictionary."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.messages import Notes
from polardict.config import loading, values
from polardict.config.checks import check_size, likely_slips
from polardict.config.layers import unswept
from polardict.config.models import Config
from polardict.config.objects import array_of, dictionary_of, scenes_of
from polardict.config.sections import channel_file
from polardict.config.stated import file_notes
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import ON_ANY_ARRAY
from polardict.exchange.meanings.sites import read_positions
from polardict.model.scenario import Scenario
from polardict.model.twins import split_site


def settings(arguments: Namespace, uses: tuple[str, ...] = ()) -> Config:
    """`uses` are those of `checks.EVERY_USE` that the command needs, beside the array."""
    file, uses = arguments.config or loading.default_file(Path.cwd()), ("array", *uses)
    layers = loading.layers(file, arguments.assignments, arguments.quick)
    config = loading.combine(*layers, uses)
    arguments.notes.add("warning", likely_slips(config))
    if config.sweep:
        arguments.notes.add(
            "warning", ["sweep: only `polardict run` sweeps; this uses each key's own value"]
        )
        base, overrides = map(unswept, layers)
        return loading.combine(base, overrides, uses)
    return config


def scenes(config: Config, notes: Notes) -> tuple[Scenario, Scenario]:
    """`scenes_of`, telling what was read of each file."""
    for path, note in file_notes(config):
        notes.of_file(path, [note])
    file = config.region.positions_file
    if not file:
        return scenes_of(config.tree())
    positions, remarks = read_positions(Path(file), array_of(config.tree()))
    site = split_site(positions, config.seed)
    designed, judged = (len(half.positions) for half in site)
    notes.add("note", [f"read {designed} positions to design on and {judged} to judge on"], file)
    notes.of_file(file, remarks)
    return scenes_of(config.tree(), site)


def tell_read(notes: Notes, file: Path | str, dictionary: Dictionary) -> None:
    kind = "a matrix of {} atoms" if dictionary.grid is None else "a grid of {} points"
    notes.add("note", [f"read {kind.format(dictionary.q)} from {file}", *dictionary.notes])


def input_files(config: Config) -> list[str | None]:
    array = config.array
    return [
        array.elements_file,
        array.gains_file,
        config.region.positions_file,
        channel_file(config.tree()),
    ]


def named_entry(config: Config, key: str, option: str, name: str) -> dict[str, Any]:
    """The design or estimator that an option names: the config's, or any other."""
    entries = [entry for entry in config.get(key) if entry.name == name]
    try:
        entries = entries or loading.combine({}, loading.tree_layer({key: [name]}, Path.cwd())).get(
            key
        )
    except InputError as error:
        raise InputError(str(error).replace(key, option)) from None
    return dict(entries[0].model_dump())


def chosen_design(config: Config, name: str | None, size_text: str) -> tuple[dict[str, Any], int]:
    """The entry and the size that --design and --size ask for."""
    try:
        label = values.size(size_text)
    except ValueError as error:
        raise InputError(f"--size: {error}") from None
    size, is_line = check_size("--size", label, config.array.antennas), array_of(config.tree()).line
    name = name or ("level_curve" if is_line else "optimised")
    entry = named_entry(config, "dictionary.designs", "--design", name)
    if not (is_line or entry.get("file") or entry.get("function") or entry["name"] in ON_ANY_ARRAY):
        usable = ", ".join(ON_ANY_ARRAY)
        raise InputError(f"--design: {name} needs a uniform line of antennas; use {usable}")
    return entry, size


def built(
    config: Config, scene: Scenario, entry: dict[str, Any], size: int, notes: Notes
) -> Dictionary:
    dictionary = dictionary_of(config.tree(), scene, entry, size)
    if entry.get("file"):
        tell_read(notes, entry["file"], dictionary)
    notes.add("note", dictionary.notes)
    return dictionary
