"""What a file of traced or measured channels holds, in its own coordinates and conventions."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.exchange.axes import layout_of
from polardict.exchange.candidates import coordinate_sets, holds_points, join_cells, points_of
from polardict.exchange.containers import Container, leaf, role_of
from polardict.exchange.frequencies import Spectrum, spectrum_of
from polardict.exchange.opening import open_container
from polardict.exchange.stamps import Stamp, parse_stamp

_BY_LINK_END = re.compile(r".*(tx|rx|transmit|receiv).*")


@dataclass(frozen=True)
class Geometry:
    """Positions of ``"users"``, ``"antennas"`` and ``"origin"``, and their variables."""

    points_m: dict[str, Real]
    read: dict[str, str]


@dataclass(frozen=True)
class Facts:
    """What a file of channels or pilots states of the scenario, in its own coordinates."""

    path: Path
    antennas: int
    subcarriers: int
    geometry: Geometry
    spectrum: Spectrum
    stamp: Stamp | None


@dataclass(frozen=True)
class ChannelFile:
    channels: Complex  # (n, M, S)
    facts: Facts
    notes: tuple[str, ...]


def _point_lists(
    container: Container, counts: tuple[int, ...], roles: tuple[str | None, ...]
) -> dict[str, Real]:
    """Every list of points that is as long as one of `counts`."""
    lists: dict[str, Real] = {}
    for name, members in coordinate_sets(container).items():
        if (
            container.arrays[members[0]].size in counts
            and len(members) > 2
            and role_of(name) in roles
        ):
            lists[name] = points_of(container, members, 0.0).xyz_m
    for name in container.whole():
        array = container.arrays[name].squeeze()
        if holds_points(array) and role_of(name) in roles:
            points = array if array.shape[1] in (2, 3) and len(array) in counts else array.T
            if len(points) in counts and points.shape[1] in (2, 3):
                lists[name] = points.astype(float)
            elif role_of(name):
                raise InputError(
                    f"{container.path}: {container.describe([name])} does not have a position for "
                    f"each index of any axis of the data ({', '.join(map(str, counts))})"
                )
    return lists


def geometry_of(container: Container, counts: tuple[int, ...], with_users: bool = True) -> Geometry:
    """Names tell users from antennas. Where they do not, antennas are close together."""
    lists = _point_lists(
        container, counts, ("users", "antennas", None) if with_users else ("antennas",)
    )
    roles = {name: role_of(name) for name in lists}
    vague = [n for n in lists if roles[n] is None or _BY_LINK_END.fullmatch(leaf(n).lower())]
    if len(lists) == 2 and vague:
        by_extent = sorted(lists, key=lambda name: np.nanmax(np.ptp(lists[name], axis=0)))
        roles = dict(zip(by_extent, ("antennas", "users"), strict=True))
    elif "users" not in roles.values():
        roles = {name: role or "users" for name, role in roles.items()}
    points_m: dict[str, Real] = {}
    read: dict[str, str] = {}
    for role in ("users", "antennas"):
        if names := [name for name in lists if roles[name] == role]:
            name = container.choose(names, role, f"keep one list of the {role}' positions")
            if not np.isfinite(lists[name]).all():
                raise InputError(f"{container.path}: {name} holds NaN or infinity")
            points_m[role] = lists[name]
            read |= dict.fromkeys(name.split(", "), f"the {role}' positions")
    for name, array in container.arrays.items():
        if array.size == 3 and role_of(name) == "antennas" and array.dtype.kind != "c":
            points_m["origin"], read[name] = array.ravel().astype(float), "the array's position"
    if "antennas" in points_m and points_m["antennas"].shape[1] == 2:
        raise InputError(
            f"{container.path}: the antennas' two coordinates could be x and y, "
            "or y and z; give all three"
        )
    return Geometry(points_m, read)


def complex_data(container: Container, name: str) -> tuple[Complex, tuple[str, ...]]:
    """A variable as complex numbers. Networks' files keep the two parts along a last axis."""
    data = container.arrays[name]
    if data.dtype.kind == "c":
        return data, ()
    if data.ndim > 2 and data.shape[-1] == 2:
        return data[..., 0] + 1j * data[..., 1], (
            f"read the last axis of {name} as real and imaginary parts",
        )
    return data.astype(complex), (f"{name} is purely real: was its imaginary part lost in saving?",)


def read_channel_file(
    path: Path,
    variable: str | None = None,
    axes: str | None = None,
    antennas: int | None = None,
    subcarriers: int | None = None,
) -> ChannelFile:
    """`antennas` and `subcarriers` help to tell the axes apart, where the file does not."""
    container = open_container(path)
    join_cells(container, 0, stack=True)
    planes = [name for name in container.whole() if container.arrays[name].squeeze().ndim > 1]
    likely = [
        n for n in planes if container.arrays[n].dtype.kind == "c" or role_of(n) == "channels"
    ]
    option = "choose one with channel.variable"
    name = container.named(variable) if variable else container.choose(likely, "channels", option)
    data, remarks = complex_data(container, name)
    geometry, spectrum = geometry_of(container, data.shape), spectrum_of(container)
    users_m, antennas_m = (geometry.points_m.get(role) for role in ("users", "antennas"))
    sizes = {
        "users": None if users_m is None else len(users_m),
        "antennas": antennas if antennas_m is None else len(antennas_m),
        "subcarriers": subcarriers
        if spectrum.frequencies_hz is None
        else len(spectrum.frequencies_hz),
    }
    if data.squeeze().ndim == 2 and sizes["subcarriers"] is None:
        sizes["subcarriers"] = 1
    stamp = parse_stamp(path, container.text("polardict"))
    if stamp and "dataset" in stamp:
        axes = axes or "users,antennas,subcarriers"
    layout = layout_of(
        f"{path}: {name}", data.shape, sizes, axes or container.text("axes"), "channel.axes"
    )
    read = {name: f"the channels ({layout})"} | geometry.read | spectrum.read
    notes = container.account(read) + remarks
    channels = layout.arrange(data)
    usable = np.isfinite(channels).all(axis=(1, 2)) & channels.any(axis=(1, 2))
    if not usable.all():
        notes += (
            f"left out {np.sum(~usable)} of {usable.size} users, whose channels are zero or NaN",
        )
        channels = channels[usable]
        if users_m is not None:
            geometry.points_m["users"] = users_m[usable]
    if not len(channels):
        raise InputError(f"{path}: every channel of {name} is zero or holds NaN")
    _, antennas, subcarriers = channels.shape
    return ChannelFile(
        channels, Facts(path, antennas, subcarriers, geometry, spectrum, stamp), notes
    )
