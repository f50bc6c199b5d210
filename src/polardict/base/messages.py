"""Warnings and notes for the person at the terminal."""

import ctypes
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from polardict.base.errors import AssumptionWarning
from polardict.base.files import FORMAT_VERSION


def tell(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        # Notes quote users' files, which must not steer the terminal.
        text = "".join(c if c.isprintable() or c == "\n" else " " for c in line)
        print(f"{kind}: {text}", file=sys.stderr)


def is_routine(note: str) -> bool:
    """Whether a note only says what was read, and so needs no warning."""
    return note.startswith(("read ", "left out the header", "left out column", "left out the text"))


def warn_about(file: object, notes: Iterable[str]) -> None:
    """For the library's callers, who may never look at the notes."""
    for note in notes:
        warnings.warn(f"{file}: {note}", AssumptionWarning, stacklevel=3)


class Notes:
    """All that a command tells: each line once on stderr, and kept for its JSON or its file."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._json: str | None = None

    def add(self, kind: str, lines: Iterable[str], about: object = None) -> None:
        for line in lines:
            text = f"{about}: {line}" if about else line
            if text not in self.lines:
                self.lines.append(text)
                tell(kind, [text])

    def of_file(self, file: object, lines: Iterable[str]) -> None:
        for line in lines:
            self.add("note" if is_routine(line) else "warning", [line], file)

    def answer(self, **facts: Any) -> None:
        """A command's result for scripts, with these notes. `only_json` prints it."""
        stamped = {"format_version": FORMAT_VERSION} | facts | {"notes": self.lines}
        self._json = json.dumps(stamped, indent=2)

    @contextmanager
    def only_json(self) -> Iterator[None]:
        """What a user's code prints, or a program that it starts, goes to standard error."""
        sys.stdout.flush()
        output = os.dup(1)
        os.dup2(2, 1)
        try:
            with redirect_stdout(sys.stderr):
                yield
        finally:
            sys.stdout.flush()
            with suppress(OSError, TypeError):  # Compiled code has a buffer of its own.
                ctypes.CDLL(None).fflush(None)
            os.dup2(output, 1)
            os.close(output)
            if self._json:
                print(self._json)

    @contextmanager
    def taking_warnings(self) -> Iterator[None]:
        """Python's warnings become single lines too."""

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            self.add("warning", [" ".join(str(message).split())])

        with warnings.catch_warnings(action="always", category=AssumptionWarning):
            warnings.showwarning = show
            yield
