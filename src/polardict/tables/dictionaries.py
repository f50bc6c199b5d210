"""Tables about the dictionaries themselves."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from polardict.base.arrays import Real, decibels
from polardict.base.intervals import Row, cells, mean_interval_db, paired_gain_db
from polardict.base.streams import Stream, generator
from polardict.designs.dictionary import Dictionary
from polardict.designs.far_field import far_field_grid
from polardict.designs.scoring import batch_errors, report_positions
from polardict.model.scenario import Scenario
from polardict.quality.quantisation import quantisation_estimate
from polardict.tables.names import THEORY
from polardict.tables.records import Record
from polardict.tables.stored import point_columns

_FLAT_WITHIN_DB = (0.05, 0.1, 0.25)
_THEORY_USERS, _PLANE_WAVE_USERS = 200_000, 2000


def design_row(record: Record) -> Row:
    dictionary, (errors, coherence) = record.dictionary, record.evaluation
    return record.names | {
        "q": dictionary.q,
        "n_curves": dictionary.n_curves,
        "beta": dictionary.beta,
        **cells("nmse_opt_db", mean_interval_db(errors)),
        "coherence": coherence,
        "notes": "; ".join(dictionary.notes),
    }


def designs(records: list[Record], scenes: tuple[Scenario, Scenario], seed: int) -> Iterator[Row]:
    """Each with the gain that as many plane waves have over it, on the same users."""
    known, scene = scenes
    users = report_positions(scene, seed, _PLANE_WAVE_USERS)

    @cache
    def of_plane_waves(size: int) -> Real:
        return batch_errors(scene, Dictionary(far_field_grid(known, size)), users)

    for record in records:
        # Off a line, plane waves take a search of their own, so only a baseline is worth it.
        if not (scene.array.line or record.design == records[0].design != records[-1].design):
            yield design_row(record)
            continue
        own = batch_errors(scene, record.dictionary, users)
        gain = paired_gain_db(own, of_plane_waves(record.size))
        yield design_row(record) | cells("plane_waves_gain_db", gain)


def grids(records: list[Record]) -> list[pd.DataFrame]:
    return [
        pd.DataFrame(record.names | point_columns(record.dictionary.grid))
        for record in records
        if record.dictionary.grid is not None
    ]


def contours(records: list[Record]) -> list[pd.DataFrame]:
    return [
        pd.DataFrame(record.names | record.candidates) for record in records if record.candidates
    ]


def flatness(records: list[Record]) -> Iterator[Row]:
    """How many N_Γ come close to the best, each set against it on the same users."""
    for record in records:
        for within_db in _FLAT_WITHIN_DB if record.candidates else ():
            close = record.candidates["n_curves"][record.candidates["behind_best_db"] <= within_db]
            yield record.names | {
                "candidates": len(record.candidates["n_curves"]),
                "within_db": within_db,
                "count": len(close),
                "n_curves_min": close.min(),
                "n_curves_max": close.max(),
            }


def size_curve(records: list[Record], scene: Scenario | None, seed: int) -> pd.DataFrame:
    own = sorted((r for r in records if r.source != "published"), key=lambda record: record.size)
    if scene is None or scene.array.line is None:
        return pd.DataFrame([*map(design_row, own)])
    sizes = sorted({record.size for record in own})
    positions = scene.distinct_positions(_THEORY_USERS, generator(seed, Stream.REPORT))
    estimates_db = decibels(quantisation_estimate(scene, sizes, positions))
    theory = [
        {"design": THEORY, "size": size, "q": size, "nmse_opt_db": value}
        for size, value in zip(sizes, estimates_db, strict=True)
    ]
    return pd.DataFrame([*map(design_row, own), *theory])


def atoms_needed(curve: pd.DataFrame) -> Iterator[Row]:
    """The Q that reaches each whole dB, interpolated in log Q. Empty outside the sizes measured."""
    measured = curve[curve["design"] != THEORY]["nmse_opt_db"].clip(lower=-60)
    levels_db = np.arange(np.floor(measured.max()), measured.min() - 1e-9, -1)
    for design, rows in curve.groupby("design", sort=False):
        reached_db = np.minimum.accumulate(rows["nmse_opt_db"].to_numpy())
        logs = np.interp(
            -levels_db, -reached_db, np.log(rows["q"].to_numpy()), left=np.nan, right=np.nan
        )
        for level_db, atoms in zip(levels_db, np.ceil(np.exp(logs)), strict=True):
            yield {"design": design, "nmse_opt_db": level_db, "atoms": atoms}
