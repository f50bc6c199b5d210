"""What a file of traced or measured channels holds, in its own coordinates and conventions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Mask, power
from polardict.base.errors import InputError
from polardict.estimation.preprocessing.screening import below_step, dead_parts, numbered
from polardict.exchange.formats.containers import role_of
from polardict.exchange.formats.opening import open_arrays
from polardict.exchange.formats.variables import long_axes
from polardict.exchange.meanings.axes import CHANNEL_AXES, complex_data, stack_of
from polardict.exchange.meanings.frequencies import band_facts
from polardict.exchange.meanings.geometry import read_geometry
from polardict.model.facts import Facts

_SCREENED_NUMBERS = 1 << 20
# An antenna that is this far below all the others, over all users, measures only its noise.
_DEAD_STEP = 30.0


@dataclass(frozen=True)
class ChannelFile:
    channels: Complex  # (n, M, S), and zero where antennas or tones are dead
    dead_antennas: Mask
    dead_tones: Mask
    facts: Facts
    notes: tuple[str, ...]


def _dead_parts(channels: Complex, facts: Facts) -> tuple[Mask, Mask]:
    """Antennas and tones that are dead for nearly all users. For some only, it may be a shadow."""
    users = np.flatnonzero(((channels != 0) & np.isfinite(channels)).any(axis=(1, 2)))
    if not len(users):
        raise InputError("every channel is zero or holds NaN")
    sample = channels[users[:: len(users) // max(_SCREENED_NUMBERS // channels[0].size, 20) or 1]]
    order = (
        np.arange(1.0 * channels.shape[2]) if facts.frequencies_hz is None else facts.frequencies_hz
    )
    antennas, tones = (dead.mean(axis=0) > 0.9 for dead in dead_parts(sample, order))
    sample = np.where(np.isfinite(sample), sample, 0)[:, ~antennas][..., ~tones].astype(complex)
    levels = power(sample).sum(axis=2)
    levels = np.mean(levels / (levels.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    antennas[~antennas] = below_step(np.minimum(levels, np.median(levels)), _DEAD_STEP)
    return antennas, tones


def read_channel_file(
    path: Path,
    variable: str | None,
    axes: str | None,
    antennas: int | None,
    subcarriers: int | None,
) -> ChannelFile:
    """`antennas` and `subcarriers` help to tell the axes apart, where the file does not."""
    container = open_arrays(path)
    likely = [n for n in container.planes() if container.is_complex(n) or role_of(n) == "channels"]
    name = container.choose(likely, "channels", "choose one with channel.variable", variable)
    container.read[name] = "the channels"
    axes = axes or (",".join(CHANNEL_AXES) if container.is_dataset else container.text("axes"))
    data, facts = complex_data(container, name, axes, "channel.axes"), band_facts(container)
    read_geometry(container, facts, data.shape)
    lists = facts.users_m, facts.antennas_m, facts.frequencies_hz
    sizes = {
        axis: given if stated is None else len(stated)
        for axis, given, stated in zip(
            CHANNEL_AXES, (None, antennas, subcarriers), lists, strict=True
        )
    }
    if len(long_axes(data)) == 2 and sizes["subcarriers"] is None:
        sizes["subcarriers"] = 1
    channels = stack_of(container, name, data, sizes, axes, "channel.axes")[:].copy()
    antennas_out, tones_out = _dead_parts(channels, facts)
    for what, dead in (("antenna", antennas_out), ("tone", tones_out)):
        if dead.any():
            left_out = f"left out {numbered(what, dead)} for every method"
            container.remarks.append(f"{left_out}: zero, NaN or junk for nearly all users")
    channels[:, antennas_out] = channels[..., tones_out] = 0
    usable = np.isfinite(channels).all(axis=(1, 2)) & channels.any(axis=(1, 2))
    if not usable.any():
        raise InputError(
            f"every channel of {name} holds NaN, and not on the same tones or antennas"
        )
    if not usable.all():
        left_out = f"left out {np.sum(~usable)} of {usable.size} users"
        container.remarks.append(f"{left_out}, whose channels are zero or NaN")
    if facts.users_m is not None:
        if (is_lost := usable & ~np.isfinite(facts.users_m).min(axis=1)).any():
            container.remarks.append(f"left out {numbered('user', is_lost)}, whose position is NaN")
        if not (usable := usable & ~is_lost).any():
            raise InputError("no user has both a channel and a position")
        facts.users_m = facts.users_m[usable]
    _, facts.antennas, facts.subcarriers = channels.shape
    return ChannelFile(channels[usable], antennas_out, tones_out, facts, container.account())
