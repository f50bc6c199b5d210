"""The positions of users and antennas that a container holds beside its data."""

import re

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.estimation.preprocessing.screening import numbered
from polardict.exchange.formats.containers import Container, leaf, role_of
from polardict.exchange.meanings.meshes import coordinate_sets, points_of
from polardict.exchange.meanings.points import holds_points
from polardict.exchange.messages import listed
from polardict.model.facts import Facts

_BY_LINK_END = re.compile(r".*(tx|rx|transmit|receiv).*")


def _point_lists(
    container: Container, counts: tuple[int, ...], with_users: bool
) -> dict[str, Real]:
    """Every list of points that is as long as one of `counts`."""
    roles = ("users", "antennas", None) if with_users else ("antennas",)
    lists = {
        name: points_of(container, members, 0.0)[0]
        for name, members in coordinate_sets(container).items()
        if container.arrays[members[0]].size in counts and members[2:] and role_of(name) in roles
    }
    for name in container.planes():
        if holds_points(container.arrays[name]) and role_of(name) in roles:
            array = container.arrays[name].squeeze()
            points = array if array.shape[1] in (2, 3) and len(array) in counts else array.T
            if len(points) in counts and points.shape[1] in (2, 3):
                lists[name] = points.astype(float)
            elif role_of(name):
                raise InputError(
                    f"{container.describe([name])} does not have a position for each index of "
                    f"any axis of the data ({listed(counts)})"
                )
    return lists


def _extent(points: Real) -> float:
    known = points[np.isfinite(points).all(axis=1)]
    return float(np.ptp(known, axis=0).max()) if len(known) else np.inf


def _roles(lists: dict[str, Real]) -> dict[str, str | None]:
    """Names tell users from antennas. Where they do not, antennas are close together."""
    roles = {name: role_of(name) for name in lists}
    vague = [n for n in lists if roles[n] is None or _BY_LINK_END.fullmatch(leaf(n).lower())]
    if len(lists) == 2 and vague:
        by_extent = sorted(lists, key=lambda name: _extent(lists[name]))
        return dict(zip(by_extent, ("antennas", "users"), strict=True))
    return roles if "users" in roles.values() else {n: role or "users" for n, role in roles.items()}


def read_geometry(
    container: Container, facts: Facts, counts: tuple[int, ...], with_users: bool = True
) -> None:
    lists = _point_lists(container, counts, with_users)

    def positions(role: str) -> Real | None:
        if not (names := [name for name, its in _roles(lists).items() if its == role]):
            return None
        name = container.choose(names, role, f"keep one list of the {role}' positions")
        is_lost = ~np.isfinite(lists[name]).min(axis=1)
        # A survey may lose some users' fixes, and those users are then left out.
        if is_lost.all() or (is_lost.any() and role == "antennas"):
            raise InputError(f"{name} holds NaN or infinity for {numbered(role[:-1], is_lost)}")
        container.read |= dict.fromkeys(name.split(", "), f"the {role}' positions")
        return lists[name]

    facts.users_m, facts.antennas_m = positions("users"), positions("antennas")
    if facts.antennas_m is not None and facts.antennas_m.shape[1] == 2:
        raise InputError(
            "the antennas' two coordinates could be x and y, or y and z; give all three"
        )
    for name, array in container.arrays.items():
        if array.size == 3 and role_of(name) == "antennas" and not container.is_complex(name):
            facts.origin_m = array.ravel().astype(float)
            container.read[name] = "the array's position"
