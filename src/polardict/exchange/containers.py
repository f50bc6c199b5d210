"""The variables of a file by their full names, and the one rule by which one of them is chosen."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.errors import InputError
from polardict.exchange.formats.variables import Numbers, Unread, Variables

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
_REAL_PARTS = (
    ("real", "imag"),
    ("Real", "Imag"),
    ("re", "im"),
    ("Re", "Im"),
    ("r", "i"),
    ("R", "I"),
)
_MOST_LISTED = 8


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


def listed(names: Iterable[str]) -> str:
    items = list(names)
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def size_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1×1"


class Container:
    """Structs give names such as ``s.x``, and cell arrays names such as ``c{2}``."""

    def __init__(self, path: Path, variables: Variables) -> None:
        self.path = path
        self.arrays: dict[str, Numbers] = {}
        self.texts: dict[str, str] = {}
        self.unread: dict[str, str] = {}
        # Cell arrays that hold only numbers. Their members are in `arrays` too.
        self.cells: dict[str, list[Numbers]] = {}
        # Arrays that were put together, with the variables that each stands for.
        self.parts: dict[str, list[str]] = {}
        for name, value in variables.items():
            self._add(name, value)
        self._join_real_and_imaginary_parts()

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
        for name, real in list(self.arrays.items()):
            parent, own = name.removesuffix(leaf(name)), leaf(name)
            for first, second in _REAL_PARTS:
                if own.endswith(first):
                    stem = own.removesuffix(first)
                    partner = parent + stem + second
                elif own.startswith(first) and len(first) > 1:
                    stem = own.removeprefix(first)
                    partner = parent + second + stem
                else:
                    continue
                imaginary = self.arrays.get(partner)
                whole = (parent + stem.strip("_")).rstrip(".") or f"{name} + j·{partner}"
                if (
                    imaginary is not None
                    and imaginary.shape == real.shape
                    and "c" not in real.dtype.kind + imaginary.dtype.kind
                    and whole not in self.arrays
                ):
                    self.arrays[whole] = real + 1j * imaginary
                    self.parts[whole] = [name, partner]

    def text(self, name: str) -> str | None:
        return next((text for full, text in self.texts.items() if leaf(full) == name), None)

    def describe(self, names: Iterable[str] | None = None) -> str:
        """Names with their sizes; by default, of all that the file holds."""
        if names is None:
            return listed([self.describe([name]) for name in (*self.unread, *self.whole())])
        return listed(
            f"{name} {size_text(self.arrays[name].shape)}"
            if name in self.arrays
            else f"{name} ({self.unread[name]})"
            if name in self.unread
            else name
            for name in names
        )

    def whole(self) -> list[str]:
        """The names of the arrays that are no part of another."""
        parts = {part for name in self.parts if name in self.arrays for part in self.parts[name]}
        return [name for name in self.arrays if name not in parts]

    def named(self, name: str) -> str:
        """The full name of the variable that the user asked for."""
        found = [name] if name in self.arrays else [n for n in self.arrays if leaf(n) == name]
        if len(found) != 1:
            raise InputError(
                f"{self.path}: no single numeric variable {name!r}; "
                f"it holds {self.describe() or 'none'}"
            )
        return found[0]

    def choose(self, candidates: Sequence[str], role: str, option: str) -> str:
        """The one candidate that is left once those named as something else are set aside.

        `option` ends the message that asks the user to choose.
        """
        if not candidates:
            raise InputError(
                f"{self.path}: found no {role}; it holds {self.describe() or 'no numbers'}"
            )
        left = self.plausible(candidates, role)
        if len(left) > 1:
            raise InputError(
                f"{self.path}: several variables could be meant ({self.describe(left)}); {option}"
            )
        return left[0]

    def plausible(self, candidates: Sequence[str], role: str) -> list[str]:
        own = [name for name in candidates if role_of(name) == role]
        unnamed = [name for name in candidates if role_of(name) is None]
        # Dictionaries go by any name, so a familiar one is no reason to pass over the others.
        left = own + unnamed if role == "dictionary" else own or unnamed
        return left or list(candidates)

    def account(self, read: Mapping[str, str]) -> tuple[str, ...]:
        """A note on the variables that were read, each as what, and on those that were not."""
        if list(self.arrays) == ["array"] and len(read) == 1:
            return ()
        used = {*read, *(part for name in read for part in self.parts.get(name, ()))}
        items = [
            f"{self.describe([name])}{self._made_of(name)} as {what}" for name, what in read.items()
        ]
        others = [name for name in (*self.unread, *self.whole()) if name not in used]
        others.sort(key=lambda name: -self.arrays[name].size if name in self.arrays else -np.inf)
        return (
            f"read {'; '.join(items)}" + (f"; left out {self.describe(others)}" if others else ""),
        )

    def _made_of(self, name: str) -> str:
        if name in self.cells:
            return f" (its {len(self.cells[name])} cells, joined)"
        parts = self.parts.get(name, [])
        return f" (from {' and '.join(parts)})" if parts and parts[0] not in name else ""
