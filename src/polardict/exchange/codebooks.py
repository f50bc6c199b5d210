"""A user's grid or matrix, made into a `Dictionary`, with a note on everything done to it."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, decibels
from polardict.base.errors import InputError
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.exchange.contents import Contents, point_notes, read_contents
from polardict.exchange.conventions import PLAIN, best_conventions, conventions_of, mended
from polardict.exchange.stamps import other_array_notes
from polardict.model.response import steering
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms

_TEST_USERS = 1000


def _convention_notes(scene: Scenario, matrix: Complex, conjugated: bool) -> tuple[str, ...]:
    """A matrix of another phase sign or antenna order scores clearly better once that is undone."""
    trials = conventions_of(scene.array)
    users = int(np.clip(4e9 / (len(trials) * matrix.size), 100, _TEST_USERS))
    positions = scene.sample_positions(users, generator(0, Stream.DESIGN))
    rows = steering(scene, positions, np.complex64).T
    errors = {
        one: 1 - dense_best_atoms(rows, mended(matrix.T, scene.array, one).T)[0] for one in trials
    }
    notes = []
    for flip, order in best_conventions(errors, PLAIN)[:2]:
        faults, remedies = [], []
        if flip:
            faults.append("the phase sign looks opposite to exp(-j2πr/λ)")
            remedies.append(
                "leave out the conjugate option"
                if conjugated
                else "use --conjugate, or conjugate: true"
            )
        if order != "as_listed":
            looks = order if order == "reversed" else f"like {order}, the faster axis first"
            faults.append(f"the antenna order looks {looks}")
            remedies.append(
                "reverse its rows" if order == "reversed" else "put its rows in the array's order"
            )
        gain_db = float(decibels(errors[PLAIN].mean()) - decibels(errors[flip, order].mean()))
        notes.append(
            f"{', and '.join(faults)}: undoing that scores {gain_db:.1f} dB better; "
            f"{', and '.join(remedies)}"
        )
    return tuple(notes)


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
    notes = contents.notes + other_array_notes(contents.stamp, scene.array)
    if contents.points is not None:
        notes += point_notes(origin, contents.points, scene.array.height_m)
        notes += ("a grid has no phase sign, so conjugate had no effect",) * conjugate
        return Dictionary(contents.points, notes=notes)
    assert contents.matrix is not None
    matrix, repairs = _unit_columns(
        origin, contents.matrix.conj() if conjugate else contents.matrix
    )
    if not matrix.real.any() or not matrix.imag.any():
        notes += ("the matrix is purely real or imaginary: was the other part lost in saving?",)
    notes += repairs + ("the matrix was conjugated",) * conjugate
    return Dictionary(bare_matrix=matrix, notes=notes + _convention_notes(scene, matrix, conjugate))


def load_dictionary(
    path: Path | str, scene: Scenario, *, variable: str | None = None, conjugate: bool = False
) -> Dictionary:
    """Read a grid or a matrix from a file, as people save them.

    Parameters
    ----------
    path
        A .mat, .npy, .npz, HDF5, .parquet, .xlsx or text file. It holds ``(Q, 3)`` or ``(Q, 2)``
        points in metres, named coordinates, or an ``(M, Q)`` matrix, any of them transposed.
    scene
        The array and users that the dictionary is for.
    variable
        The variable, struct or sheet to read, where several could be meant.
    conjugate
        Whether the matrix was made with exp(+j2πr/λ), and so must be conjugated.

    Returns
    -------
    Dictionary
        Its `notes` say what was read, left out or repaired, and what looks wrong.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "grid.csv").write_text("x,y\\n10,0\\n12,3\\n")
    ...     load_dictionary(Path(folder, "grid.csv"), Scenario()).q
    2
    """
    contents = read_contents(Path(path), scene.array, variable)
    return as_dictionary(path, contents, scene, conjugate)
