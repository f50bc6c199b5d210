"""The index that a table is gathered from: each point of a sweep, and its stored results."""

from collections.abc import Mapping
from typing import Any


def swept_cells(sweep: Mapping[str, list[Any]], flat: Mapping[str, Any]) -> dict[str, Any]:
    """A point's value of each swept key. A column has one type, so 4 beside "best" is text."""
    return {
        key: flat[key]
        if len({isinstance(value, str | None) for value in values}) == 1 and flat[key] is not None
        else str(flat[key]).replace("None", "null")
        for key, values in sweep.items()
    }


def reference_cells(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The point that figures show unless they are against a key: the config's own, or the first."""
    sweep = flat["sweep"]
    return swept_cells(sweep, {k: flat[k] if flat[k] in v else v[0] for k, v in sweep.items()})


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
