"""Opening a file of pilots from Python."""

from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from polardict.base.errors import about, require_linear
from polardict.base.messages import is_routine, warn_about
from polardict.captures.capture import Capture, capture_of
from polardict.captures.measured import MeasuredPilots
from polardict.exchange.meanings.pilots import read_pilot_file
from polardict.model.array import Array, LinearArray
from polardict.model.band import Band
from polardict.model.facts import require_carrier, scenario_of
from polardict.model.gains import Gains, extras_of
from polardict.model.regions import Sector, Site


def load_pilots(
    path: Path | str,
    array: Array | None = None,
    band: Band | None = None,
    *,
    region: Sector | Site | None = None,
    height_m: float | None = None,
    gains: ArrayLike | None = None,
    noise_variance: float | None = None,
    rf_chains: int | None = None,
    positions: bool = True,
    variable: str | None = None,
    combiner: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    element_order: str = "as_listed",
) -> Capture:
    """Open pilots Y = A·H + N in a .npz, .mat or HDF5 file, to estimate from or to calibrate on.

    The file may also hold ``ant_pos``, ``ue_pos``, ``freqs`` and ``fc``, as for `load_channels`.

    Parameters
    ----------
    path
        The file.
    array, band
        Needed only for what the file does not state.
    region, height_m
        Where the users are, and the array's height above their ground in metres. Positions use
        these only if you give them here, since a default would make up a position.
    gains
        The antennas' ``(M,)`` gains, as `Capture.calibrate` gives them.
    noise_variance
        Of each entry of N, linear. By default it is the file's, or else unknown.
    rf_chains
        If the noise came in at the antennas, the rows of A in each slot.
    positions
        Whether to read the users' positions. Without them, a calibration is blind.
    variable, combiner
        The names of Y and of A, where several variables could be meant.
    axes
        Their order in Y, such as ``"users,measurements,subcarriers"``, if the sizes leave it open.
    conjugate, element_order
        The file's conventions, as for `load_channels`.

    Returns
    -------
    Capture

    Examples
    --------
    A line along the x axis of a room, 3 m above the users, cannot tell on which side they are:

    >>> import tempfile
    >>> antennas = np.outer(np.arange(64), [0.05, 0, 0]) + [1, 2, 3]
    >>> metres = np.linalg.norm(antennas - [4, 6, 0], axis=1, keepdims=True)
    >>> Y = np.exp(-2j * np.pi * metres * 3e9 / 299_792_458) / metres
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(Path(folder, "a.npz"), Y=Y, A=np.eye(64), ant_pos=antennas, fc=3e9)
    ...     fit = load_pilots(Path(folder, "a.npz"), height_m=3).estimate()
    >>> sorted((fit.world_candidates[0].round(1) + 0).tolist())
    [[4.0, -2.0, 0.0], [4.0, 6.0, 0.0]]
    """
    path, sizes = Path(path), (array.antennas if array else None, band.subcarriers if band else 1)
    if noise_variance is not None:
        noise_variance = require_linear("noise_variance", noise_variance, or_zero=True)
    with about(path):
        file = read_pilot_file(path, *sizes, axes, (variable, combiner), positions)
        facts, mounted = file.facts, array
        if height_m is not None and (array or (facts.antennas_m is not None and facts.carrier_hz)):
            # Where the file has the antennas and the carrier, only this array's height is used.
            mounted = replace(array or LinearArray(), height_m=height_m)
        scene, frame, notes = scenario_of(facts, mounted, band, Sector())
        require_carrier(scene, array)
    if gains is not None:
        scene = replace(scene, gains=Gains(gains, **extras_of(gains)))
    warn_about(path, [note for note in (*file.notes, *notes) if not is_routine(note)])
    pilots = MeasuredPilots(path, file, (conjugate, element_order), noise_variance, rf_chains)
    knows = region is not None, height_m is not None
    return capture_of(pilots, scene, frame, region or Sector(), *knows)
