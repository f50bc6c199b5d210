"""Users' own functions: given as such, or named as ``file.py:function``."""

import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError, one_line

Function = str | Callable[..., Any]


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """Reduce a failure in the user's code to its place and cause."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {own[-1].lineno}" if own else path
        raise InputError(f"{place}: {type(error).__name__}: {one_line(error)}") from None


def _module_name(path: Path) -> str:
    """The name that the user imports the file by, since Numba's disk cache and pickle record it."""
    name = path.stem
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name) if name.isidentifier() else None, "origin", None)
    is_ours = origin is not None and Path(origin).resolve() == path.resolve()
    return name if is_ours else "polardict_own_" + re.sub(r"\W", "_", name)


def _load(path: Path, name: str) -> Any:
    # Cached bytecode is judged by the second and the size, and so can miss a quick edit.
    sys.dont_write_bytecode = True
    sys.path.append(str(path.parent))
    module = sys.modules[_module_name(path)] = types.ModuleType(_module_name(path))
    module.__file__ = str(path)
    with _blamed_on(path):
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
        return getattr(module, name)


def name_of(function: Function) -> str:
    if isinstance(function, str):
        return function.rpartition(":")[2]
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__)).strip("<>")


class OwnFunction:
    """Calls a function with just those of the `offered` arguments that it names."""

    def __init__(self, function: Function, offered: tuple[str, ...]) -> None:
        self._given = function, offered
        self.label = function if isinstance(function, str) else name_of(function)
        self._path = Path(function.rpartition(":")[0]) if isinstance(function, str) else None
        self._call: Any = _load(self._path, name_of(function)) if self._path else function
        try:
            # A network's arguments are those of its forward().
            called: Any = getattr(self._call, "forward", self._call)
            parameters = inspect.signature(called).parameters
        except (TypeError, ValueError):
            raise InputError(f"{self.label}: not a Python function") from None
        self.names = [name for name in parameters if name in offered]
        self.requires = [name for name in self.names if _is_required(parameters[name])]
        for name, parameter in parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                self.names = list(offered)
            elif name not in offered and _is_required(parameter):
                raise InputError(
                    f"{self.label}: unknown argument {name!r}; take any of {', '.join(offered)}"
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnFunction, self._given

    def __call__(self, **arguments: Any) -> Any:
        with _blamed_on(self._path) if self._path else nullcontext():
            return self._call(**{name: arguments[name] for name in self.names if name in arguments})

    def numbers(self, result: Any) -> Any:
        """Its result as an array."""
        try:
            return np.asarray(result)
        except Exception as error:  # Tensors and ragged lists each have their own.
            raise InputError(f"{self.label}: must return an array: {one_line(error)}") from None

    def channels(self, result: Any, shape: tuple[int, ...]) -> Complex:
        """Its result as ``(K, M, S)``. On one subcarrier it may be ``(M, K)``."""
        shapes = {"(M, K)": shape[1::-1]} if shape[2] == 1 else {}
        shapes["(K, M, S)"], found = shape, self.numbers(result)
        if found.dtype.kind not in "fciu" or found.shape not in shapes.values():
            wanted = " or ".join(f"{name} = {sizes}" for name, sizes in shapes.items())
            raise InputError(
                f"{self.label}: must return {wanted} numbers, not {found.dtype} {found.shape}"
            )
        if not np.isfinite(found).all():
            raise InputError(f"{self.label}: returned NaN or infinity")
        return np.asarray(found.T[..., None] if found.ndim == 2 else found, complex)


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL
