"""Digests of values and of code. Equal digests mean equal results, on any machine at any time."""

import ast
import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.files import require_file, source_digest
from polardict.base.locations import PACKAGE, WORKFLOW

_IMPORT = re.compile(rb"^\s*from polardict\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_CORE = ("model", "quality", "designs", "estimation", "simulation", "exchange")
_MOST_SOURCE_BYTES = 16 << 20


def digest(value: Any, length: int = 16) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:length]


content_digest = cache(source_digest)


@cache
def _imports(path: Path) -> list[Path]:
    """The package's modules that one of our own files imports, anywhere in its text."""
    found = []
    for module, names in _IMPORT.findall(path.read_bytes()):
        home = PACKAGE.joinpath(*module.decode().split("."))
        inner = [home / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        found += [file for file in (home.with_suffix(".py"), *inner) if file.is_file()]
    return found


@cache
def code_files(script: str, *targets: str) -> tuple[Path, ...]:
    """A rule's script, the modules of ``module:function`` targets, and all that they import."""
    modules = [PACKAGE.joinpath(*target.partition(":")[0].split(".")[1:]) for target in targets]
    pending = [WORKFLOW / "scripts" / script, *(module.with_suffix(".py") for module in modules)]
    seen: set[Path] = set()
    while pending:
        path = pending.pop()
        if path not in seen:
            seen.add(path)
            pending += _imports(path)
    return tuple(sorted(seen))


def _parsed(path: Path) -> ast.Module:
    require_file(path, _MOST_SOURCE_BYTES)
    try:
        return ast.parse(path.read_bytes())
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: not valid Python: {error}") from None


def _imported_names(tree: ast.Module) -> list[str]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names.append(node.module or "")
    return [name.partition(".")[0] for name in names]


@cache
def plugin_files(reference: str) -> tuple[Path, ...]:
    """A user's ``file.py:function``, the modules beside it that it imports, and ours if it does."""
    file, _, function = reference.rpartition(":")
    root = Path(file)
    _parsed(root)
    if not re.search(rf"\b{function}\b|import \*".encode(), root.read_bytes()):
        raise InputError(f"{root}: defines no function {function!r}")
    pending, seen, ours = [root], set(), set()
    while pending:
        path = pending.pop()
        if path in seen:
            continue
        seen.add(path)
        for name in filter(None, _imported_names(_parsed(path))):
            if name == "polardict":
                ours = {source for part in _CORE for source in (PACKAGE / part).glob("*.py")}
            else:
                pending += [*root.parent.glob(f"{name}.py"), *root.parent.glob(f"{name}/**/*.py")]
    return tuple(sorted(seen | ours))


def forget() -> None:
    """Drop what was read, for a process that plans more than once."""
    for memory in (content_digest, _imports, code_files, plugin_files):
        memory.cache_clear()
