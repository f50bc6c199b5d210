"""All tables of a run, with a column per swept key."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from polardict.pipeline import store
from polardict.tables import dictionaries, illustrations
from polardict.tables.claims import claims
from polardict.tables.names import TABLES, TIMING_COLUMNS
from polardict.tables.performance import performance
from polardict.tables.records import Record, Row

Parts = dict[str, list[pd.DataFrame]]
_TEXT = {
    "design",
    "size_label",
    "source",
    "notes",
    "estimator",
    "combiner",
    "reference_design",
    "reference_source",
    "metric",
    "unit",
    "claim",
    "where",
    "verdict",
    "note",
}
_WHOLE = {"size", "q", "n_curves", "users", "candidates", "count", "n_curves_min", "n_curves_max"}


def _frame(rows: Iterable[Row]) -> list[pd.DataFrame]:
    return [pd.DataFrame(list(rows))]


def _point_parts(params: Row, index: int) -> Parts:
    point, config = params["points"][index], params["config"]
    scene, _ = store.read_scenes(point)
    records, extra = (
        [Record(d, config["samples.drops"]) for d in point[key]]
        for key in ("dictionaries", "curve")
    )
    curve = dictionaries.size_curve(records + extra, scene, config["seed"])
    parts = {name: _frame(rows) for name, rows in performance(records).items()} | {
        "designs": _frame(map(dictionaries.design_row, records)),
        "grids": dictionaries.grids(records),
        "contours": dictionaries.contours(records),
        "flatness": _frame(dictionaries.flatness(records)),
        "size_curve": [curve],
        "atoms_needed": _frame(dictionaries.atoms_needed(curve)),
    }
    is_compared = index == params["compared"]
    if is_compared:
        parts["claims"] = _frame(claims(records, scene, config, params["published"]))
    if index == params["reference"]:
        example = params["published"]["example_grid"] if is_compared else None
        parts |= {
            "surface": [pd.DataFrame(store.read(path)[0]) for path in params["surface"]],
            "coherence": [pd.DataFrame(store.read(params["coherence"])[0])],
            "outline": [illustrations.outline(scene)],
            "level_curves": list(illustrations.level_curves(scene)),
            "example_grid": [
                illustrations.example_grid(scene, config["readings.level_curves"], example)
            ],
        }
    return {
        name: [part.assign(**point["swept"]) for part in own if len(part)]
        for name, own in parts.items()
    }


def _typed(parts: list[pd.DataFrame], swept: list[str], columns: tuple[str, ...]) -> pd.DataFrame:
    """One table with its declared columns and their types, even when it is empty."""
    table = (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(
        columns=[*swept, *columns]
    )
    for name in columns:
        if name in _TEXT:
            table[name] = table[name].fillna("").astype(str)
        elif name in _WHOLE:
            # Designs without curves leave a gap, which only a float can hold for every reader.
            table[name] = table[name].astype(float if table[name].isna().any() else "int64")
        else:
            table[name] = table[name].astype(
                bool if name in ("uses_dictionary", "borderline") else float
            )
    return table


def assemble(params: Row) -> dict[str, pd.DataFrame]:
    parts: Parts = defaultdict(list)
    for index in range(len(params["points"])):
        for name, own in _point_parts(params, index).items():
            parts[name] += own
    swept = list(params["config"]["sweep"])
    layouts = TABLES | {"timing": TIMING_COLUMNS}
    return {name: _typed(parts[name], swept, columns) for name, columns in layouts.items()}
