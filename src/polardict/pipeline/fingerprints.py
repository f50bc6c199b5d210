"""Digests of values, files and code. Code counts by its syntax tree, without docstrings."""

import ast
import hashlib
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError
from polardict.base.files import file_digest, require_file
from polardict.base.locations import PACKAGE

# What a user's code can reach through `import polardict`.
_LIBRARY = ("model", "propagation", "quality", "designs", "estimation", "simulation", "exchange")
# A job's digest holds its own line of these, so that a new method reruns no other.
_REGISTRIES = ("DESIGNS", "ESTIMATORS")
# These only carry numbers to and from files.
_CARRIERS = ("polardict", "pyarrow", "h5py", "pydantic")
_NUMERICAL = ("numpy", "scipy", "numba")
_MOST_SOURCE_BYTES = 16 << 20
_MOST_DATA_BYTES = 64 << 30


def digest(value: Any, length: int = 16) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def _counts(statement: ast.AST, path: Path) -> bool:
    match statement:
        case ast.Expr(ast.Constant()):
            return False
        case ast.Assign([ast.Name(name)]):
            return not (name in _REGISTRIES and PACKAGE in path.parents)
    return True


@cache
def _parsed(path: Path) -> tuple[str, list[tuple[int, str]]]:
    """The digest of a module's tree, and its imports, each with its number of leading dots."""
    require_file(path, _MOST_SOURCE_BYTES)
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: not valid Python: {error}") from None
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if _counts(statement, path)]
        elif isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [(node.level, f"{node.module or ''}.{alias.name}") for alias in node.names]
    return digest(ast.dump(tree)), imports


@cache
def content_digest(path: Path) -> str:
    if path.suffix == ".py":
        return _parsed(path)[0]
    require_file(path, _MOST_DATA_BYTES)
    return file_digest(path)[:16]


@cache
def _modules(folder: Path, dotted: str) -> list[Path]:
    """The files that importing a dotted name from `folder` runs."""
    found: list[Path] = []
    for name in filter(None, dotted.split(".")):
        folder = folder / name
        found += filter(Path.is_file, (folder / "__init__.py", folder.with_name(f"{name}.py")))
    return found


def _imported(path: Path, beside: Path | None) -> Iterator[Path]:
    for dots, dotted in _parsed(path)[1]:
        top, _, rest = dotted.partition(".")
        if dots:
            yield from _modules(path.parents[dots - 1], dotted)
        elif top == "polardict":
            yield from _modules(PACKAGE, rest)
            for package in _LIBRARY if beside else ():
                yield from (PACKAGE / package).rglob("*.py")
        elif beside:
            yield from (*_modules(beside, top), *(beside / top).rglob("*.py"))


def _closure(roots: Iterable[Path], beside: Path | None = None) -> set[Path]:
    pending, seen = list(roots), set()
    while pending:
        path = pending.pop()
        if path not in seen:
            seen.add(path)
            pending += _imported(path, None if PACKAGE in path.parents else beside)
    return seen


@cache
def code_files(script: Path, *targets: str) -> frozenset[Path]:
    """A rule's script, the modules of ``module:function`` targets, and all that they import."""
    names = [target.partition(":")[0].removeprefix("polardict.") for target in targets]
    return frozenset(_closure([script, *(p for name in names for p in _modules(PACKAGE, name))]))


@cache
def user_files(reference: str) -> frozenset[Path]:
    """A data file; or the file of ``file.py:function`` and the modules that it imports."""
    found = re.fullmatch(r"(.+\.py):(\w+)", reference)
    if not found:
        return frozenset([Path(reference)])
    path = Path(found[1])
    files = _closure([path], beside=path.parent)
    if not re.search(rf"\b{found[2]}\b|import \*".encode(), path.read_bytes()):
        raise InputError(f"{path}: defines no function {found[2]!r}")
    return frozenset(files)


@cache
def versions(names: frozenset[str]) -> dict[str, str]:
    """The version of each name that is an installed library."""
    found = {}
    for name in sorted(names):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def libraries(files: Iterable[Path]) -> frozenset[str]:
    """The outside packages that these files import, and those that every table is stamped with."""
    imports = (pair for path in files if path.suffix == ".py" for pair in _parsed(path)[1])
    names = {dotted.partition(".")[0] for dots, dotted in imports if not dots}
    return frozenset(names.difference(sys.stdlib_module_names, _CARRIERS).union(_NUMERICAL))


def forget() -> None:
    """Drop what was read, for a process that plans more than once."""
    for memory in (_parsed, content_digest, _modules, code_files, user_files, versions):
        memory.cache_clear()
