"""Users' own designs and estimators: functions in files outside the package."""

import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.errors import InputError, one_line
from polardict.estimation.pilots import Estimator, Pilots, Setup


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


def load(reference: str, offered: tuple[str, ...]) -> Callable[..., Any]:
    """``file.py:function`` as a call that passes on just the `offered` arguments it names."""
    file, _, name = reference.rpartition(":")
    path = Path(file)
    # Cached bytecode is judged by the second and the size, and so can miss a quick edit.
    sys.dont_write_bytecode = True
    sys.path.append(str(path.parent))
    module = sys.modules["polardict_plugin"] = types.ModuleType("polardict_plugin")
    module.__file__ = file
    with _blamed_on(path):
        exec(compile(path.read_bytes(), file, "exec"), module.__dict__)
        function = getattr(module, name)
        parameters = inspect.signature(function).parameters.values()
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    wanted = offered if takes_all else [p.name for p in parameters if p.name in offered]
    for p in parameters:
        if (
            p.name not in offered
            and p.default is p.empty
            and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        ):
            raise InputError(
                f"{reference}: unknown argument {p.name!r}; take any of {', '.join(offered)}"
            )

    def call(**arguments: Any) -> Any:
        with _blamed_on(path):
            return np.asarray(function(**{key: arguments[key] for key in wanted}))

    return call


def estimator(setup: Setup, *, function: str) -> Estimator:
    """Calls the user's function once per realisation, in double precision."""
    call = load(function, ("y", "A", "W", "noise_variance", "scene", "grid"))
    matrix = setup.dictionary().astype(np.complex128)
    matrix.flags.writeable = False
    shape = (setup.scene.array.antennas, setup.link.users)

    def estimate(pilots: Pilots) -> Complex:
        known = {
            "W": matrix,
            "noise_variance": pilots.noise_variance,
            "scene": setup.scene,
            "grid": setup.grid,
        }
        results = []
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            result = call(y=y.astype(complex), A=combiner.astype(float), **known)
            if result.shape != shape or result.dtype.kind not in "fciu":
                raise InputError(
                    f"{function}: must return (M, K) = {shape} numbers, "
                    f"not {result.dtype} {result.shape}"
                )
            if not np.isfinite(result).all():
                raise InputError(f"{function}: returned NaN or infinity")
            results.append(result.astype(complex))
        return np.stack(results)

    return Estimator(estimate)
