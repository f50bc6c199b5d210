"""Values by dotted key as a `Config`, or one line that names the key and the cause."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from polardict.base.errors import InputError
from polardict.config.curves import CurveEntry
from polardict.config.entries import DesignEntry, EstimatorEntry, nearest
from polardict.config.models import KEYS, Config, nested
from polardict.config.values import shown

_UNIT_HINTS = {
    "array.carrier_ghz": "the unit is GHz, not Hz or MHz",
    "region.phi_max_deg": "it is half the opening, in degrees",
    "link.powers_dbm": "the unit is dBm, not mW",
    "band.bandwidth_ghz": "the unit is GHz, not Hz or MHz",
    "link.snrs_db": "the unit is dB",
    "format_version": "this file needs a newer polardict",
}


def _describe(error: ErrorDetails) -> str:
    names = [part for part in error["loc"] if isinstance(part, str)]
    key, kind, context = ".".join(names), error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        entries: Any = {"dictionary": DesignEntry, "figures": CurveEntry}
        entry = entries.get(names[0], EstimatorEntry)
        return f"{key}: unknown key; did you mean {nearest(names[-1], entry.model_fields)}?"
    if kind == "value_error":
        return f"{key}: {context['error']}"
    if kind in ("greater_than_equal", "less_than_equal"):
        side, limit = ("least", context["ge"]) if "ge" in context else ("most", context["le"])
        hint = f"; {_UNIT_HINTS[key]}" if key in _UNIT_HINTS and side == "most" else ""
        return f"{key}: must be at {side} {limit:,.15g}, not {shown(error['input'])[1:-1]}{hint}"
    causes = {
        "too_short": "needs at least one value",
        "too_long": f"more than the limit of {context.get('max_length')} values",
        "literal_error": f"must be {context.get('expected')}, not {shown(error['input'])}",
        "string_type": f"must be text, not {shown(error['input'])}",
        "model_type": f"must be a name or a section, not {shown(error['input'])}",
    }
    return f"{key}: {causes.get(kind, error['msg'])}"


def typed(values: dict[str, Any]) -> Config:
    try:
        return Config.model_validate(nested(values))
    except ValidationError as error:
        raise InputError(_describe(error.errors()[0])) from None


def changed(config: Config, values: Mapping[str, Any]) -> Config:
    """A copy with these values, which are then `given` too."""
    copy = typed(config.flat() | dict(values))
    copy.forget(set(KEYS) - config.given - values.keys())
    return copy
