"""Warnings and notes for the person at the terminal."""

import sys
from collections.abc import Iterable


def tell(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(f"{kind}: {line}", file=sys.stderr)
