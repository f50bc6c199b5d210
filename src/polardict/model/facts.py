"""A scenario from the facts that come with measured data, completed by the user."""

from dataclasses import dataclass, replace

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.placement import listed_array, placement_notes, spacing_notes
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario
from polardict.model.world import Frame, frame_of, on_ground, simplest


@dataclass
class Facts:
    """What a file of channels or pilots states, in its own coordinates. None is not stated."""

    antennas: int = 0
    subcarriers: int = 0
    users_m: Real | None = None
    antennas_m: Real | None = None
    origin_m: Real | None = None
    carrier_hz: float | None = None
    bandwidth_hz: float | None = None
    # Absolute, or else offsets from a carrier that the file does not give.
    frequencies_hz: Real | None = None
    are_offsets: bool = False
    # Only polardict's own files state these.
    array: Array | None = None
    beam_split: bool | None = None


def _band(facts: Facts, carrier_ghz: float, given: Band | None) -> Band | None:
    if facts.beam_split is not None:
        given = replace(given or Band(), beam_split=facts.beam_split)
    beam_split = given.beam_split if given else True
    if facts.frequencies_hz is not None:
        return Band.listed(facts.frequencies_hz + facts.are_offsets * 1e9 * carrier_ghz, beam_split)
    if facts.subcarriers == 1:
        return None
    if facts.bandwidth_hz is not None:
        return Band(facts.bandwidth_hz / 1e9, facts.subcarriers, beam_split)
    return given and (given if given.listed_hz else replace(given, subcarriers=facts.subcarriers))


def _in_one_frame(facts: Facts, height_m: float, notes: list[str]) -> Facts:
    """With the antennas where the users are measured from, and a z for each user."""
    users_m, antennas_m, origin_m = facts.users_m, facts.antennas_m, facts.origin_m
    if antennas_m is not None:
        is_relative = np.linalg.norm(antennas_m.mean(axis=0)) <= np.linalg.norm(
            np.ptp(antennas_m, axis=0)
        )
        antennas_m = antennas_m if origin_m is None else antennas_m + is_relative * origin_m
        origin_m = antennas_m.mean(axis=0)
    if users_m is not None and users_m.shape[1] == 2:
        is_raised = origin_m is not None and origin_m[2] > 1e-3
        users_m = on_ground(users_m, 0.0 if is_raised else height_m)
        notes.append(f"the users have no z, and were put at z = {users_m[0, 2]:g} m")
    return replace(facts, users_m=users_m, antennas_m=antennas_m, origin_m=origin_m)


def _placed(
    facts: Facts, given: Array | None, carrier_ghz: float, notes: list[str]
) -> tuple[Array, Frame]:
    """The array and its frame. The ground is at the lowest user."""
    users_m, antennas_m, height_m = (
        facts.users_m,
        facts.antennas_m,
        given.height_m if given else 0.0,
    )
    frame = Frame(np.zeros(3) if facts.origin_m is None else facts.origin_m)
    if users_m is not None and facts.origin_m is not None:
        height_m = max(round(float(frame.origin_m[2] - users_m[:, 2].min()), 6), 0.0)
    if antennas_m is None:
        if given is None:
            raise InputError("has no antenna positions, such as ant_pos, so give the array")
        if users_m is not None:
            notes += frame.notes() + placement_notes(frame.local(users_m), height_m)
        return replace(given, carrier_ghz=carrier_ghz, height_m=height_m), frame
    frame = frame_of(antennas_m, users_m)
    listed = listed_array(frame.local(antennas_m), carrier_ghz, height_m)
    notes += frame.notes() + spacing_notes(listed)
    is_single = np.array_equal(antennas_m, antennas_m.astype(np.float32))
    return simplest(listed, is_single * 2.0**-22 * float(np.abs(antennas_m).max())), frame


def scenario_of(
    facts: Facts, array: Array | None, band: Band | None, region: Sector
) -> tuple[Scenario, Frame, tuple[str, ...]]:
    """The region is a `Site` if the facts have the users' positions, and `region` otherwise."""
    notes: list[str] = []
    carrier_ghz = (facts.carrier_hz or 0) / 1e9 or (array.carrier_ghz if array else 0)
    if not carrier_ghz:
        raise InputError("has no carrier, such as fc, so give the array")
    facts, frame = _in_one_frame(facts, array.height_m if array else 0.0, notes), Frame(np.zeros(3))
    array, frame = (
        (facts.array, frame) if facts.array else _placed(facts, array, carrier_ghz, notes)
    )
    if array.antennas != facts.antennas:
        raise InputError(
            f"has {facts.antennas} antennas, but the array has {array.antennas} (array.antennas)"
        )
    users = region if facts.users_m is None else Site(frame.local(facts.users_m))
    scene = Scenario(array, users, _band(facts, carrier_ghz, band))
    is_flat = facts.subcarriers > 1 and not np.ptp(scene.frequencies_hz) and not facts.array
    if scene.subcarriers != facts.subcarriers or is_flat:
        raise InputError(
            f"has {facts.subcarriers} subcarriers but not their frequencies; save them as freqs, "
            "or give band.bandwidth_ghz"
        )
    return scene, frame, tuple(notes)


def require_carrier(scene: Scenario, given: Array | None) -> None:
    """A file's carrier must be that of an array which the user gives."""
    if given and abs(given.carrier_ghz / scene.array.carrier_ghz - 1) > 0.01:
        raise InputError(
            f"its carrier is {scene.array.carrier_ghz:g} GHz, but the array's is "
            f"{given.carrier_ghz:g} GHz"
        )
