"""The store's results for one dictionary, read when first needed."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.intervals import Row
from polardict.designs.dictionary import Dictionary
from polardict.tables import stored


@dataclass(frozen=True)
class Run:
    """One estimator at one power. Its drops are read anew each time, to keep memory flat."""

    estimator: str
    is_bound: bool
    # The column of the level axis, and the value on it.
    level: dict[str, float]
    chunks: list[str]
    # Its name in those files, which may hold others.
    dictionary: str
    drops: int

    @cached_property
    def uses_dictionary(self) -> bool:
        """Only the job knows it of a user's function, since the plan runs none of their code."""
        return bool(stored.read_chunk(self.chunks[0], self.dictionary)[1]["uses_dictionary"])

    @property
    def names(self) -> Row:
        return {"estimator": self.estimator, "uses_dictionary": self.uses_dictionary} | self.level

    def read(self) -> tuple[dict[str, Real], Row]:
        """A value per drop in each column, and the metrics, cost and warnings of the estimator."""
        parts = [stored.read_chunk(chunk, self.dictionary) for chunk in self.chunks]
        columns = {
            name: np.concatenate([p[0][name] for p in parts])[: self.drops] for name in parts[0][0]
        }
        seconds = float(np.median([facts["seconds_per_estimate"] for _, facts in parts]))
        return columns, {
            "flops_per_estimate": parts[0][1]["flops"],
            "microseconds_per_estimate": round(1e6 * seconds, 1),
            "metrics": parts[0][1]["metrics"],
            "warnings": [text for _, facts in parts for text in facts["warnings"]],
        }


class Record:
    def __init__(self, planned: Row, drops: int) -> None:
        self.names: Row = planned["names"]
        self.design, self.size, self.source = (
            self.names[key] for key in ("design", "size", "source")
        )
        self.runs = [Run(**run, drops=drops) for run in planned["runs"]]
        self._planned = planned

    @cached_property
    def dictionary(self) -> Dictionary:
        return stored.read_dictionary(self._planned["files"][0])

    @cached_property
    def candidates(self) -> dict[str, Real]:
        return next((stored.read(path)[0] for path in self._planned["files"][1:]), {})

    @cached_property
    def evaluation(self) -> tuple[Real, float]:
        """NMSE_opt in batches of users that all dictionaries share, and the coherence."""
        name = Path(self._planned["files"][0]).stem
        columns, facts = stored.read_chunk(self._planned["evaluation"], name)
        return columns["error"], facts["coherence"]
