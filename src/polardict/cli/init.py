"""`polardict init`"""

import shlex
from argparse import Namespace

from polardict.base.errors import InputError
from polardict.base.files import write_text
from polardict.config.reference import commented_config


def command(arguments: Namespace) -> None:
    path = arguments.file / "config.yaml" if arguments.file.is_dir() else arguments.file
    if path.exists():
        raise InputError(f"{path}: already exists; name another file")
    write_text(path, commented_config())
    print(f"Wrote {path}. Edit it, then: polardict run --config {shlex.quote(str(path))}")
