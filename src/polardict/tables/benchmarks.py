"""Other people's results, for the runs whose settings are those of their benchmarks."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from polardict.config.models import DEFAULTS
from polardict.config.values import atoms_of
from polardict.estimation.registry import ESTIMATORS
from polardict.tables.paper import published

Flat = Mapping[str, Any]

_PHYSICS = (
    *("array.", "region.", "band.", "channel.", "readings.users_uniform_in"),
    *("link.combiner", "link.noise_at", "link.adc_bits"),
)


def _twin(benchmark: Flat, estimator: str, flat: Flat) -> dict[str, Any] | None:
    """The dictionary on which our estimator is their method, or None if this run has no such."""
    method, dictionary = ESTIMATORS[estimator], benchmark["dictionary"]
    keys = benchmark["settings"] if method.uses_dictionary else method.settings
    is_theirs = all(flat[key] == benchmark["settings"][key] for key in keys)
    if estimator not in flat["estimation.estimators"] or not is_theirs:
        return None
    if not method.uses_dictionary:
        return {}
    sizes = [atoms_of(label, flat["array.antennas"]) for label in flat["dictionary.sizes"]]
    has_it = dictionary["design"] in flat["dictionary.designs"] and dictionary["size"] in sizes
    return dict(dictionary) if has_it else None


def outside_values(flat: Flat) -> Iterator[dict[str, Any]]:
    """Rows of the table ``benchmarks`` for one point of a sweep."""
    snrs_db = flat["link.snrs_db"]
    for benchmark in published()["benchmarks"] if snrs_db else ():
        if "scenario" not in benchmark:
            continue
        theirs = DEFAULTS | benchmark["scenario"]
        if any(flat[key] != theirs[key] for key in flat if key.startswith(_PHYSICS)):
            continue
        for value in benchmark["values"]:
            twin = _twin(benchmark, value["estimator"], flat) if "estimator" in value else {}
            if (
                twin is not None
                and value["measurements"] == flat["link.rf_chains"] * flat["link.pilot_slots"]
                and min(snrs_db) <= value["snr_db"] <= max(snrs_db)
            ):
                in_db = {"nmse_db": 10 * math.log10(value["nmse"])} if "nmse" in value else {}
                yield value | in_db | twin | {"citation": benchmark["source"]}
