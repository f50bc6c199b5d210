"""The variables of a container that could be points or a matrix, once split ones are joined."""

from collections import defaultdict
from functools import partial

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import Container, leaf
from polardict.exchange.coordinates import Points, named_points, names_points, split_name
from polardict.exchange.formats.variables import Numbers


def holds_points(array: Numbers) -> bool:
    return array.ndim == 2 and array.dtype.kind != "c" and bool({2, 3} & set(array.shape))


def _joined(members: list[Numbers], antennas: int) -> Numbers | None:
    """Vectors of one length side by side, or blocks along the side that is not M, 3 or 2."""
    if any(member.ndim > 2 for member in members):
        return None
    are_vectors = all(member.size in member.shape or member.size == 1 for member in members)
    if are_vectors and len({member.size for member in members}) == 1:
        return np.stack([member.ravel() for member in members])
    if are_vectors:
        return np.concatenate([member.ravel() for member in members])
    blocks = [np.atleast_2d(member) for member in members]
    if len({block.dtype.kind == "c" for block in blocks}) > 1:
        return None
    sides = (antennas,) if blocks[0].dtype.kind == "c" else (3, 2, antennas)
    for side in (*sides, *blocks[0].shape):
        for axis in (0, 1) if side > 3 else (1, 0):
            if all(block.shape[axis] == side for block in blocks):
                return np.concatenate(blocks, axis=1 - axis)
    return None


def join_cells(container: Container, antennas: int, stack: bool = False) -> None:
    """With `stack`, cells of one size are users, and go along a new first axis."""
    for name, members in container.cells.items():
        if stack and len({member.shape for member in members}) == 1:
            container.arrays[name] = np.stack([member.squeeze() for member in members])
        elif members and (whole := _joined(members, antennas)) is not None:
            container.arrays[name] = whole


def coordinate_sets(container: Container) -> dict[str, list[str]]:
    """Variables that are coordinates of the same points, under a name such as ``"X, Y"``."""
    families: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for name in container.whole():
        if split_name(leaf(name))[0] and container.arrays[name].dtype.kind != "c":
            families[name.removesuffix(leaf(name)), False].append(name)
    # In [X, Y] = meshgrid(x, y), the capitals are a set of their own.
    for (parent, _), names in list(families.items()):
        meshes = [name for name in names if container.arrays[name].squeeze().ndim > 1]
        if names_points([leaf(name) for name in meshes]):
            given = {split_name(leaf(name))[0] for name in meshes}
            others = [name for name in names if name not in meshes]
            levels = [
                n
                for n in others
                if container.arrays[n].size == 1 and split_name(leaf(n))[0] not in given
            ]
            families[parent, True] = meshes + levels
            values = np.concatenate([container.arrays[name].ravel() for name in meshes])
            are_axes = all(
                np.isin(container.arrays[n], values).mean() > 0.5 for n in others if n not in levels
            )
            families[parent, False] = [] if are_axes else others
    sets = {}
    for names in families.values():
        # A lone "height" in a workspace is the array's.
        names = [
            n for n in names if container.arrays[n].size > 1 or split_name(leaf(n))[0] != "height"
        ]
        if names_points([leaf(n) for n in names]) and any(
            container.arrays[n].size > 1 for n in names
        ):
            sets[", ".join(names)] = names
    return sets


def _is_axis(values: Numbers) -> bool:
    steps = np.diff(values.ravel().astype(float))
    return len(steps) > 2 and steps[0] != 0 and bool(np.allclose(steps, steps[0]))


def points_of(container: Container, names: list[str], height_m: float | None) -> Points:
    """The points of a coordinate set. A mesh may be masked with NaN, and z may be one number."""
    path = container.path
    read = partial(named_points, path, [leaf(name) for name in names], height_m=height_m)
    used = [names[index] for index in read(lambda _: np.array([7.0])).columns]
    arrays = {name: container.arrays[name].squeeze().astype(float) for name in used}
    shapes = {array.shape for array in arrays.values() if array.ndim}
    first, second = arrays[used[0]], arrays[used[1]]
    if len(shapes) > 1 or (first.ndim == second.ndim == 1 and _is_axis(first) and _is_axis(second)):
        cause = "differ in length" if len(shapes) > 1 else "are evenly spaced"
        raise InputError(
            f"{path}: the coordinates {container.describe(used)} {cause}, and could be a list of "
            "points or the axes of a mesh; save one n × 3 array, or what meshgrid returns"
        )
    columns = np.stack([a.ravel(order="F") for a in np.broadcast_arrays(*arrays.values())])
    masked = np.isnan(columns).any(axis=0) & (first.ndim > 1)
    if masked.all():
        raise InputError(f"{path}: {', '.join(used)} hold only NaN")
    points = read(lambda index: columns[used.index(names[index]), ~masked])
    notes = (f"left out {masked.sum()} points of the mesh that are NaN",) * bool(masked.any())
    return Points(points.xyz_m, points.columns, points.notes + notes, points.has_units)
