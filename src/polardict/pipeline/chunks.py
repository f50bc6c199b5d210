"""Splitting a Monte Carlo's drops among jobs, around the chunks that the store already holds."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

_CHUNK = re.compile(r"(.+)\.drops(\d+)-(\d+)\.parquet")


class Chunks:
    def __init__(self) -> None:
        self._listed: set[Path] = set()
        self._stops: dict[tuple[Path, int], int] = defaultdict(int)

    @staticmethod
    def suffix(drops: range) -> str:
        return f".drops{drops.start}-{drops.stop}"

    def _list(self, directory: Path) -> None:
        self._listed.add(directory)
        for path in directory.glob("*.parquet"):
            if found := _CHUNK.fullmatch(path.name):
                start = directory / found[1], int(found[2])
                self._stops[start] = max(self._stops[start], int(found[3]))

    def cover(self, stem: str, drops: int, per_job: int, block: int) -> Iterator[range]:
        """Ranges from 0 to at least `drops`, which begin and end on multiples of `block`.

        A block of drops is always computed together, so its numbers do not depend on the split.
        """
        series = Path(stem)
        if series.parent not in self._listed:
            self._list(series.parent)
        start = 0
        while start < drops:
            wanted = -(-min(per_job, drops - start) // block) * block
            stop = self._stops.get((series, start), start + wanted)
            yield range(start, stop)
            start = stop
