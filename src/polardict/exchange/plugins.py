"""Users' own designs, estimators and channels: functions in files outside the package."""

import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError, one_line
from polardict.estimation.interface import Estimator, Pilots, Setup
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Source, placed
from polardict.propagation.paths import Paths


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


def load(reference: str, offered: tuple[str, ...]) -> Callable[..., Any]:
    """``file.py:function`` as a call that passes on just the `offered` arguments it names."""
    file, _, name = reference.rpartition(":")
    path = Path(file)
    # Cached bytecode is judged by the second and the size, and so can miss a quick edit.
    sys.dont_write_bytecode = True
    sys.path.append(str(path.parent))
    module = sys.modules[_module_name(path)] = types.ModuleType(_module_name(path))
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
            result = function(**{key: arguments[key] for key in wanted})
            return result if isinstance(result, Paths) else np.asarray(result)

    return call


def _checked(function: str, result: Any, shapes: dict[str, tuple[int, ...]]) -> Complex:
    is_numbers = isinstance(result, np.ndarray) and result.dtype.kind in "fciu"
    if not is_numbers or result.shape not in shapes.values():
        wanted = " or ".join(f"{name} = {shape}" for name, shape in shapes.items())
        found = f"{result.dtype} {result.shape}" if isinstance(result, np.ndarray) else "Paths"
        raise InputError(f"{function}: must return {wanted} numbers, not {found}")
    if not np.isfinite(result).all():
        raise InputError(f"{function}: returned NaN or infinity")
    return np.asarray(result.T[..., None] if result.ndim == 2 else result, complex)


def _channel_shapes(scene: Scenario, users: int) -> dict[str, tuple[int, ...]]:
    antennas, subcarriers = scene.array.antennas, scene.subcarriers
    narrowband: dict[str, tuple[int, ...]] = {"(M, K)": (antennas, users)}
    return (narrowband if subcarriers == 1 else {}) | {"(K, M, S)": (users, antennas, subcarriers)}


def estimator(setup: Setup, *, function: str) -> Estimator:
    """Calls the user's function once per realisation, in double precision."""
    call = load(function, ("y", "A", "W", "noise_variance", "scene", "grid"))
    assert setup.dictionary is not None
    scene, matrix = setup.scene, setup.dictionary.matrix(setup.scene).view()
    matrix.flags.writeable = False
    known = {"W": matrix, "scene": scene, "grid": setup.dictionary.grid}
    shapes = _channel_shapes(scene, setup.link.users)

    def estimate(pilots: Pilots) -> Complex:
        results = []
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            result = call(
                y=(y[..., 0].T if scene.subcarriers == 1 else y).astype(complex),
                A=combiner.astype(np.result_type(combiner, float)),
                noise_variance=pilots.noise_variance,
                **known,
            )
            results.append(_checked(function, result, shapes))
        return np.stack(results)

    return Estimator(estimate)


def channel_source(function: str) -> Source:
    """Places users in the region, and asks the user's function for their channels or `Paths`."""
    call = load(function, ("scene", "positions", "rng"))

    def model(scene: Scenario, positions: Real, rng: np.random.Generator) -> Paths | Complex:
        result = call(scene=scene, positions=positions.copy(), rng=rng)
        if not isinstance(result, Paths):
            result = _checked(function, result, _channel_shapes(scene, len(positions)))
        elif result.gains.shape[:-1] != (len(positions),):
            raise InputError(f"{function}: gains must be (K, L), not {result.gains.shape}")
        values = result.gains if isinstance(result, Paths) else result
        if not values.reshape(len(positions), -1).any(axis=1).all():
            raise InputError(f"{function}: gave a user a channel of zero, which has no NMSE")
        return result  # type: ignore[no-any-return]

    return partial(placed, model)
