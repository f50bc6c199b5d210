"""YAML or JSON text to a plain tree whose leaves are all text.

YAML's own typing would take ``3e2`` for a word and ``010`` for eight, and would let the last of two
equal keys win. So the models do the typing, and repeated keys are refused here.
"""

import json
import re
from typing import Any

import yaml

from polardict.base.errors import InputError
from polardict.base.number_text import tidy

MOST_BYTES = 1 << 20
MOST_DEPTH = 16
MOST_NODES = 50_000
_NUMBER = re.compile(r"[-+]?(\d{1,100}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


class Quoted(str):
    """Text that stood in quotes. That counts only where no model knows the type, as in ``args``."""


class _BoundedLoader(yaml.SafeLoader):
    """Gives up on deep or long documents while scanning, before they can cost anything."""

    def fetch_more_tokens(self) -> None:
        if self.flow_level + len(self.indents) > MOST_DEPTH:
            raise InputError(f"nested deeper than the limit of {MOST_DEPTH} levels")
        if self.tokens_taken > 2 * MOST_NODES:
            raise InputError(f"more than the limit of {MOST_NODES:,} values")
        super().fetch_more_tokens()


class _Walker:
    def __init__(self) -> None:
        self._nodes = 0

    def plain(self, node: yaml.Node, path: tuple[str, ...], depth: int = 0) -> Any:
        # Anchors can nest and multiply what the scanner saw only once.
        self._nodes += 1
        if depth > MOST_DEPTH or self._nodes > MOST_NODES:
            raise InputError(f"anchors expand past {MOST_DEPTH} levels or {MOST_NODES:,} values")
        if isinstance(node, yaml.ScalarNode):
            text = Quoted(node.value) if node.style else node.value
            return None if node.tag.endswith(":null") else text
        if isinstance(node, yaml.SequenceNode):
            return [self.plain(item, path, depth + 1) for item in node.value]
        tree: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a plain name")
            key = key_node.value.strip()
            if key in tree:
                raise InputError(f"{'.'.join((*path, key))}: duplicate key, again on line {line}")
            value = self.plain(value_node, (*path, key), depth + 1)
            if key == "<<" and isinstance(value, dict):
                merged |= value
            else:
                tree[key] = value
        return merged | tree


def parse(text: str) -> Any:
    """The tree of one YAML or JSON document, or None if it is empty."""
    text = text.replace("\u00a0", " ")
    if text.lstrip().startswith("{"):
        # JSON may be indented with tabs, which YAML forbids; JSON strings hold no bare tab.
        text = text.replace("\t", " ")
    try:
        root = yaml.compose(text, _BoundedLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        cause = str(error.problem)
        if "'\\t'" in cause:
            cause = "a tab, where YAML allows only spaces"
        elif "another document" in cause:
            cause = "a second document; a config is one"
        raise InputError(f"line {line}: not valid YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"line {line}: a control character; is this a text file?") from None
    return None if root is None else _Walker().plain(root, ())


def section(text: str) -> dict[str, Any]:
    """`parse`, for a whole config."""
    if not isinstance(tree := parse(text), dict | None):
        found = json.dumps(tree, ensure_ascii=False)[:40]
        raise InputError(f"expected 'key: value' lines, found {found}")
    return tree or {}


def self_typed(value: Any) -> Any:
    """Whatever is spelt as a number, true or false becomes one, unless it is `Quoted`."""
    if isinstance(value, dict):
        return {key: self_typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(self_typed, value))
    if not isinstance(value, str) or isinstance(value, Quoted):
        return str(value) if isinstance(value, str) else value
    if _NUMBER.fullmatch(digits := tidy(value)):
        return int(digits) if digits.lstrip("+-").isdecimal() else float(digits)
    return {"true": True, "false": False}.get(value.lower(), value)
