"""Which axis of an array is which: from the sizes where they decide it, and else from the user."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.containers import size_text
from polardict.exchange.formats.variables import Numbers

_SPELLINGS = {
    "users": r"users?|ues?|samples?|batch|n|k",
    "antennas": r"antennas?|ant|elements?|m",
    "subcarriers": r"subcarriers?|freq(uenc(y|ies)|s)?|f|s",
    "measurements": r"measurements?|pilots?|p",
}


@dataclass(frozen=True)
class Layout:
    """The names of a file's axes that are longer than 1, and of all that are wanted, in order."""

    stored: tuple[str, ...]
    wanted: tuple[str, ...]

    def arrange(self, array: Numbers) -> Numbers:
        missing = tuple(name for name in self.wanted if name not in self.stored)
        full = array.squeeze()[(..., *[np.newaxis] * len(missing))]
        return full.transpose([(self.stored + missing).index(name) for name in self.wanted])

    def restore(self, array: Numbers) -> Numbers:
        """The inverse of `arrange`, for a result whose axes stand for the wanted ones."""
        kept = [name for name in self.wanted if name in self.stored]
        short = array[tuple(slice(None) if name in kept else 0 for name in self.wanted)]
        return np.asarray(short.transpose([kept.index(name) for name in self.stored]))

    def __str__(self) -> str:
        return ",".join(self.stored)


def _typed(text: str, wanted: tuple[str, ...], option: str) -> tuple[str, ...]:
    names = tuple(
        next((name for name in wanted if re.fullmatch(_SPELLINGS[name], word)), word)
        for word in re.findall(r"\w+", text.lower())
    )
    if not names or len(set(names)) < len(names) or not set(names) <= set(wanted):
        raise InputError(f"{option}: {text!r} is not an order of {', '.join(wanted)}")
    return names


def layout_of(
    origin: str,
    shape: tuple[int, ...],
    sizes: Mapping[str, int | None],
    given: str | None,
    option: str,
    usual: Sequence[tuple[str, ...]] = (),
) -> Layout:
    """`sizes` has the wanted axes in order, each with its length if that is known.

    Where several orders fit, and just one of them is `usual`, it is that one.
    """
    wanted, lengths = tuple(sizes), [length for length in shape if length > 1]
    if len(lengths) > len(wanted):
        raise InputError(
            f"{origin} is {size_text(shape)}, with more axes than {', '.join(wanted)}; "
            "keep one index of each other axis, such as time or the user's antennas"
        )
    orders = list(permutations(wanted, len(lengths)))
    if given:
        names = _typed(given, wanted, option)
        if len(names) == len(shape):
            names = tuple(name for name, length in zip(names, shape, strict=True) if length > 1)
        elif len(names) > len(lengths):
            names = tuple(name for name in names if sizes[name] != 1)[: len(lengths)]
        orders = [names] if len(names) == len(lengths) else []

    def fits(order: tuple[str, ...]) -> bool:
        found = dict(zip(order, lengths, strict=True))
        needed = {"antennas", "measurements"} & {name for name in wanted if sizes[name] != 1}
        return needed <= set(order) and all(
            size in (None, found.get(name, 1)) for name, size in sizes.items()
        )

    fitting = [order for order in orders if fits(order)]
    fitting = [order for order in fitting if order in usual] or fitting
    if len(fitting) == 1:
        return Layout(fitting[0], wanted)
    if fitting:
        readings = " or ".join(",".join(order) for order in fitting)
        raise InputError(
            f"{origin} is {size_text(shape)}, so its axes could be {readings}; "
            f"say which with {option}"
        )
    known = " and ".join(f"{size} {name}" for name, size in sizes.items() if size)
    known += " (see array.antennas and band.subcarriers)" * bool(known)
    typed = f" in the order {given} ({option})" if given else ""
    raise InputError(
        f"{origin} is {size_text(shape)}, which does not fit {known or 'its axes'}{typed}"
    )
