"""The tables of a run, with a column per swept key."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import pandas as pd

from polardict.base.intervals import Row
from polardict.base.sweeps import swept_values
from polardict.config.objects import scenes_of
from polardict.model.scenario import Scenario
from polardict.tables import illustrations, names, stored
from polardict.tables.records import Record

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
    "reference_estimator",
    "metric",
    "unit",
    "claim",
    "where",
    "verdict",
    "note",
    "number",
    "warning",
    "method",
    "origin",
    "citation",
}
_WHOLE = {"size", "q", "n_curves", "users", "candidates", "count", "n_curves_min", "n_curves_max"}


def _frame(rows: Iterable[Row]) -> list[pd.DataFrame]:
    return [pd.DataFrame(list(rows))]


def _scenes(point: Row) -> tuple[Scenario, Scenario]:
    known, judged = scenes_of(point["scene"], stored.read_site(next(iter(point["site"]), None)))
    return known, judged.at_distance(point.get("test_distance_m"))


def _geometry(point: Row, config: Row) -> Parts:
    scene, example = _scenes(point)[0], (point["published"] or {}).get("example_grid")
    outline = {"outline": [illustrations.outline(scene)]}
    if not point["is_papers_model"]:
        return outline
    return outline | {
        "level_curves": list(illustrations.level_curves(scene)),
        "example_grid": [
            illustrations.example_grid(scene, config["readings.level_curves"], example)
        ],
    }


def _dictionaries(point: Row, config: Row) -> Parts:
    # Imported here, so that jobs without intervals are spared SciPy.
    from polardict.tables import dictionaries

    every = [Record(record, config["samples.drops"]) for record in point["records"]]
    # The rest serve only the size curve.
    records = every[: point["configured"]]
    # The theory is of a dictionary that is judged on the region that it was made for.
    region = None if point["test_distance_m"] else _scenes(point)[0]
    curve = dictionaries.size_curve(every, region, config["seed"])
    return {
        "designs": _frame(dictionaries.designs(records, _scenes(point), config["seed"])),
        "grids": dictionaries.grids(records),
        "contours": dictionaries.contours(records),
        "flatness": _frame(dictionaries.flatness(records)),
        "size_curve": [curve],
        "atoms_needed": _frame(dictionaries.atoms_needed(curve)),
    }


def _link(point: Row, config: Row) -> Parts:
    from polardict.tables.claims import claims
    from polardict.tables.performance import performance

    records = [Record(record, config["samples.drops"]) for record in point["records"]]
    parts = {name: _frame(rows) for name, rows in performance(records).items()}
    parts["benchmarks"] = _frame(point["outside"])
    if point["published"]:
        parts["claims"] = _frame(claims(records, _scenes(point)[0], config, point["published"]))
    return parts


def _parts(wanted: Collection[str], point: Row, config: Row) -> Parts:
    for group, gather in (
        (names.GEOMETRY_TABLES, _geometry),
        (names.DICTIONARY_TABLES, _dictionaries),
        (names.LINK_TABLES, _link),
    ):
        if group[0] in wanted:
            return gather(point, config)
    # A scan's rows are stored as they are shown.
    return {name: [pd.DataFrame(stored.read(p)[0]) for p in point["rows"]] for name in wanted}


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


def assemble(wanted: Collection[str], index: list[Row], config: Row) -> dict[str, pd.DataFrame]:
    """One group of tables. `index` lists the stored results of each point of the sweep."""
    parts: Parts = defaultdict(list)
    for point in index:
        for name, own in _parts(wanted, point, config).items():
            parts[name] += [part.assign(**point["swept"]) for part in own if len(part)]
    layouts = names.TABLES | {"timing": names.TIMING_COLUMNS}
    swept = list(swept_values(config["sweep"]))
    return {name: _typed(parts[name], swept, layouts[name]) for name in wanted}
