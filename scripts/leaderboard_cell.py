"""One estimator on one benchmark at one SNR, at its best settings."""

import time
from pathlib import Path

from polardict.estimation.choice import Choice
from polardict.leaderboard.catalogue import BENCHMARKS
from polardict.leaderboard.cells import Entrant, write_cells
from polardict.leaderboard.tuning import BEST_COUNT
from polardict.pipeline.task import run
from polardict.tables import stored


def main(benchmark: str, estimator: str, snr_db: int, dictionaries: list[Path], out: Path) -> None:
    chosen = BENCHMARKS[benchmark]
    made = dict(zip(chosen.dictionaries, map(stored.read_dictionary, dictionaries), strict=False))
    entrant = Entrant(chosen, Choice.of(estimator, BEST_COUNT), made)
    # CPU time, since other jobs may share the node.
    write_cells(out, [entrant.cell(snr_db, chosen.drops, clock=time.process_time)])


run(main)
