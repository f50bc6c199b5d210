"""Which variable of a container is the dictionary."""

import numpy as np

from polardict.base.arrays import blocks
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.stamps import stamped_array
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.meanings.meshes import coordinate_sets
from polardict.exchange.meanings.points import candidates
from polardict.model.array import Array
from polardict.model.response import steering
from polardict.model.scenario import Scenario

_OPTIONS = "--variable or variable:"


def _is_matrix_of(grid: Numbers, matrix: Numbers, array: Array) -> bool:
    """Whether each column of the matrix is the response at its grid point, to within a factor."""
    if grid.shape[1:] != (3,) or matrix.shape != (array.antennas, len(grid)):
        return False
    if not np.isfinite(grid).all() or not grid.any(axis=1).all():
        return False
    for block in blocks(len(grid), 1024):
        atoms = matrix[:, block].astype(complex)
        fits = np.abs(np.sum(steering(Scenario(array), grid[block]).conj() * atoms, axis=0))
        if not np.all(fits > (1 - 1e-5) * np.linalg.norm(atoms, axis=0)):
            return False
    return True


def _exported(container: Container, array: Array) -> str | None:
    arrays, made_for = container.arrays, stamped_array(container.stamp) or array
    ours = {leaf(name): name for name in arrays if container.stamp and leaf(name) in ("grid", "W")}
    if len(ours) == 2 and not _is_matrix_of(arrays[ours["grid"]], arrays[ours["W"]], made_for):
        raise InputError(
            "W is no longer the matrix of grid, so one of them was edited after the export; "
            f"choose W or grid with {_OPTIONS}"
        )
    return ours.get("grid") or ours.get("W")


def _likeliest(container: Container, array: Array) -> str:
    arrays, (points, others) = container.arrays, candidates(container)
    left = container.plausible(points + others, "dictionary")
    points, others = [n for n in points if n in left], [n for n in others if n in left]
    waves = list(filter(container.is_complex, others))
    fitting = [name for name in waves or others if array.antennas in arrays[name].shape]
    if waves and not fitting:
        rival = f", or choose the points {container.describe(points)} with --variable"
        raise InputError(
            f"the matrix {container.describe(waves)} has no side of M = {array.antennas} "
            f"antennas; set array.antennas to match it{rival * bool(points)}"
        )
    is_pair = len(points) == len(fitting) == 1 and points[0] in arrays
    if is_pair and _is_matrix_of(arrays[points[0]], arrays[fitting[0]], array):
        return points[0]
    names = points + fitting or others or container.whole()
    return container.choose(names, "dictionary", f"choose one with {_OPTIONS}")


def dictionary_name(container: Container, array: Array, variable: str | None) -> str:
    """An array's or a coordinate set's. `variable` may name the struct around such a set."""
    if variable is None:
        return _exported(container, array) or _likeliest(container, array)
    for name, members in coordinate_sets(container).items():
        if variable.replace(" ", "") in (name.replace(" ", ""), members[0].rpartition(".")[0]):
            return name
    return container.named(variable)
