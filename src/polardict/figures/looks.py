"""Colours, markers and dashes. Names only, so that planning a run imports no Matplotlib."""

from collections.abc import Collection, Iterator
from itertools import count
from typing import Any

# Okabe and Ito's colours and some of Tol's, which stay apart under colour blindness. Markers and
# dashes do the same in grey.
COLOURS = (
    *("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#882255"),
    *("#E69F00", "#56B4E9", "#332288", "#999933", "#44AA99", "#777777"),
)
MARKERS = "so^DvPX<>ph*d"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)), (0, (1, 3)))
_LIMIT_DASHES = ("--", "-.", (0, (5, 1, 1, 1, 1, 1)), ":")


def look(number: int, is_limit: bool = False) -> dict[str, Any]:
    """Bounds and oracles are numbered apart, and take dashes in place of colours and markers."""
    if is_limit:
        dashes = _LIMIT_DASHES[number % len(_LIMIT_DASHES)]
        return {"color": "0.3", "linestyle": dashes, "zorder": 3}
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def spare_numbers(taken: Collection[int], first: int = 0) -> Iterator[int]:
    """Those of the colours that are left, from the `first` on, and then new pairings."""
    yield from (
        n % len(COLOURS)
        for n in range(first, first + len(COLOURS))
        if n % len(COLOURS) not in taken
    )
    yield from count(len(COLOURS))
