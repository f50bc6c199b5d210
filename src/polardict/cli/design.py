"""`polardict design`"""

from argparse import Namespace
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.messages import tell
from polardict.cli.building import settings, tree
from polardict.config import loading, values
from polardict.config.checks import check_size
from polardict.config.entries import DesignEntry
from polardict.config.models import Config
from polardict.config.objects import dictionary_of, scenes_of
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
    if entry.file and Path(entry.file).resolve() == arguments.output.resolve():
        raise InputError(f"{arguments.output}: is the file being read; name another")
    scene, _ = scenes_of(tree(config))
    dictionary = dictionary_of(tree(config), scene, entry.model_dump(), size)
    tell("note", dictionary.notes)
    save_dictionary(
        arguments.output, scene, dictionary, name=entry.name, size=size, seed=config.seed
    )
    found = f", N_Γ = {dictionary.n_curves}, β = {dictionary.beta:.4g}" if dictionary.beta else ""
    print(
        f"Wrote {arguments.output}: {entry.name}, M = {config.array.antennas}, "
        f"Q = {dictionary.q}{found}"
    )
