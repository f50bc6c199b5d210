"""The scenario of a file of channels or pilots: what it states, completed by the user."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.exchange.channel_files import Facts
from polardict.exchange.coordinates import on_ground
from polardict.exchange.elements import listed_array, spacing_notes
from polardict.exchange.frequencies import Spectrum
from polardict.exchange.sites import placement_notes
from polardict.exchange.stamps import stamped_array
from polardict.exchange.world import Frame, frame_of, simplest
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario


def _band(
    spectrum: Spectrum, subcarriers: int, carrier_ghz: float, fallback: Band | None
) -> Band | None:
    """The file's band, or else the one that the user gave."""
    beam_split = fallback.beam_split if fallback else True
    if spectrum.frequencies_hz is not None:
        return Band.listed(
            spectrum.frequencies_hz + spectrum.are_offsets * 1e9 * carrier_ghz, beam_split
        )
    if subcarriers == 1:
        return None
    if spectrum.bandwidth_hz is not None:
        return Band(spectrum.bandwidth_hz / 1e9, subcarriers, beam_split)
    return fallback and (
        fallback if fallback.listed_hz else replace(fallback, subcarriers=subcarriers)
    )


def _placed(
    path: Path, antennas_m: Real, users_m: Real | None, carrier_ghz: float, height_m: float
) -> tuple[Array, Frame, tuple[str, ...]]:
    """The array of world positions, and its frame. The ground is at the lowest user."""
    frame = frame_of(antennas_m, users_m)
    if users_m is not None:
        height_m = max(round(float(frame.origin_m[2] - users_m[:, 2].min()), 6), 0.0)
    listed = listed_array(path, frame.local(antennas_m), carrier_ghz, height_m)
    is_single = np.array_equal(antennas_m, antennas_m.astype(np.float32))
    rounding_m = is_single * 2.0**-22 * float(np.abs(antennas_m).max())
    return simplest(listed, rounding_m), frame, frame.notes() + spacing_notes(listed)


def _geometry(
    facts: Facts, array: Array | None, carrier_ghz: float
) -> tuple[Array, Real | None, tuple[str, ...]]:
    users_m, antennas_m, origin_m = map(
        facts.geometry.points_m.get, ("users", "antennas", "origin")
    )
    height_m = array.height_m if array else 0.0
    notes: tuple[str, ...] = ()
    if antennas_m is not None and origin_m is not None:
        is_relative = np.linalg.norm(antennas_m.mean(axis=0)) <= np.linalg.norm(
            np.ptp(antennas_m, axis=0)
        )
        antennas_m = antennas_m + is_relative * origin_m
    if users_m is not None and users_m.shape[1] == 2:
        centre_m = origin_m if antennas_m is None else antennas_m.mean(axis=0)
        is_raised = centre_m is not None and centre_m[2] > 1e-3
        users_m = on_ground(users_m, 0.0 if is_raised else height_m)
        notes += (f"the users have no z, and were put at z = {users_m[0, 2]:g} m",)
    if ours := stamped_array(facts.stamp):
        return ours, users_m, notes
    if antennas_m is not None:
        array, frame, remarks = _placed(facts.path, antennas_m, users_m, carrier_ghz, height_m)
        return array, None if users_m is None else frame.local(users_m), notes + remarks
    if array is None:
        raise InputError(
            f"{facts.path}: has no antenna positions, such as ant_pos, so give the array"
        )
    array = replace(array, carrier_ghz=carrier_ghz)
    if users_m is not None and origin_m is not None:
        users_m, notes = users_m - origin_m, notes + Frame(origin_m).notes()
        array = replace(array, height_m=max(round(-float(users_m[:, 2].min()), 6), 0.0))
    if users_m is not None:
        notes += placement_notes(facts.path, users_m, array.height_m)
    return array, users_m, notes


def scenario_of(
    facts: Facts, array: Array | None, band: Band | None, region: Sector
) -> tuple[Scenario, tuple[str, ...]]:
    """The region is a `Site` if the file has the users' positions, and `region` otherwise."""
    path, spectrum, subcarriers = facts.path, facts.spectrum, facts.subcarriers
    if spectrum.carrier_hz:
        carrier_ghz = spectrum.carrier_hz / 1e9
    elif array:
        carrier_ghz = array.carrier_ghz
    else:
        raise InputError(f"{path}: has no carrier, such as fc, so give the array")
    array, positions, notes = _geometry(facts, array, carrier_ghz)
    if array.antennas != facts.antennas:
        raise InputError(
            f"{path}: has {facts.antennas} antennas, but the array has {array.antennas} "
            "(array.antennas)"
        )
    if facts.stamp and "beam_split" in facts.stamp:
        band = replace(band or Band(), beam_split=facts.stamp["beam_split"])
    try:
        band = _band(spectrum, subcarriers, carrier_ghz, band)
        scene = Scenario(array, region if positions is None else Site(positions), band)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    is_flat = subcarriers > 1 and not np.ptp(scene.frequencies_hz) and not facts.stamp
    if scene.subcarriers != subcarriers or is_flat:
        raise InputError(
            f"{path}: has {subcarriers} subcarriers but not their frequencies; save them as freqs, "
            "or give band.bandwidth_ghz"
        )
    return scene, notes
