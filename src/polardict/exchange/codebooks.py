"""A user's grid or matrix, made into a `Dictionary`, with a note on everything done to it."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, decibels
from polardict.base.errors import InputError
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.exchange.contents import Contents, point_notes, read_contents
from polardict.model.response import channels
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms

_SIGN_TEST_USERS = 1000


def _sign_notes(scene: Scenario, matrix: Complex, conjugated: bool) -> tuple[str, ...]:
    """A matrix of the opposite phase sign focuses behind the array: its conjugate scores better."""
    positions = scene.sample_positions(_SIGN_TEST_USERS, generator(0, Stream.DESIGN))
    rows = channels(scene, positions, np.complex64).T
    given, flipped = (1 - dense_best_atoms(r, matrix)[0] for r in (rows, rows.conj()))
    advantage = given - flipped
    gain_db = float(decibels(given.mean()) - decibels(flipped.mean()))
    if gain_db < 0.05 or advantage.mean() < 5 * advantage.std() / np.sqrt(len(advantage)):
        return ()
    remedy = (
        "leave out the conjugate option" if conjugated else "use --conjugate, or conjugate: true"
    )
    return (
        f"the phase sign looks opposite to exp(-j2πr/λ): "
        f"the conjugate scores {gain_db:.1f} dB better; {remedy}",
    )


def _unit_columns(origin: Path | str, matrix: Complex) -> tuple[Complex, tuple[str, ...]]:
    peaks = np.abs(matrix).max(axis=0)
    if not peaks.any():
        raise InputError(f"{origin}: the matrix is all zeros")
    notes = []
    if not peaks.all():
        notes.append(f"{np.sum(peaks == 0)} of {len(peaks)} columns are all zero, and were dropped")
    kept = matrix[:, peaks > 0] / peaks[peaks > 0]
    norms = np.linalg.norm(kept, axis=0)
    if np.abs(norms * peaks[peaks > 0] - 1).max() > 1e-4:
        notes.append("the columns were normalised to unit norm")
    return kept / norms, tuple(notes)


def as_dictionary(
    origin: Path | str, contents: Contents, scene: Scenario, conjugate: bool
) -> Dictionary:
    notes = contents.notes
    made_for = (contents.stamp or {}).get("scenario", {})
    changed = [
        key for key, value in asdict(scene.array).items() if made_for.get(key, value) != value
    ]
    if changed:
        notes += (
            f"it was made for another array: {', '.join(f'{k} = {made_for[k]}' for k in changed)}",
        )
    if contents.points is not None:
        notes += point_notes(origin, contents.points, scene.array.height_m)
        notes += ("a grid has no phase sign, so conjugate had no effect",) * conjugate
        return Dictionary(contents.points, notes=notes)
    assert contents.matrix is not None
    matrix, repairs = _unit_columns(
        origin, contents.matrix.conj() if conjugate else contents.matrix
    )
    notes += repairs + ("the matrix was conjugated",) * conjugate
    return Dictionary(bare_matrix=matrix, notes=notes + _sign_notes(scene, matrix, conjugate))


def load_dictionary(
    path: Path | str, scene: Scenario, *, variable: str | None = None, conjugate: bool = False
) -> Dictionary:
    """Read a grid or a matrix from .mat, .npy, .npz, .parquet or .csv. See the result's `notes`."""
    contents = read_contents(Path(path), scene.array.antennas, scene.array.height_m, variable)
    return as_dictionary(path, contents, scene, conjugate)
