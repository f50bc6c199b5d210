"""What a file of pilots holds: Y, the combiner A, and whatever else it says of them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.exchange.axes import Layout, layout_of
from polardict.exchange.candidates import join_cells
from polardict.exchange.channel_files import Facts, complex_data, geometry_of
from polardict.exchange.containers import Container, leaf, role_of
from polardict.exchange.formats.variables import Numbers
from polardict.exchange.frequencies import spectrum_of
from polardict.exchange.opening import open_container
from polardict.exchange.stamps import parse_stamp

_NOISE = re.compile(r"noise_?(var(iance)?|power)|sigma_?(n_?)?(2|sq(uared)?)|n0|nvar")


@dataclass(frozen=True)
class PilotFile:
    y: Complex  # (n, P, S)
    combiner: Numbers  # (1, P, M) or (n, P, M)
    noise_variance: Real | None  # (n,)
    # Of Y in the file. Results are written in the same order.
    layout: Layout
    facts: Facts
    notes: tuple[str, ...]


def _name(
    container: Container,
    role: str,
    taken: tuple[str, ...],
    given: str | None,
    antennas: int | None = None,
) -> str:
    if given:
        return container.named(given)
    names = [
        name for name in container.whole() if name not in taken and container.arrays[name].size > 3
    ]
    if role == "pilots":
        names = [
            n
            for n in names
            if role_of(n) == role or (role_of(n) is None and container.arrays[n].dtype.kind == "c")
        ]
        complex_ones = [name for name in names if container.arrays[name].dtype.kind == "c"]
        names = complex_ones if any(role_of(name) for name in complex_ones) else names
    else:
        names = [
            n
            for n in names
            if role_of(n) in (role, None) and container.arrays[n].squeeze().ndim > 1
        ]
        names = [n for n in names if antennas in container.arrays[n].shape or role_of(n)] or names
    return container.choose(names, role, f"choose the {role} with --{role}")


def _combiner(
    origin: str, A: Numbers, y_shape: tuple[int, ...], antennas: int | None
) -> tuple[Numbers, tuple[str, ...]]:
    """``(1, P, M)``, or ``(n, P, M)`` with a combiner for each user."""
    A = A.astype(complex if A.dtype.kind == "c" else float).squeeze()
    if A.ndim not in (2, 3):
        raise InputError(f"{origin} must be P × M, or hold one such matrix for each user")

    def fits(stack: Numbers) -> bool:
        users, rows, columns = stack.shape
        return rows in y_shape and users in (1, *y_shape) and antennas in (None, columns)

    stacks = [A[None]] if A.ndim == 2 else [A, np.moveaxis(A, -1, 0)]
    if fitting := [stack for stack in stacks if fits(stack)]:
        # NumPy has the users first and MATLAB last. Y has no axis of antennas.
        by_size = [stack for stack in fitting if stack.shape[2] not in y_shape] or fitting
        if len(by_size) > 1:
            raise InputError(
                f"{origin} could have its users on the first axis or on the last; set "
                "array.antennas, or split the file"
            )
        return by_size[0], ()
    if not fits(stacks[0].mT):
        known = f"M = {antennas} antennas (array.antennas) and " * bool(antennas)
        raise InputError(
            f"{origin} does not fit {known}pilots of size {'×'.join(map(str, y_shape))}; it "
            "must be P × M"
        )
    if A.imag.any():
        raise InputError(
            f"{origin} is M × P, so the pilots could be A'·H or A.'·H; save the P × M "
            "matrix that multiplies H"
        )
    return stacks[0].mT, ("read the combiner transposed, since it is M × P",)


def _noise(container: Container, users: int) -> tuple[Real | None, dict[str, str]]:
    names = [name for name in container.arrays if _NOISE.fullmatch(leaf(name).lower())]
    if not names:
        return None, {}
    name = container.choose(names, "noise variance", "keep one")
    values = container.arrays[name].ravel()
    if (
        values.size not in (1, users)
        or values.imag.any()
        or not np.all((values >= 0) & np.isfinite(values))
    ):
        raise InputError(
            f"{container.path}: {name} must be a linear variance, not dB: one, or one for "
            f"each of {users} users"
        )
    return np.broadcast_to(values.real.astype(float), users), {name: "the noise variance"}


def read_pilot_file(
    path: Path,
    antennas: int | None,
    subcarriers: int | None,
    axes: str | None = None,
    names: tuple[str | None, str | None] = (None, None),
) -> PilotFile:
    """`antennas` and `subcarriers` are the config's, if it gives them. `names` are Y's and A's."""
    container = open_container(path)
    join_cells(container, 0, stack=True)
    y_name = _name(container, "pilots", (), names[0])
    a_name = _name(container, "combiner", (y_name,), names[1], antennas)
    for name in (y_name, a_name):
        if not np.isfinite(container.arrays[name]).all():
            raise InputError(f"{path}: {name} holds NaN or infinity")
    y, notes = complex_data(container, y_name)
    stamp, spectrum = parse_stamp(path, container.text("polardict")), spectrum_of(container)
    geometry = geometry_of(container, container.arrays[a_name].shape, with_users=False)
    if "antennas" in geometry.points_m:
        antennas = len(geometry.points_m["antennas"])
    combiner, remarks = _combiner(
        f"{path}: {container.describe([a_name])}", container.arrays[a_name], y.shape, antennas
    )
    if not combiner.any(axis=(1, 2)).all():
        raise InputError(f"{path}: {a_name} is all zeros")
    if spectrum.frequencies_hz is not None:
        subcarriers = len(spectrum.frequencies_hz)
    elif spectrum.bandwidth_hz and subcarriers == 1:
        subcarriers = None
    sizes = {
        "users": len(combiner) if len(combiner) > 1 else None,
        "measurements": combiner.shape[1],
        "subcarriers": None if subcarriers == 1 and y.squeeze().ndim == 3 else subcarriers,
    }
    usual = [
        ("users", "measurements", "subcarriers"),
        ("measurements", "subcarriers", "users"),
        ("measurements", "subcarriers"),
    ]
    axes = axes or ("users,measurements,subcarriers" if stamp and "dataset" in stamp else None)
    layout = layout_of(f"{path}: {y_name}", y.shape, sizes, axes, "--axes", usual)
    y = layout.arrange(y)
    variance, noise_read = _noise(container, len(y))
    read = (
        {y_name: f"the pilots ({layout})", a_name: "the combiner"}
        | noise_read
        | geometry.read
        | spectrum.read
    )
    facts = Facts(path, combiner.shape[2], y.shape[2], geometry, spectrum, stamp)
    return PilotFile(
        y, combiner, variance, layout, facts, container.account(read) + notes + remarks
    )
