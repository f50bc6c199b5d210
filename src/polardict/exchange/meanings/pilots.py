"""What a file of pilots holds: Y, the combiner A, and whatever else it says of them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.arrays import Mask, Real
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container, leaf, role_of
from polardict.exchange.formats.opening import KINDS, open_arrays
from polardict.exchange.formats.variables import long_axes
from polardict.exchange.meanings.axes import Stack, complex_data, stack_of
from polardict.exchange.meanings.datasets import spread_combiners
from polardict.exchange.meanings.frequencies import band_facts
from polardict.exchange.meanings.geometry import read_geometry
from polardict.exchange.messages import size_text
from polardict.model.facts import Facts

_NOISE = re.compile(r"noise_?(var(iance)?|power)|sigma_?(n_?)?(2|sq(uared)?)|n0|nvar")
_Y_AXES = ("users", "measurements", "subcarriers")
_A_AXES = ("users", "measurements", "antennas")


@dataclass(frozen=True)
class PilotFile:
    y: Stack  # (n, P, S)
    combiner: Stack  # (1, P, M) or (n, P, M)
    noise_variance: Real | None  # (n,)
    facts: Facts
    notes: tuple[str, ...]
    # Whether one user has a combiner for each subcarrier. The subcarriers then stand for n.
    is_by_tone: bool
    # Whether it is a data set of ours, and so in our conventions.
    is_ours: bool
    # The keys that say where a data set's users were drawn.
    drawn_in: dict[str, Any]
    # The ``(n,)`` users whose positions are in the facts.
    located: Mask


def _usual(axes: tuple[str, ...]) -> list[tuple[str, ...]]:
    """NumPy has the users first and MATLAB last."""
    return [axes, (*axes[1:], axes[0]), axes[1:]]


def _names(
    container: Container, given: tuple[str | None, str | None], antennas: int | None
) -> tuple[str, str]:
    large = [name for name in container.whole() if container.arrays[name].size > 3]
    waves = [n for n in large if container.is_complex(n) and role_of(n) in ("pilots", None)]
    if not any(map(role_of, waves)):
        waves += [name for name in large if role_of(name) == "pilots"]
    y_name = container.choose(waves, "pilots", "choose the pilots with --pilots", given[0])
    planes = [n for n in container.planes() if n != y_name and role_of(n) in ("combiner", None)]
    planes = [n for n in planes if antennas in container.arrays[n].shape or role_of(n)] or planes
    return y_name, container.choose(
        planes, "combiner", "choose the combiner with --combiner", given[1]
    )


def _combiner(
    container: Container, name: str, y_shape: tuple[int, ...], antennas: int | None
) -> Stack:
    A, origin = container.arrays[name], container.describe([name])
    # An axis of two is the users' if Y has one too, and else holds real and imaginary parts.
    if 2 in A.shape and A.ndim > 2 and (2 not in y_shape or len(long_axes(A)) > 3):
        A = complex_data(container, name, "users,p,m,parts" if A.shape[3:] == (2,) else None, "A")
    if len(long_axes(A)) not in (2, 3):
        raise InputError(
            f"{origin} must be P × M, or hold one such matrix for each user or else for each "
            "subcarrier of one user"
        )

    def readings(orders: list[tuple[str, ...]]) -> list[Stack]:
        stacks = [Stack(A, order, _A_AXES) for order in orders if len(order) == len(long_axes(A))]
        stacks = [one for one in stacks if len(one) in (1, *y_shape) and one.shape[1] in y_shape]
        return [one for one in stacks if antennas in (None, one.shape[2])]

    fitting = readings([_A_AXES, _A_AXES[1:]] if container.is_dataset else _usual(_A_AXES))
    # Y has no axis of antennas.
    fitting = [stack for stack in fitting if stack.shape[2] not in y_shape] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"{origin} could have its users on the first axis or on the last; set "
            "array.antennas, or split the file"
        )
    if fitting:
        return fitting[0]
    if not (
        turned := readings([("users", "antennas", "measurements"), ("antennas", "measurements")])
    ):
        known = f"M = {antennas} antennas (array.antennas) and " * bool(antennas)
        raise InputError(
            f"{origin} does not fit {known}pilots of size {size_text(y_shape)}; it must be P × M"
        )
    if turned[0][:1].imag.any():
        raise InputError(
            f"{origin} is M × P, so the pilots could be A'·H or A.'·H; save the P × M "
            "matrix that multiplies H"
        )
    container.remarks.append("read the combiner transposed, since it is M × P")
    return turned[0]


def _noise(container: Container, users: int) -> Real | None:
    if not (names := [name for name in container.arrays if _NOISE.fullmatch(leaf(name).lower())]):
        return None
    name = container.choose(names, "noise variance", "keep one")
    values, container.read[name] = container.arrays[name].ravel(), "the noise variance"
    if (
        values.size not in (1, users)
        or values.imag.any()
        or not np.all((values >= 0) & (values < np.inf))
    ):
        raise InputError(
            f"{name} must be a linear variance, not dB: one, or one for each of {users} users"
        )
    return np.broadcast_to(values.real.astype(float), users)


def _check_users(container: Container, facts: Facts, users: int) -> None:
    lone = [n for n in container.whole() if container.arrays[n].size == 3 and role_of(n) == "users"]
    if users == len(lone) == 1:
        facts.users_m = container.arrays[lone[0]].reshape(1, 3).real.astype(float)
        container.read[lone[0]] = "the user's position"
    if facts.users_m is not None and facts.users_m.shape != (users, 3):
        raise InputError(
            f"has {size_text(facts.users_m.shape)} positions, not x, y and z of {users} users"
        )


def _drawn_in(container: Container) -> dict[str, Any]:
    keys = (container.stamp or {}).get("dataset", {}).get("settings", {})
    is_listed = (
        keys.get("region.positions_file") or Path(keys.get("channel.model", "")).suffix in KINDS
    )
    # The seed says which half of listed users an estimator may learn from.
    kept = ("seed",) if is_listed else ("region.", "array.height")
    hidden = "region.test_distance_m"  # An estimator must not be told it.
    return {key: value for key, value in keys.items() if key.startswith(kept) and key != hidden}


def read_pilot_file(
    path: Path,
    antennas: int | None,
    subcarriers: int | None,
    axes: str | None = None,
    names: tuple[str | None, str | None] = (None, None),
    with_users: bool = False,
) -> PilotFile:
    """`antennas` and `subcarriers` are the config's, if it gives them. `names` are Y's and A's."""
    container = open_arrays(path)
    spread_combiners(container)
    y_name, a_name = _names(container, names, antennas)
    container.read |= {y_name: "the pilots", a_name: "the combiner"}
    # The file's own list of axes may be that of an H beside the pilots.
    own = ",".join(_Y_AXES) if container.is_dataset else container.text("axes") or ""
    axes = axes or (own if "measurement" in own else None)
    data, facts = complex_data(container, y_name, axes, "--axes"), band_facts(container)
    counts = container.arrays[a_name].shape + data.shape * with_users
    read_geometry(container, facts, counts, with_users)
    antennas = antennas if facts.antennas_m is None else len(facts.antennas_m)
    combiner = _combiner(container, a_name, data.shape, antennas)
    for block in map(combiner.__getitem__, combiner.blocks()):
        if not np.isfinite(block).all() or not block.any(axis=(1, 2)).all():
            raise InputError(f"{a_name} is all zeros, or holds NaN or infinity")
    users, is_flat = len(combiner) if len(combiner) > 1 else None, len(long_axes(data)) == 2
    if facts.frequencies_hz is not None:
        subcarriers = len(facts.frequencies_hz)
    elif subcarriers == 1 and (facts.bandwidth_hz or not is_flat):
        subcarriers = None
    is_by_tone = bool(
        users and is_flat and subcarriers in (None, users) and "user" not in (axes or "")
    )
    if is_by_tone:
        axes, subcarriers = axes and re.sub(r"\b(s|f)\w*", "users", axes.lower()), 1
        container.remarks.append(
            f"{a_name} has a combiner for each of {users} subcarriers. Our estimators share one "
            "over the band, so each subcarrier is estimated alone, which is less accurate"
        )
    sizes = dict(zip(_Y_AXES, (users, combiner.shape[1], subcarriers), strict=True))
    y = stack_of(container, y_name, data, sizes, axes, "--axes", _usual(_Y_AXES))
    if is_by_tone:
        container.read[y_name] = container.read[y_name].replace("users", "subcarriers")
    elif is_flat and len(y) > 1 and not (axes or facts.array):
        taken = f"{len(y)} users on one carrier; if they are subcarriers, save freqs or set "
        kind = "read" if len(combiner) == 1 else "has a combiner for each subcarrier, or else"
        container.remarks.append(f"{kind} {taken}band.bandwidth_ghz")
    facts.antennas, facts.subcarriers = combiner.shape[2], len(y) if is_by_tone else y.shape[2]
    noise = _noise(container, len(y))
    if with_users:
        _check_users(container, facts, len(y))
    located = np.zeros(len(y), bool)
    if facts.users_m is not None:
        located = np.asarray(np.isfinite(facts.users_m).all(axis=1))
        facts.users_m = facts.users_m[located] if located.any() else None
    return PilotFile(
        y,
        combiner,
        noise,
        facts,
        container.account(),
        is_by_tone,
        container.is_dataset,
        _drawn_in(container),
        located,
    )
