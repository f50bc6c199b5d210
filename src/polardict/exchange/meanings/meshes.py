"""Points whose coordinates are separate variables: lists, or what meshgrid returns."""

from collections import defaultdict

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.variables import Numbers, long_axes
from polardict.exchange.tables.coordinates import Columns, names_points, split_name


def _quantity(name: str) -> str | None:
    return split_name(leaf(name))[0]


def _sets_among(arrays: dict[str, Numbers]) -> list[list[str]]:
    """In [X, Y] = meshgrid(x, y), the capitals are a set of their own, and x and y are none."""
    meshes = [name for name, array in arrays.items() if len(long_axes(array)) > 1]
    if not names_points(map(leaf, meshes)):
        return [list(arrays)]
    others, given = [name for name in arrays if name not in meshes], set(map(_quantity, meshes))
    levels = [name for name in others if arrays[name].size == 1 and _quantity(name) not in given]
    values = np.concatenate([np.ravel(arrays[name]) for name in meshes])
    are_axes = all(np.isin(arrays[n], values).mean() > 0.5 for n in others if n not in levels)
    return [[] if are_axes else others, meshes + levels]


def coordinate_sets(container: Container) -> dict[str, list[str]]:
    """Variables that are coordinates of the same points, under a name such as ``"X, Y"``."""
    structs: dict[str, dict[str, Numbers]] = defaultdict(dict)
    for name in container.whole():
        array = container.arrays[name]
        # A lone "height" in a workspace is the array's.
        is_coordinate = _quantity(name) and (array.size > 1 or _quantity(name) != "height")
        if is_coordinate and not container.is_complex(name):
            structs[name.removesuffix(leaf(name))][name] = array
    return {
        ", ".join(names): names
        for arrays in structs.values()
        for names in _sets_among(arrays)
        if names_points(map(leaf, names)) and any(arrays[name].size > 1 for name in names)
    }


def _is_axis(values: Numbers) -> bool:
    steps = np.diff(values.ravel())
    return values.ndim == 1 and len(steps) > 2 and steps[0] != 0 and np.allclose(steps, steps[0])


def points_of(
    container: Container, names: list[str], height_m: float | None
) -> tuple[Real, Columns]:
    """The points of a coordinate set. A mesh may be masked with NaN, and z may be one number."""
    leaves = [leaf(name) for name in names]
    # A dry run, on a number that is good in any unit, tells which of the variables count.
    (trial := Columns(leaves, lambda _: np.array([7.0]))).points(height_m)
    used = [names[index] for index in trial.used]
    arrays = [container.arrays[name].squeeze().astype(float) for name in used]
    are_unequal = len({array.shape for array in arrays if array.ndim}) > 1
    if are_unequal or all(map(_is_axis, arrays[:2])):
        cause = "differ in length" if are_unequal else "are evenly spaced"
        raise InputError(
            f"the coordinates {container.describe(used)} {cause}, and could be a list of "
            "points or the axes of a mesh; save one n × 3 array, or what meshgrid returns"
        )
    rows = np.stack([array.ravel(order="F") for array in np.broadcast_arrays(*arrays)])
    masked = np.isnan(rows).any(axis=0) & (arrays[0].ndim > 1)
    if masked.all():
        raise InputError(f"{', '.join(used)} hold only NaN")
    columns = Columns(leaves, lambda index: rows[trial.used.index(index), ~masked])
    columns.notes += [f"left out {masked.sum()} points of the mesh that are NaN"] * bool(
        masked.any()
    )
    return columns.points(height_m), columns
