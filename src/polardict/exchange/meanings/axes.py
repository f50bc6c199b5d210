"""Which axis of an array is which: from the sizes where they decide it, and else from the user."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from polardict.base.arrays import blocks
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container
from polardict.exchange.formats.variables import Numbers, derived, long_axes
from polardict.exchange.messages import size_text

# The length of each axis by name, where it is known.
Sizes = Mapping[str, int | None]
CHANNEL_AXES = ("users", "antennas", "subcarriers")
_BLOCK_NUMBERS = 1 << 22
_SPELLINGS = {
    "users": r"users?|ues?|samples?|batch|n|k",
    "antennas": r"antennas?|ant|elements?|m",
    "subcarriers": r"subcarriers?|freq(uenc(y|ies)|s)?|f|s",
    "measurements": r"measurements?|pilots?|p",
}


@dataclass(frozen=True)
class Stack:
    """A variable whose users can be sliced, and then has the `wanted` axes, the users' first."""

    array: Numbers
    # The names of its own axes that are longer than 1.
    stored: tuple[str, ...]
    wanted: tuple[str, ...]
    # Other orders of its axes that the sizes allow, and that would give the same shape.
    rivals: tuple[tuple[str, ...], ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = dict(zip(self.stored, long_axes(self.array), strict=True))
        return tuple(lengths.get(name, 1) for name in self.wanted)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, users: slice) -> Numbers:
        """Without an axis of users, there is one matrix for all."""
        stored = iter(self.stored)
        names = [next(stored) if length > 1 else None for length in self.array.shape]
        part = self.array[tuple(users if name == "users" else slice(None) for name in names)]
        missing = tuple(name for name in self.wanted if name not in self.stored)
        lengths = [length for length, name in zip(part.shape, names, strict=True) if name]
        order = [(self.stored + missing).index(name) for name in self.wanted]
        return part.reshape(lengths + [1] * len(missing)).transpose(order)

    def blocks(self) -> Iterator[slice]:
        """Runs of users that fit in memory."""
        return blocks(len(self), _BLOCK_NUMBERS * len(self) // self.array.size)

    def restore(self, result: Numbers) -> Numbers:
        """A result whose axes stand for the wanted ones, in the file's order."""
        kept = [name for name in self.wanted if name in self.stored]
        short = result[tuple(slice(None) if name in kept else 0 for name in self.wanted)]
        return np.asarray(short.transpose([kept.index(name) for name in self.stored]))


def _parts_axis(container: Container, name: str, axes: str | None, option: str) -> int | None:
    """Where a real array keeps real and imaginary parts: last for Keras, second for PyTorch."""
    data = container.arrays[name]
    pairs = [axis for axis, length in enumerate(data.shape) if length == 2]
    origin, words = f"{name} is {size_text(data.shape)}", re.findall(r"\w+", (axes or "").lower())
    if "parts" in words:
        named = [n for n, length in enumerate(data.shape) if length > 1 or len(words) == data.ndim]
        if (axis := dict(zip(words, named, strict=False)).get("parts")) not in pairs:
            raise InputError(f"{origin}, with no two parts where {option} has them")
        return axis
    if data.ndim < 3 or not pairs or len(words) == data.ndim:
        return None
    several = f"{origin}, so several axes could hold its real and imaginary parts"
    if pairs[1:] and pairs[-1] < data.ndim - 1:
        raise InputError(f"{several}; name that axis parts in {option}")
    if pairs[1:] and 1 in pairs and data.ndim > 3:
        container.remarks.append(f"{several}; unless it is the last, name it parts in {option}")
    return pairs[-1]


def complex_data(container: Container, name: str, axes: str | None, option: str) -> Numbers:
    """A variable that should be complex. `axes` may name the axis of its two parts."""
    data = container.arrays[name]
    if container.is_complex(name):
        return data
    if (axis := _parts_axis(container, name, axes, option)) is None:
        container.remarks.append(f"{name} is purely real: was its imaginary part lost in saving?")
        return derived(data, data.shape, lambda index: data[index].astype(complex))

    def read(index: tuple[slice, ...]) -> Numbers:
        real, imaginary = (data[*index[:axis], part, *index[axis:]] for part in (0, 1))
        return np.asarray(real + 1j * imaginary)

    place = "the last axis" if axis == data.ndim - 1 else f"axis {axis + 1} (counted from 1)"
    container.remarks.append(f"read {place} of {name} as real and imaginary parts")
    return derived(data, data.shape[:axis] + data.shape[axis + 1 :], read)


def _typed(text: str, data: Numbers, sizes: Sizes, option: str) -> tuple[str, ...]:
    """The names of the long axes. People name the others too, or not."""
    names = [
        next((name for name in sizes if re.fullmatch(_SPELLINGS[name], word)), word)
        for word in re.findall(r"\w+", text.lower())
        if word != "parts"
    ]
    if not names or len(set(names)) < len(names) or not set(names) <= set(sizes):
        raise InputError(f"{option}: {text!r} is not an order of {', '.join(sizes)}")
    if len(names) == data.ndim:
        return tuple(name for name, length in zip(names, data.shape, strict=True) if length > 1)
    count = len(long_axes(data))
    return tuple(name for name in names if len(names) == count or sizes[name] != 1)[:count]


def _fits(stack: Stack, sizes: Sizes) -> bool:
    if len(stack.stored) != len(long_axes(stack.array)):
        return False
    # The second axis, of antennas or measurements, is there even if its size is not known.
    has_rows = stack.shape[1] > 1 or sizes[stack.wanted[1]] == 1
    return has_rows and all(
        sizes[n] in (None, size) for n, size in zip(sizes, stack.shape, strict=True)
    )


def stack_of(
    container: Container,
    name: str,
    data: Numbers,
    sizes: Sizes,
    given: str | None,
    option: str,
    usual: Sequence[tuple[str, ...]] = (),
) -> Stack:
    """`sizes` has the wanted axes in order. Of several orders that fit, a `usual` one wins."""
    origin, count = f"{name} is {size_text(data.shape)}", len(long_axes(data))
    if count > len(sizes):
        raise InputError(
            f"{origin}, with more axes than {', '.join(sizes)}; "
            "keep one index of each other axis, such as time or the user's antennas"
        )
    orders = [_typed(given, data, sizes, option)] if given else permutations(sizes, count)
    stacks = [Stack(data, order, tuple(sizes)) for order in orders]
    shapes = {stack.stored: stack.shape for stack in stacks if _fits(stack, sizes)}
    fitting = [order for order in shapes if order in usual] or list(shapes)
    readings = " or ".join(map(",".join, fitting))
    if len(fitting) > 1:
        raise InputError(f"{origin}, so its axes could be {readings}; say which with {option}")
    if not fitting:
        known = " and ".join(f"{size} {axis}" for axis, size in sizes.items() if size)
        known += " (see array.antennas and band.subcarriers)" * bool(known)
        typed = f" in the order {given} ({option})" if given else ""
        raise InputError(f"{origin}, which does not fit {known or 'its axes'}{typed}")
    container.read[name] += f" ({readings})"
    shape = shapes.pop(fitting[0])
    return Stack(data, fitting[0], tuple(sizes), tuple(o for o in shapes if shapes[o] == shape))
