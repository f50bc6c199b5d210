"""The variables of a file by their full names, and the one rule by which one of them is chosen."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.stamps import parse_stamp
from polardict.exchange.formats.variables import Numbers, Unread, Variables, from_parts, long_axes
from polardict.exchange.messages import listed, size_text

_OWNER = r"(_?(pos(itions?)?|loc(ation)?s?|xyz?|coords?|coordinates))?(_m)?"
# What people call things, in lower case.
ROLES = {
    "dictionary": r"w|grid|codebook|dict(ionary)?|atoms",
    "users": rf"(pos(itions?)?_?)?(ues?|users?|rx|ut|ms|receivers?){_OWNER}",
    "antennas": rf"(pos(itions?)?_?)?((bs|tx|rx)_?)?(ants?|antennas?|el(em(ents?)?)?|bs|tx)"
    rf"{_OWNER}|array_pos(itions?)?",
    "channels": r"(h|channels?|cfr|csi)(_?(true|all|f|freq|data|matrix))?",
    "pilots": r"y|pilots|observations?|measurements?",
    "combiner": r"a|combiners?|sensing_matrix",
}
_PARTS = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im", "r": "i", "R": "I"}


def leaf(name: str) -> str:
    return name.rpartition(".")[2]


def role_of(name: str) -> str | None:
    """What the name says that a variable is, or else the name of the struct around it."""
    # Coordinates in several variables go by "ue.x, ue.y", and only their struct tells their role.
    parts = name.partition(",")[0].lower().split(".")[: -1 if "," in name else None]
    for part in reversed(parts):
        for role, pattern in ROLES.items():
            if re.fullmatch(pattern, part):
                return role
    return None


def _partners(name: str) -> Iterator[tuple[str, str]]:
    """If this is a real part: what its imaginary part, and the two together, would be called."""
    parent, own = name.removesuffix(leaf(name)), leaf(name)
    for real, imaginary in _PARTS.items():
        if own.endswith(real):
            stem = own.removesuffix(real)
            partner = parent + stem + imaginary
        elif own.startswith(real) and len(real) > 1:
            stem = own.removeprefix(real)
            partner = parent + imaginary + stem
        else:
            continue
        yield partner, (parent + stem.strip("_")).rstrip(".") or f"{name} + j·{partner}"


def _joined(members: list[Numbers], antennas: int) -> Numbers | None:
    """Vectors of one length side by side, or blocks along the side that is not M, 3 or 2."""
    if any(member.ndim > 2 for member in members):
        return None
    are_vectors = all(member.size in member.shape or member.size == 1 for member in members)
    if are_vectors and len({member.size for member in members}) == 1:
        return np.stack([member.ravel() for member in members])
    if are_vectors:
        return np.concatenate([member.ravel() for member in members])
    blocks = [np.atleast_2d(member) for member in members]
    if len({block.dtype.kind == "c" for block in blocks}) > 1:
        return None
    sides = (antennas,) if blocks[0].dtype.kind == "c" else (3, 2, antennas)
    for side in (*sides, *blocks[0].shape):
        for axis in (0, 1) if side > 3 else (1, 0):
            if all(block.shape[axis] == side for block in blocks):
                return np.concatenate(blocks, axis=1 - axis)
    return None


class Container:
    """Structs give names such as ``s.x``, and cell arrays names such as ``c{2}``."""

    def __init__(self, path: Path, variables: Variables) -> None:
        self.arrays: dict[str, Numbers] = {}
        self.texts: dict[str, str] = {}
        self.unread: dict[str, str] = {}
        # Cell arrays that hold only numbers. Their members are in `arrays` too.
        self.cells: dict[str, list[Numbers]] = {}
        # Arrays that were put together, with the variables that each stands for.
        self.parts: dict[str, list[str]] = {}
        # What each variable was read as, and what else there is to say.
        self.read: dict[str, str] = {}
        self.remarks: list[str] = []
        for name, value in variables.items():
            self._add(name, value)
        self._join_real_and_imaginary_parts()
        self.stamp = parse_stamp(path, self.text("polardict"))
        self.is_dataset = "dataset" in (self.stamp or {})

    def _add(self, name: str, value: Any) -> None:
        if isinstance(value, dict):
            for field, member in value.items():
                self._add(f"{name}.{field}", member)
        elif isinstance(value, list):
            self._add_cell(name, value)
        elif isinstance(value, Unread):
            self.unread[name] = value.what
        elif isinstance(value, str):
            self.texts[name] = value
        elif value.dtype.kind in "fciu" and value.size:
            self.arrays[name] = value

    def _add_cell(self, name: str, members: list[Any]) -> None:
        if members and all(isinstance(m, dict) and m.keys() == members[0].keys() for m in members):
            self._add(name, {field: [m[field] for m in members] for field in members[0]})
            return
        if members and all(isinstance(m, np.ndarray) and m.dtype.kind in "fciu" for m in members):
            if all(member.size == 1 for member in members):
                self.arrays[name] = np.array([member.item() for member in members])
                return
            self.cells[name] = [member for member in members if member.size]
            self.parts[name] = [f"{name}{{{n + 1}}}" for n in range(len(members))]
        for position, member in enumerate(members, 1):
            self._add(f"{name}{{{position}}}", member)

    def _join_real_and_imaginary_parts(self) -> None:
        """Pairs such as ``W_re`` and ``W_im``, or ``realW`` and ``imagW``, also give ``W``."""
        reals = {name: array for name, array in self.arrays.items() if not self.is_complex(name)}
        for name, real in reals.items():
            for partner, whole in _partners(name):
                if (
                    partner in reals
                    and reals[partner].shape == real.shape
                    and whole not in self.arrays
                ):
                    self.arrays[whole] = from_parts(real, reals[partner])
                    self.parts[whole] = [name, partner]

    def join_cells(self, antennas: int, as_users: bool = False) -> None:
        """With `as_users`, cells of one size go along a new first axis."""
        for name, members in self.cells.items():
            if as_users and len({member.shape for member in members}) == 1:
                self.arrays[name] = np.stack([member.squeeze() for member in members])
            elif members and (whole := _joined(members, antennas)) is not None:
                self.arrays[name] = whole

    def text(self, name: str) -> str | None:
        return next((text for full, text in self.texts.items() if leaf(full) == name), None)

    def describe(self, names: Iterable[str] | None = None) -> str:
        """Names with their sizes; by default, of all that the file holds."""
        tails = {name: f" ({what})" for name, what in self.unread.items()}
        tails |= {name: f" {size_text(array.shape)}" for name, array in self.arrays.items()}
        names = (*self.unread, *self.whole()) if names is None else names
        return listed(name + tails.get(name, "") for name in names)

    def whole(self) -> list[str]:
        """The names of the arrays that are no part of another."""
        parts = {part for name in self.parts if name in self.arrays for part in self.parts[name]}
        return [name for name in self.arrays if name not in parts]

    def planes(self) -> list[str]:
        """Those of them that have two or more axes."""
        return [name for name in self.whole() if len(long_axes(self.arrays[name])) > 1]

    def is_complex(self, name: str) -> bool:
        return bool(self.arrays[name].dtype.kind == "c")

    def named(self, name: str) -> str:
        """The full name of the variable that the user asked for."""
        found = [name] if name in self.arrays else [n for n in self.arrays if leaf(n) == name]
        if len(found) != 1:
            raise InputError(
                f"no single numeric variable {name!r}; it holds {self.describe() or 'none'}"
            )
        return found[0]

    def choose(
        self, candidates: Sequence[str], role: str, option: str, given: str | None = None
    ) -> str:
        """The variable `given`, or else the one candidate that is not named as something else.

        `option` ends the message that asks the user to choose.
        """
        if given:
            return self.named(given)
        if not candidates:
            raise InputError(f"found no {role}; it holds {self.describe() or 'no numbers'}")
        left = self.plausible(candidates, role)
        if len(left) > 1:
            raise InputError(f"several variables could be meant ({self.describe(left)}); {option}")
        return left[0]

    def plausible(self, candidates: Sequence[str], role: str) -> list[str]:
        own = [name for name in candidates if role_of(name) == role]
        unnamed = [name for name in candidates if role_of(name) is None]
        # Dictionaries go by any name, so a familiar one is no reason to pass over the others.
        left = own + unnamed if role == "dictionary" else own or unnamed
        return left or list(candidates)

    def account(self) -> tuple[str, ...]:
        """A note on the variables that were read, each as what, and not read; then the remarks."""
        if list(self.arrays) == ["array"]:
            return tuple(self.remarks)
        used = {*self.read, *(part for name in self.read for part in self.parts.get(name, ()))}
        items = [f"{self.describe([n])}{self._made_of(n)} as {it}" for n, it in self.read.items()]
        others = [name for name in (*self.unread, *self.whole()) if name not in used]
        others.sort(key=lambda name: -self.arrays[name].size if name in self.arrays else -np.inf)
        left_out = f"; left out {self.describe(others)}" if others else ""
        return (f"read {'; '.join(items)}{left_out}", *self.remarks)

    def _made_of(self, name: str) -> str:
        if name in self.cells:
            return f" (its {len(self.cells[name])} cells, joined)"
        parts = self.parts.get(name, [])
        return f" (from {' and '.join(parts)})" if parts and parts[0] not in name else ""
