"""`polardict design`"""

from argparse import Namespace
from pathlib import Path

from polardict.base.errors import InputError
from polardict.cli.building import (
    built,
    chosen_design,
    input_files,
    scenes,
    settings,
)
from polardict.exchange.writers.arrays import output_kind
from polardict.exchange.writers.dictionaries import EXPORT_KINDS, save_dictionary


def command(arguments: Namespace) -> None:
    output_kind(arguments.output, kinds=EXPORT_KINDS)
    config = settings(arguments)
    entry, size = chosen_design(config, arguments.design, arguments.size)
    read = (entry.get("file"), *input_files(config))
    if any(file and Path(file).resolve() == arguments.output.resolve() for file in read):
        raise InputError(f"{arguments.output}: is the file being read; name another")
    scene, _ = scenes(config, arguments.notes)
    dictionary = built(config, scene, entry, size, arguments.notes)
    save_dictionary(
        arguments.output, scene, dictionary, name=entry["name"], size=size, seed=config.seed
    )
    found = f", N_Γ = {dictionary.n_curves}, β = {dictionary.beta:.4g}" if dictionary.beta else ""
    print(
        f"Wrote {arguments.output}: {entry['name']}, M = {config.array.antennas}, "
        f"Q = {dictionary.q}{found}"
    )
