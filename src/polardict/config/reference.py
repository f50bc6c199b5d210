"""The commented config, the JSON schema and the reference table, all from the models."""

import json
from typing import Any

from pydantic.fields import FieldInfo

from polardict.config.models import DEFAULTS, KEYS, Config

FIRST_WORDS = "# Settings of polardict. The values below are the defaults"
_HEADER = f"""\
{FIRST_WORDS}, and the paper's scenario.
# Change what you need; any key that you delete keeps its default.
"""


def _field(key: str) -> FieldInfo:
    model: Any = Config
    for name in key.split("."):
        field: FieldInfo = model.model_fields[name]
        model = field.annotation
    return field


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)


def commented_config() -> str:
    lines, current = [_HEADER], ""
    for key, value in DEFAULTS.items():
        section, _, name = key.rpartition(".")
        if section != current:
            lines += ["", f"{section}:"] if section else [""]
            current = section
        setting = f"{'  ' * bool(section)}{name}: {_spelled(value)}"
        lines.append(f"{setting:<32}  # {_field(key).description}")
    return "\n".join(
        [
            *lines,
            "# For example:  studies: {height: {sweep: {array.height_m: [0, 5, 10, 15, 20]}}}",
            "",
        ]
    )


def schema() -> str:
    document = Config.model_json_schema()
    _add_shorthands(document)
    for section, key in (("channel", "model"), ("link", "combiner")):
        name = document["properties"][section]["$ref"].rpartition("/")[2]
        document["$defs"][name]["properties"][key]["type"] = ["string", "object"]
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _add_shorthands(node: Any) -> None:
    """Entries may be plain text, and limits take their JSON Schema names."""
    if isinstance(node, dict):
        if node.get("title", "").endswith("Entry"):
            node["type"] = ["object", "string"]
        for ours, standard in (("ge", "minimum"), ("le", "maximum")):
            if ours in node:
                node[standard] = node.pop(ours)
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        _add_shorthands(child)


def _allowed(field: FieldInfo) -> str:
    choices = getattr(field.annotation, "__args__", ())
    if choices and all(isinstance(choice, str) for choice in choices):
        return ", ".join(f"`{choice}`" for choice in choices)
    limits = {
        n: getattr(m, n)
        for m in field.metadata
        for n in ("ge", "le", "max_length")
        if hasattr(m, n)
    }
    if "ge" in limits:
        return (
            f"{limits['ge']:,g} to {limits['le']:,g}"
            if limits["le"] < 1e6
            else f"{limits['ge']:g} to {limits['le']:,}"
        )
    return f"up to {limits['max_length']} values" if limits else ""


def markdown_table() -> str:
    rows = [
        f"| `{key}` | `{_spelled(DEFAULTS[key])}` | {_allowed(_field(key))} | "
        f"{_field(key).description} |"
        for key in KEYS
    ]
    return "\n".join(["| Key | Default | Allowed | Meaning |", "| --- | --- | --- | --- |", *rows])
