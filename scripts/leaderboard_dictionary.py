"""One dictionary of one benchmark."""

from pathlib import Path

from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.pipeline.task import run
from polardict.tables import stored


def main(benchmark: str, design: str, out: Path) -> None:
    chosen = BENCHMARKS[benchmark]
    stored.write_dictionary(out, chosen.dictionaries[design](chosen.scene))


run(main)
