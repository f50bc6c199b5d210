"""`polardict design`"""

from argparse import Namespace
from pathlib import Path

from polardict.base.errors import InputError
from polardict.cli.building import scenes, settings, tell_read, tree
from polardict.config import loading, values
from polardict.config.checks import check_size
from polardict.config.entries import DesignEntry
from polardict.config.models import Config
from polardict.config.objects import dictionary_of
from polardict.exchange.export import export_kind, save_dictionary


def _entry(config: Config, name: str) -> DesignEntry:
    configured = [entry for entry in config.dictionary.designs if entry.name == name]
    if configured:
        return configured[0]
    try:
        layer = loading.tree_layer({"dictionary.designs": [name]}, Path.cwd())
        return loading.combine({}, layer).dictionary.designs[0]
    except InputError as error:
        raise InputError(str(error).replace("dictionary.designs", "--design")) from None


def command(arguments: Namespace) -> None:
    export_kind(arguments.output)
    config = settings(arguments)
    try:
        label = values.size(arguments.size)
    except ValueError as error:
        raise InputError(f"--size: {error}") from None
    size, entry = (
        check_size("--size", label, config.array.antennas),
        _entry(config, arguments.design),
    )
    read = (entry.file, config.region.positions_file)
    if any(file and Path(file).resolve() == arguments.output.resolve() for file in read):
        raise InputError(f"{arguments.output}: is the file being read; name another")
    scene, _ = scenes(config, arguments.notes)
    dictionary = dictionary_of(tree(config), scene, entry.model_dump(), size)
    if entry.file:
        tell_read(arguments.notes, entry.file, dictionary)
    arguments.notes.add("note", dictionary.notes)
    save_dictionary(
        arguments.output, scene, dictionary, name=entry.name, size=size, seed=config.seed
    )
    found = f", N_Γ = {dictionary.n_curves}, β = {dictionary.beta:.4g}" if dictionary.beta else ""
    print(
        f"Wrote {arguments.output}: {entry.name}, M = {config.array.antennas}, "
        f"Q = {dictionary.q}{found}"
    )
