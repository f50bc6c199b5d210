"""The index that a table is gathered from: each point of a sweep, and its stored results."""

import re
from collections.abc import Mapping
from itertools import starmap
from typing import Any

from polardict.base.sweeps import Sweep, spelled, steps_of, swept_values


def swept_cells(sweep: Sweep, flat: Mapping[str, Any]) -> dict[str, Any]:
    """A point's value of each swept key. A column has one type, so 4 beside "best" is text."""
    return {
        key: flat[key]
        if len({isinstance(value, str | None) for value in values}) == 1 and flat[key] is not None
        else spelled(flat[key])
        for key, values in swept_values(sweep).items()
    }


def reference_cells(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The point that figures show unless they are against a key: the config's own, or the first."""
    values: dict[str, Any] = {}
    for steps in starmap(steps_of, flat["sweep"].items()):
        values |= next((step for step in steps if step.items() <= flat.items()), steps[0])
    return swept_cells(flat["sweep"], values)


def stored_files(index: list[dict[str, Any]]) -> dict[str, list[str]]:
    """All files that an index names, by the rules' names for their inputs."""
    records = [record for part in index for record in part.get("records", ())]
    found = {
        "site": [path for part in index for path in part["site"]],
        "rows": [path for part in index for path in part.get("rows", ())],
        "dictionaries": [path for record in records for path in record["files"]],
        "evaluations": [record["evaluation"] for record in records],
        "drops": [path for r in records for run in r["runs"] for path in run["chunks"]],
    }
    return {name: sorted(set(paths)) for name, paths in found.items()}


def row_sources(
    table: str, point: dict[str, Any], only: Mapping[str, list[str]], with_nmse_opt: bool
) -> list[Any]:
    """What decides a table's rows at one point of the index, cut to `only` these column values."""

    def is_kept(cells: Mapping[str, Any]) -> bool:
        return all(cells[column] in only[column] for column in only.keys() & cells.keys())

    def names(paths: list[str]) -> list[str]:
        # Their digests. How the Monte Carlo is split into chunks changes no number.
        return sorted({re.findall(r"-(\w{16})\.", path)[-1] for path in paths})

    # The seed moves the users' region only where it splits a file of channels.
    scene = {k: v for k, v in point["scene"].items() if k != "seed" or "channel" in point["scene"]}
    found = [scene, names([*point["site"], *point.get("rows", ())])]
    if table == "example_grid":
        return [*found, (point["published"] or {}).get(table)]
    if table == "benchmarks":
        return [point["outside"]]
    count = None if table in ("size_curve", "atoms_needed") else point.get("configured")
    for record in (r for r in point.get("records", [])[:count] if is_kept(r["names"])):
        files = record["files"] + [record["evaluation"]] * with_nmse_opt
        runs = [run | {"chunks": names(run["chunks"])} for run in record["runs"] if is_kept(run)]
        found.append([record["names"], names(files), runs])
    return found
