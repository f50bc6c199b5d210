"""Warnings and notes for the person at the terminal."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from polardict.base.errors import AssumptionWarning


def tell(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        # Notes quote users' files, which must not steer the terminal.
        text = "".join(c if c.isprintable() or c == "\n" else " " for c in line)
        print(f"{kind}: {text}", file=sys.stderr)


class Notes:
    """All that a command tells: each line once on stderr, and kept for its JSON or its file."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, kind: str, lines: Iterable[str], about: object = None) -> None:
        for line in lines:
            text = f"{about}: {line}" if about else line
            if text not in self.lines:
                self.lines.append(text)
                tell(kind, [text])

    @contextmanager
    def taking_warnings(self) -> Iterator[None]:
        """Python's warnings become single lines too."""

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            self.add("warning", [" ".join(str(message).split())])

        with warnings.catch_warnings(action="always", category=AssumptionWarning):
            warnings.showwarning = show
            yield
