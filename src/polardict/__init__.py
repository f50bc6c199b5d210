"""Near-field polar-domain dictionaries for an elevated base station.

Names load on first use, so that the command line and the workflow's jobs start quickly.
"""

import re
import sys
from importlib import import_module
from pathlib import Path

__version__ = "0.3.0"

# Tracebacks of version 0.1.0 name this module, so programs import from it.
sys.modules["polardict.errors"] = import_module("polardict.base.errors")

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: module for module, name in re.findall(r"from (\S+) import \(?\s*(\w+)", _STUB)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'polardict' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
