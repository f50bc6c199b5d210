"""Guarded access to the parts of Snakemake's `workflow` object that are not documented.

A Snakefile has no other way to learn the flags of its run, or to say that an existing output is out
of date whatever its date. Only `force` changes anything.
"""

from collections.abc import Callable, Iterable
from importlib.metadata import version
from operator import attrgetter
from typing import Any

from polardict.base.errors import InputError


def read(workflow: Any, dotted: str) -> Any:
    try:
        return attrgetter(dotted)(workflow)
    except AttributeError:
        raise InputError(
            f"Snakemake {version('snakemake')} has no `{dotted}`, which polardict needs; install "
            "a tested one: pip install snakemake==9.27.2"
        ) from None


def force(workflow: Any, paths: Iterable[str]) -> Callable[[str], bool]:
    """Have these files made again. Returns whether a file is forced, by us or by the user."""
    files = read(workflow, "dag.forcefiles")
    producers = [read(rule, "is_producer") for rule in read(workflow, "dag.forcerules")]
    files.update(paths)
    return lambda path: path in files or any(makes(path) for makes in producers)
