"""How the readers word what they tell. Each error is given its file's name in one place."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from polardict.base.errors import InputError

_MOST_LISTED = 8


@contextmanager
def about(origin: object) -> Iterator[None]:
    """Starts each `InputError` with `origin`, unless it already does."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {str(error).removeprefix(f'{origin}: ')}") from None


def listed(names: Iterable[object]) -> str:
    items = list(map(str, names))
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def size_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1×1"
