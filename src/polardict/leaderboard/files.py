"""A benchmark's pilots as a file, and the estimates that come back."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from polardict.base.arrays import Complex
from polardict.exchange.writers.arrays import output_kind, require_room
from polardict.exchange.writers.datasets import save_dataset
from polardict.leaderboard.benchmark import Benchmark
from polardict.leaderboard.cells import Cell, cell_of
from polardict.simulation.datasets import Combiners, chunks, first_combiner, size_bytes
from polardict.simulation.scoring import scored


def test_shape(benchmark: Benchmark, quick: bool) -> tuple[int, int, int]:
    """Of H in the test file, which has all users at the lowest SNR, then all at the next."""
    users = len(benchmark.levels(quick)) * benchmark.drop_count(quick) * benchmark.link.users
    return users, benchmark.scene.array.antennas, benchmark.scene.subcarriers


def export(benchmark: Benchmark, path: Path, quick: bool, training: int | None = None) -> int:
    """The test users, or so many `training` users, who take the SNRs in turn. Returns the rows."""
    scene, snrs_db = benchmark.scene, benchmark.levels(quick)
    levels = [benchmark.experiments(snr_db)[not training] for snr_db in snrs_db]
    count = training or test_shape(benchmark, quick)[0]
    combiners: Combiners = "one" if benchmark.one_combiner else "user"
    output_kind(path)
    require_room(path, size_bytes(levels[0], count, combiners))
    groups = [levels] if training else [[level] for level in levels]

    def rows() -> Iterator[dict[str, Any]]:
        for group in groups:
            for chunk in chunks(group, count // len(groups), combiners):
                if (offset_db := benchmark.power_over_snr_db) is not None:
                    chunk["snr_db"] = (chunk.pop("power_dbm") - offset_db).round(9)
                yield chunk

    one = first_combiner(levels[0]) if benchmark.one_combiner else None
    facts = {"name": benchmark.name, "version": benchmark.version, "training": bool(training)}
    save_dataset(path, scene, rows(), count, one, benchmark=facts)
    return count


def cells_of_file(
    benchmark: Benchmark, name: str, estimates: Callable[[slice], Complex], quick: bool
) -> tuple[list[Cell], list[str]]:
    """`estimates` have the `test_shape`. Their cells come with warnings of what looks wrong."""
    tests = {snr_db: benchmark.experiments(snr_db)[1] for snr_db in benchmark.levels(quick)}
    found, slips = scored(estimates, product(tests.values(), range(benchmark.drop_count(quick))))
    return [cell_of(benchmark, name, at, found[test.level]) for at, test in tests.items()], slips
