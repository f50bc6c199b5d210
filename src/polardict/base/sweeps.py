"""A sweep maps keys to their values. Keys that move together share one name, as in ``"a, b"``."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from polardict.base.errors import InputError

Sweep = Mapping[str, Sequence[Any]]
# Every run goes along these anyway, so to sweep one is to set it.
LISTED_KEYS = ("link.snrs_db", "link.powers_dbm", "dictionary.sizes")


def keys_of(group: str) -> list[str]:
    return [key.strip() for key in group.split(",")]


def steps_of(group: str, values: Sequence[Any]) -> list[dict[str, Any]]:
    """At each step along one axis, the value of each of its keys."""
    if len(keys := keys_of(group)) == 1:
        return [{keys[0]: value} for value in values]
    for step in values:
        if isinstance(step, str) or not hasattr(step, "__len__") or len(step) != len(keys):
            example = ", ".join(key.rpartition(".")[2] for key in keys)
            raise InputError(f"each step of the sweep must be a list [{example}], not {step}")
    return [dict(zip(keys, step, strict=True)) for step in values]


def swept_values(sweep: Sweep) -> dict[str, list[Any]]:
    """By single key."""
    keys = [key for group in sweep for key in keys_of(group)]
    for key in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"sweep: {key} is named twice")
    return {
        key: [step[key] for step in steps_of(group, values)]
        for group, values in sweep.items()
        for key in keys_of(group)
    }


def combinations(sweep: Sweep) -> list[dict[str, Any]]:
    """Each point's values by single key. An empty sweep has one point."""
    points = product(*(steps_of(group, values) for group, values in sweep.items()))
    return [{key: value for step in steps for key, value in step.items()} for steps in points]


def spelled(value: object) -> str:
    """A swept value as a config spells it."""
    if value is None or str(value) in ("True", "False"):
        return str(value).lower().replace("none", "null")
    return value if isinstance(value, str) else f"{value:.10g}"
