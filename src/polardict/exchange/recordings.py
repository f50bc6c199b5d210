"""Traced or measured channels, in polardict's frame and conventions."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.base.messages import is_routine, warn_about
from polardict.base.streams import Stream, generator
from polardict.exchange.channel_files import ChannelFile, read_channel_file
from polardict.exchange.conventions import PLAIN, Convention, channel_notes, mended
from polardict.exchange.coordinates import on_ground
from polardict.exchange.elements import listed_array, spacing_notes
from polardict.exchange.frequencies import Spectrum
from polardict.exchange.sites import placement_notes
from polardict.exchange.stamps import stamped_array
from polardict.exchange.twins import halves
from polardict.exchange.world import Frame, frame_of, simplest
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Recording:
    """Users' channels from a file, with the array and band that they belong to.

    Attributes
    ----------
    channels
        ``(n, M, S)``, with the phase exp(−j2πr/λ) and the array's element order.
    positions
        ``(n, 3)`` in metres in the array's frame, or None if the file has none.
    scene
        The array and band. Its region is the users' `Site`, if their positions are known.
    notes
        What was read and left out, and what looks wrong.

    Examples
    --------
    >>> whole = Recording(1j * np.arange(24).reshape(6, 4, 1), None, Scenario())
    >>> [len(half.channels) for half in whole.split(seed=1)]
    [3, 3]
    """

    channels: Complex
    positions: Real | None
    scene: Scenario
    notes: tuple[str, ...] = ()

    def split(self, seed: int = 1) -> tuple["Recording", "Recording"]:
        """Random halves, one to learn from and one to judge on. A place is never in both."""
        keys = self.positions
        if keys is None:
            flat = self.channels.reshape(len(self.channels), -1)[:, :64]
            copy_of = np.unique(flat, axis=0, return_inverse=True)[1].ravel()
            keys = np.outer(copy_of, [1.0, 0, 0])
        parts = []
        for rows in halves(keys, generator(seed, Stream.SITE_SPLIT)):
            positions = None if self.positions is None else self.positions[rows]
            scene = self.scene if positions is None else replace(self.scene, region=Site(positions))
            parts.append(Recording(self.channels[rows], positions, scene, self.notes))
        return parts[0], parts[1]


def band_of(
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


def placed(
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
    file: ChannelFile, array: Array | None, carrier_ghz: float
) -> tuple[Array, Real | None, tuple[str, ...]]:
    users_m, antennas_m, origin_m = file.users_m, file.antennas_m, file.origin_m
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
    if ours := stamped_array(file.stamp):
        return ours, users_m, notes
    if antennas_m is not None:
        array, frame, remarks = placed(file.path, antennas_m, users_m, carrier_ghz, height_m)
        return array, None if users_m is None else frame.local(users_m), notes + remarks
    if array is None:
        raise InputError(
            f"{file.path}: has no antenna positions, such as ant_pos, so give the array"
        )
    array = replace(array, carrier_ghz=carrier_ghz)
    if users_m is not None and origin_m is not None:
        users_m, notes = users_m - origin_m, notes + Frame(origin_m).notes()
        array = replace(array, height_m=max(round(-float(users_m[:, 2].min()), 6), 0.0))
    if users_m is not None:
        notes += placement_notes(file.path, users_m, array.height_m)
    return array, users_m, notes


def recording_of(
    file: ChannelFile,
    array: Array | None,
    band: Band | None,
    region: Sector | Site,
    convention: Convention = PLAIN,
    check: bool = True,
) -> Recording:
    """What the file states, completed by the arguments. `check` looks for another convention."""
    path, (_, antennas, subcarriers) = file.path, file.channels.shape
    carrier_ghz = (
        file.spectrum.carrier_hz / 1e9 if file.spectrum.carrier_hz else array and array.carrier_ghz
    )
    if not carrier_ghz:
        raise InputError(f"{path}: has no carrier, such as fc, so give the array")
    array, positions, notes = _geometry(file, array, carrier_ghz)
    if array.antennas != antennas:
        raise InputError(
            f"{path}: has {antennas} antennas, but the array has {array.antennas} (array.antennas)"
        )
    if file.stamp and "band" in file.stamp:
        band = replace(band or Band(), beam_split=file.stamp["band"]["beam_split"])
    try:
        band = band_of(file.spectrum, subcarriers, carrier_ghz, band)
        scene = Scenario(array, region if positions is None else Site(positions), band)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if scene.subcarriers != subcarriers or (subcarriers > 1 and not np.ptp(scene.frequencies_hz)):
        raise InputError(
            f"{path}: has {subcarriers} subcarriers but not their frequencies; save them as freqs, "
            "or give band.bandwidth_ghz"
        )
    if check:
        notes += channel_notes(scene, file.channels, positions, convention)
    return Recording(mended(file.channels, array, convention), positions, scene, file.notes + notes)


def load_channels(
    path: Path | str,
    array: Array | None = None,
    band: Band | None = None,
    *,
    variable: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    element_order: str = "as_listed",
) -> Recording:
    """Read traced or measured channels from a .npz, .mat or HDF5 file.

    The file may also hold the users' and antennas' positions in metres (``ue_pos``, ``ant_pos``),
    the subcarriers and the carrier in Hz (``freqs``, ``fc``). World coordinates are turned into the
    array's frame. Data that suggest another phase sign or element order give an
    `AssumptionWarning`.

    Parameters
    ----------
    path
        The file.
    array, band
        Needed only for what the file does not state.
    variable
        The channels' name, where several variables could be meant.
    axes
        Their order, such as ``"antennas,subcarriers,users"``, where the sizes do not decide it.
    conjugate
        Whether the file's phase is exp(+j2πr/λ).
    element_order
        How the file's antenna axis runs: ``"as_listed"``, ``"reversed"``, or two signed axes with
        the faster first, such as ``"+y-z"`` for a plane that is stored row by row from the top.

    Returns
    -------
    Recording

    Examples
    --------
    >>> import tempfile
    >>> from polardict import LinearArray, channels
    >>> scene = Scenario(LinearArray(16, 0.5, 28, 6))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(Path(folder, "a.npz"), H=channels(scene, scene.sample_positions(30, 1)))
    ...     load_channels(Path(folder, "a.npz"), scene.array).channels.shape
    (30, 16, 1)
    """
    file = read_channel_file(
        Path(path),
        variable,
        axes,
        array.antennas if array else None,
        band.subcarriers if band else None,
    )
    recording = recording_of(file, array, band, Sector(), (conjugate, element_order))
    if array and abs(array.carrier_ghz / recording.scene.array.carrier_ghz - 1) > 0.01:
        raise InputError(
            f"{path}: its carrier is {recording.scene.array.carrier_ghz:g} GHz, but the array's is "
            f"{array.carrier_ghz:g} GHz"
        )
    warn_about(path, [note for note in recording.notes if not is_routine(note)])
    return recording
