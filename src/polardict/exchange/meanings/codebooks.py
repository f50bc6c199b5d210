"""A user's grid or matrix, made into a `Dictionary`, with a note on everything done to it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, decibels
from polardict.base.errors import InputError, about
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.exchange.formats.containers import leaf
from polardict.exchange.formats.delimited import Sheet
from polardict.exchange.formats.opening import open_file
from polardict.exchange.formats.stamps import other_array_notes, parse_stamp
from polardict.exchange.meanings.codebook_choice import dictionary_name
from polardict.exchange.meanings.points import Contents, candidates, from_table, from_variable
from polardict.model.array import Array
from polardict.model.conventions import PLAIN, conventions_of, mended
from polardict.model.placement import point_notes
from polardict.model.response import steering
from polardict.model.scenario import Scenario
from polardict.quality.conventions import best_conventions
from polardict.quality.dense import dense_best_atoms

_TEST_USERS = 1000
_CONJUGATE, _REORDER = "use --conjugate, or conjugate: true", "put its rows in the array's order"
_EXPORTED = ("grid", "W", "antenna_positions_m", "positions_m")


def _convention_notes(scene: Scenario, matrix: Complex, conjugated: bool) -> Iterator[str]:
    """A matrix of another phase sign or antenna order scores clearly better once that is undone."""
    trials = conventions_of(scene.array)
    users = int(np.clip(4e9 / (len(trials) * matrix.size), 100, _TEST_USERS))
    positions = scene.sample_positions(users, generator(0, Stream.DESIGN))
    rows = steering(scene, positions, np.complex64).T
    errors = {
        one: 1 - dense_best_atoms(rows, mended(matrix.T, scene.array, one).T)[0] for one in trials
    }
    for flip, order in best_conventions(errors, PLAIN)[:2]:
        slips = {}
        if flip:
            option = "leave out the conjugate option" if conjugated else _CONJUGATE
            slips["the phase sign looks opposite to exp(-j2πr/λ)"] = option
        if order == "reversed":
            slips["the antenna order looks reversed"] = "reverse its rows"
        elif order != "as_listed":
            slips[f"the antenna order looks like {order}, the faster axis first"] = _REORDER
        gain_db = decibels(errors[PLAIN].mean()) - decibels(errors[flip, order].mean())
        faults, remedies = (", and ".join(words) for words in (slips, slips.values()))
        yield f"{faults}: undoing that scores {gain_db:.1f} dB better; {remedies}"


def _unit_columns(matrix: Complex) -> tuple[Complex, tuple[str, ...]]:
    peaks = np.abs(matrix).max(axis=0)
    if not peaks.any():
        raise InputError("the matrix is all zeros")
    notes = []
    if not peaks.all():
        notes.append(f"{np.sum(peaks == 0)} of {len(peaks)} columns are all zero, and were dropped")
    kept = matrix[:, peaks > 0] / peaks[peaks > 0]
    norms = np.linalg.norm(kept, axis=0)
    if np.abs(norms * peaks[peaks > 0] - 1).max() > 1e-4:
        notes.append("the columns were normalised to unit norm")
    return kept / norms, tuple(notes)


def as_dictionary(contents: Contents, scene: Scenario, conjugate: bool) -> Dictionary:
    notes = contents.notes + other_array_notes(contents.stamp, scene.array)
    if contents.points is not None:
        notes += point_notes(contents.points, scene.array.height_m)
        notes += ("a grid has no phase sign, so conjugate had no effect",) * conjugate
        return Dictionary(contents.points, notes=notes)
    assert contents.matrix is not None
    matrix, repairs = _unit_columns(contents.matrix.conj() if conjugate else contents.matrix)
    if not matrix.real.any() or not matrix.imag.any():
        notes += ("the matrix is purely real or imaginary: was the other part lost in saving?",)
    notes += repairs + ("the matrix was conjugated",) * conjugate
    return Dictionary(
        bare_matrix=matrix, notes=(*notes, *_convention_notes(scene, matrix, conjugate))
    )


def _read(path: Path, array: Array, variable: str | None) -> Contents:
    opened = open_file(path, variable)
    if isinstance(opened, Sheet):
        if variable is not None and path.suffix.lower() != ".xlsx":
            unused = f"a table has no variables, so {variable!r} had no effect"
            opened = replace(opened, notes=(unused,))
        stamp = parse_stamp(path, opened.stamp)
        return replace(from_table(opened, array.antennas, array.height_m), stamp=stamp)
    opened.join_cells(array.antennas)
    name = dictionary_name(opened, array, variable)
    contents = from_variable(opened, name, array.antennas, array.height_m)
    # An export's own variables need no comment, but any that were added do.
    is_plain = all(leaf(name) in _EXPORTED for name in chain(*candidates(opened)))
    is_known = bool(opened.stamp) and variable is None and is_plain
    return replace(contents, notes=contents.notes[is_known:], stamp=opened.stamp)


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
    if not isinstance(scene, Scenario):
        raise InputError(f"scene must be a Scenario, not a {type(scene).__name__}")
    with about(path):
        return as_dictionary(_read(Path(path), scene.array, variable), scene, conjugate)
