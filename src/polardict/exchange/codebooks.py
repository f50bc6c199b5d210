"""A user's grid or matrix, made into a `Dictionary`, with a note on everything done to it."""

from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real, decibels
from polardict.base.errors import InputError
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.exchange.contents import Contents, point_notes, read_contents
from polardict.exchange.stamps import other_array_notes
from polardict.model.response import channels
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms

_TEST_USERS = 1000


def _convention_notes(scene: Scenario, matrix: Complex, conjugated: bool) -> tuple[str, ...]:
    """A matrix of another phase sign or antenna order scores clearly better once that is undone."""
    positions = scene.sample_positions(_TEST_USERS, generator(0, Stream.DESIGN))
    rows = channels(scene, positions, np.complex64).T
    undo = "leave out the conjugate option" if conjugated else "use --conjugate, or conjugate: true"
    sign = ("the phase sign looks opposite to exp(-j2πr/λ)", "the conjugate", undo)
    order = (
        "the antenna order looks reversed",
        "the reversed matrix",
        "reverse its rows, so that y ascends",
    )
    trials = {(sign,): rows.conj(), (order,): rows[:, ::-1], (sign, order): rows[:, ::-1].conj()}
    errors = {slips: 1 - dense_best_atoms(tried, matrix)[0] for slips, tried in trials.items()}
    given = 1 - dense_best_atoms(rows, matrix)[0]
    better = [slips for slips in errors if clearly_lower(errors[slips], given)]
    # Far away, a conjugate is a mirror image, so two slips may explain the same scores.
    best = [s for s in better if not any(clearly_lower(errors[o], errors[s]) for o in better)]
    notes = []
    for slips in [s for s in best if len(s) == 1] or best:
        gain_db = float(decibels(given.mean()) - decibels(errors[slips].mean()))
        faults, mended, remedies = zip(*slips, strict=True)
        notes.append(
            f"{', and '.join(faults)}: {' of '.join(mended)} scores {gain_db:.1f} dB better; "
            f"{', and '.join(remedies)}"
        )
    return tuple(notes)


def clearly_lower(errors: Real, reference: Real) -> bool:
    """By five standard errors on the same users, and by enough to matter."""
    advantage = reference - errors
    least = max(5 * advantage.std() / np.sqrt(len(advantage)), 0.012 * reference.mean(), 1e-5)
    return bool(advantage.mean() > least)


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
