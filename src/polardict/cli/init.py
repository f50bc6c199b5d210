"""`polardict init`"""

import shlex
from argparse import Namespace
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.files import write_text
from polardict.cli.examples import companions, example_config
from polardict.config.reference import commented_config


def _example(name: str, place: Path) -> dict[Path, str]:
    """The files to write, the config first. `place` is a folder, unless it is named as YAML."""
    config = example_config(name)
    path = place if place.suffix.lower() in (".yaml", ".yml") else place / "config.yaml"
    if path.parent.exists() and not path.parent.is_dir():
        raise InputError(f"{path.parent}: not a folder")
    sources = {path: config} | {path.with_name(file.name): file for file in companions(config)}
    return {target: source.read_text(encoding="utf-8") for target, source in sources.items()}


def command(arguments: Namespace) -> None:
    place = arguments.file
    if arguments.example is not None:
        texts = _example(arguments.example, place)
    else:
        texts = {place / "config.yaml" if place.is_dir() else place: commented_config()}
    for path in filter(Path.exists, texts):
        raise InputError(f"{path}: already exists; name another file or folder")
    for path, text in texts.items():
        write_text(path, text)
    config = shlex.quote(str(next(iter(texts))))
    print(f"Wrote {', '.join(map(str, texts))}. Edit it, then: polardict run --config {config}")
