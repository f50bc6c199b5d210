"""The settings of the commands that work without a workflow."""

from argparse import Namespace
from pathlib import Path

from polardict.base.messages import tell
from polardict.config import loading
from polardict.config.checks import likely_slips
from polardict.config.models import Config, nested
from polardict.config.objects import Settings


def settings(arguments: Namespace) -> Config:
    file = arguments.config or loading.default_file(Path.cwd())
    config = loading.load(file, arguments.assignments, arguments.quick)
    tell("warning", likely_slips(config))
    if config.sweep:
        tell("warning", ["sweep: only `polardict run` sweeps; this uses each key's own value"])
    return config


def tree(config: Config) -> Settings:
    return nested(config.flat())
