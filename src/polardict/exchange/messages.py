"""How the readers word what they tell."""

from collections.abc import Iterable, Sequence

_MOST_LISTED = 8


def listed(names: Iterable[object]) -> str:
    items = list(map(str, names))
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def size_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1×1"
