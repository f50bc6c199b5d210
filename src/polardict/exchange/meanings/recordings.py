"""Traced or measured channels, in polardict's frame and conventions."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import about
from polardict.base.messages import is_routine, warn_about
from polardict.base.streams import Stream, generator
from polardict.exchange.meanings.channels import ChannelFile, read_channel_file
from polardict.model.array import Array
from polardict.model.band import Band
from polardict.model.conventions import PLAIN, Convention, mended
from polardict.model.facts import require_carrier, scenario_of
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario
from polardict.model.twins import halves
from polardict.quality.conventions import channel_notes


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
        The array and band. Its region is the users' `Site`, if their positions are known. Dead
        tones are not in its band, and dead antennas have a gain of zero.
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


def recording_of(
    file: ChannelFile,
    array: Array | None,
    band: Band | None,
    region: Sector,
    convention: Convention = PLAIN,
    check: bool = True,
) -> Recording:
    """What the file states, completed by the arguments. `check` looks for another convention."""
    scene, _, notes = scenario_of(file.facts, array, band, region)
    positions = scene.region.positions if isinstance(scene.region, Site) else None
    live = ~file.dead_tones
    if check:
        notes += tuple(channel_notes(scene, file.channels, live, positions, convention))
    if file.dead_antennas.any():
        scene = replace(
            scene, gains=mended(0j + ~file.dead_antennas[None], scene.array, convention)
        )
    channels = mended(
        file.channels if live.all() else file.channels[..., live], scene.array, convention
    )
    return Recording(channels, positions, scene.on_tones(live), file.notes + notes)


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
    array's frame. Dead antennas and tones give an `AssumptionWarning`, and so do data that suggest
    another phase sign, order or beam split.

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
    hints = array.antennas if array else None, band.subcarriers if band else None
    with about(path):
        file = read_channel_file(Path(path), variable, axes, *hints)
        recording = recording_of(file, array, band, Sector(), (conjugate, element_order))
        require_carrier(recording.scene, array)
    warn_about(path, [note for note in recording.notes if not is_routine(note)])
    return recording
