"""Octave's default text format: each variable is "# key: value" lines, then its numbers."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from polardict.base.files import read_text
from polardict.exchange.formats.delimited import MOST_BYTES
from polardict.exchange.formats.variables import Budget, Numbers, Unread, Variables

_FIELD = re.compile(r"^# (\w+): *(.*)\n?", re.MULTILINE)
_COMMENT = re.compile(r"^#.*", re.MULTILINE)


def _numbers(text: str) -> Numbers:
    plain = _COMMENT.sub("", text).replace("NA", "nan")
    return np.array(re.sub(r"[(),]", " ", plain).split(), dtype=float)


def _array(kind: str, fields: dict[str, str], body: str, budget: Budget) -> Numbers:
    numbers = _numbers(body)

    def entries(values: Numbers) -> Numbers:
        flat = np.ascontiguousarray(values).ravel()
        return flat.view(complex) if "complex" in kind else flat

    if "range" in kind:
        base, limit, step = numbers[:3]
        count = max(math.floor((limit - base) / step + 1e-10) + 1, 0)
        budget.spend((count,))
        return np.asarray(base + step * np.arange(count)[None])
    if "ndims" in fields:
        axes = int(fields["ndims"])
        return entries(numbers[axes:]).reshape(numbers[:axes].astype(int), order="F")
    shape = int(fields.get("rows", 1)), int(fields.get("columns", 1))
    budget.spend(shape)
    if "sparse" not in kind and "diagonal" not in kind:
        return entries(numbers).reshape(shape)
    matrix = np.zeros(shape, complex if "complex" in kind else float)
    if "diagonal" in kind:
        np.fill_diagonal(matrix, entries(numbers))
    elif numbers.size:
        listed = numbers.reshape(int(fields["nnz"]), -1)
        matrix[tuple(listed[:, :2].T.astype(int) - 1)] = entries(listed[:, 2:])
    return matrix


def _variable(blocks: Iterator[str], block: str, budget: Budget) -> tuple[str, Any]:
    """A block's name and value. The members of a struct or cell array are the blocks after it."""
    name, _, rest = block.partition("\n")
    fields, body = dict(_FIELD.findall(rest)), _FIELD.sub("", rest)
    kind = fields["type"].removeprefix("global ")

    def members(count: int) -> list[tuple[str, Any]]:
        return [_variable(blocks, next(blocks), budget) for _ in range(count)]

    if kind == "cell":
        sizes = _numbers(body) if "ndims" in fields else (fields["rows"], fields["columns"])
        return name, [value for _, value in members(math.prod(map(int, sizes)))]
    if kind in ("struct", "scalar struct", "class"):
        return name, dict(members(int(fields["length"])))
    if "string" in kind:
        return name, body.strip()
    if kind == "function handle":
        # The variables that it captured belong to it, and not to the file.
        members(int(fields.get("length", 0)))
    elif re.search("matrix|scalar|range|bool", kind) and "permutation" not in kind:
        return name, _array(kind, fields, body, budget)
    return name, Unread(f"an Octave {kind}")


def read_octave_text(path: Path, budget: Budget) -> Variables:
    blocks = iter(re.split(r"^# name: ", read_text(path, MOST_BYTES), flags=re.MULTILINE)[1:])
    return dict(_variable(blocks, block, budget) for block in blocks)
