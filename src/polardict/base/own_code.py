"""Users' own functions: given as such, or named as ``file.py:function``."""

import inspect
import pickle
import random
import re
import sys
import traceback
import types
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError, one_line

Function = str | Callable[..., Any]
# The files that users' code has imported from beside itself, which `sys.modules` does not show.
IMPORTED: set[str] = set()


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


@contextmanager
def seeded_by(case: bytes) -> Iterator[None]:
    """Seeds the global generators, so that a case gets the same draws in any job or command."""
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(zlib.crc32(case))  # noqa: NPY002
    random.seed(zlib.crc32(case))
    try:
        yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])


def _module_name(path: Path) -> str:
    """The name that the user imports the file by, since Numba's disk cache and pickle record it."""
    name = path.stem
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(find_spec(name) if name.isidentifier() else None, "origin", None)
    is_ours = origin is not None and Path(origin).resolve() == path.resolve()
    return name if is_ours else "polardict_own_" + re.sub(r"\W", "_", name)


class _OwnFile:
    """A user's file and the modules beside it. They can be imported only while its code runs.

    So two folders may each have their own ``utils.py``, and an edit is seen at the next load.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._folder = path, path.parent.absolute()
        self._modules: dict[str, types.ModuleType] = {}
        # What it needs on `sys.path`: its folder, and whatever it adds by itself.
        self._search = [str(self._folder)]

    def _is_beside(self, name: str) -> bool:
        top = name.partition(".")[0]
        homes = [getattr(sys.modules.get(top), "__file__", None)]
        homes += getattr(sys.modules.get(top), "__path__", ())
        return not {str(self._folder / top), f"{self._folder / top}.py"}.isdisjoint(homes)

    @contextmanager
    def running(self) -> Iterator[None]:
        hidden = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        sys.modules.update(self._modules)
        known, search, had_no_bytecode = sys.modules.copy(), sys.path[:], sys.dont_write_bytecode
        sys.path += self._search
        # Cached bytecode is judged by the second and the size, and so can miss a quick edit.
        sys.dont_write_bytecode = True
        try:
            with _blamed_on(self._path):
                yield
        finally:
            added = sys.modules.keys() - known if len(sys.modules) != len(known) else ()
            for name in [name for name in added if self._is_beside(name)]:
                self._modules[name] = sys.modules[name]
                IMPORTED.add(getattr(sys.modules[name], "__file__", None) or "")
            for name in self._modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)
            self._search = [entry for entry in sys.path if entry not in search]
            sys.path[:], sys.dont_write_bytecode = search, had_no_bytecode

    def load(self, function: str) -> Any:
        with self.running():
            module = types.ModuleType(_module_name(self._path))
        module.__file__, self._modules[module.__name__] = str(self._path), module
        with self.running():
            exec(compile(self._path.read_bytes(), str(self._path), "exec"), module.__dict__)
            return getattr(module, function)


def name_of(function: Function) -> str:
    if isinstance(function, str):
        return function.rpartition(":")[2]
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__)).strip("<>")


class OwnFunction:
    """Calls a function with just those of the `offered` arguments that it names."""

    def __init__(self, function: Function, offered: tuple[str, ...]) -> None:
        self.__name__ = name_of(function)
        self.label = function if isinstance(function, str) else name_of(function)
        file = _OwnFile(Path(function.rpartition(":")[0])) if isinstance(function, str) else None
        self._call: Any = file.load(name_of(function)) if file else function
        self._running: Any = file.running if file else nullcontext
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

    def __reduce__(self) -> NoReturn:
        """A copy in another process would lack its state, such as weights that were loaded."""
        raise pickle.PicklingError(f"{self.label} runs only in the process that was given it")

    def __call__(self, **arguments: Any) -> Any:
        with self._running():
            return self._call(**{name: arguments[name] for name in self.names if name in arguments})

    def numbers(self, result: Any) -> Any:
        """A copy of its result as an array, since it may use that memory again."""
        try:
            return np.asarray(result).copy()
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
