"""One estimator on one benchmark at one SNR, drop by drop: run, or as stored in the package."""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from polardict.base.errors import InputError, one_line
from polardict.base.files import FORMAT_VERSION, require_readable_version, write_text
from polardict.base.parallel import spread
from polardict.designs.dictionary import Dictionary
from polardict.estimation.choice import Choice
from polardict.leaderboard.benchmark import Benchmark
from polardict.leaderboard.tuning import tuned
from polardict.simulation.contenders import Contender, contender, setups_for
from polardict.simulation.monte_carlo import Outcome, measure

STORED = Path(__file__).with_name("results.jsonl")


@dataclass(frozen=True)
class Cell:
    benchmark: str
    version: int
    estimator: str
    snr_db: int
    # Why it could not run. The rest is then empty.
    reason: str = ""
    design: str = ""
    atoms: int | None = None
    seconds_per_estimate: float | None = None
    # Of each drop: its users' mean NMSE, and where the average needs it, ‖H‖² in any unit.
    errors: list[float] = field(default_factory=list)
    energies: list[float] = field(default_factory=list)


def write_cells(path: Path, cells: Iterable[Cell]) -> None:
    """A line of JSON for each, with numbers to four digits."""

    def line(cell: Cell) -> str:
        text = json.dumps({"format_version": FORMAT_VERSION} | asdict(cell))
        short = json.loads(text, parse_float=lambda number: float(f"{float(number):.4g}"))
        return json.dumps(short, separators=(",", ":")) + "\n"

    write_text(path, "".join(map(line, cells)))


def read_cells(path: Path = STORED) -> list[Cell]:
    records = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    for record in records:
        require_readable_version(path, record.pop("format_version"))
    return [Cell(**record) for record in records]


class Entrant:
    """An estimator on a benchmark. It makes each dictionary, and learns, once for all SNRs."""

    def __init__(
        self, benchmark: Benchmark, choice: Choice, made: Mapping[str, Dictionary] | None = None
    ) -> None:
        self._benchmark, self._choice, self._dictionaries = benchmark, choice, dict(made or {})
        self._made: dict[tuple[str, int | None], Contender] = {}

    def _contender(self, snr_db: int, known: Cell | None) -> Contender:
        choice, training = self._choice, self._benchmark.experiments(snr_db)[0]
        names = [known.design] if known else list(self._benchmark.dictionaries)
        names = names[:1] if choice.is_own else names
        for name in set(names) - set(self._dictionaries) if choice.method.uses_dictionary else ():
            self._dictionaries[name] = self._benchmark.dictionaries[name](training.scene)
        offered = {name: self._dictionaries[name] for name in names if name in self._dictionaries}
        setups = setups_for(choice, training, offered)
        few = self._benchmark.drop_count(quick=True)
        settings = (known.design, known.atoms) if known else tuned(choice, training, setups, few)
        if settings not in self._made:
            self._made[settings] = contender(choice, setups, *settings)
        return self._made[settings]

    def cell(
        self,
        snr_db: int,
        drops: int,
        known: Cell | None = None,
        cores: int | None = 1,
        advance: Callable[[int], None] = lambda count: None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> Cell:
        """At the settings of the `known` cell, or else at the best on training draws."""
        benchmark, outcomes = self._benchmark, list[Outcome]()
        cell = Cell(benchmark.name, benchmark.version, self._choice.name, snr_db)
        experiment = benchmark.experiments(snr_db)[1]
        try:
            chosen = self._contender(snr_db, known)

            def work(drop: int) -> Outcome:
                return measure(chosen, experiment, range(drop, drop + 1), clock=clock)

            for outcome in spread(work, range(drops), cores):
                outcomes.append(outcome)
                advance(1)
        except Exception as error:
            if not (isinstance(error, InputError) or self._choice.is_own):
                raise
            advance(drops - len(outcomes))
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            return replace(cell, reason=kind + one_line(error))
        columns = Outcome.joined(outcomes).columns
        if "nmse" not in columns:
            return replace(cell, reason=f"{cell.estimator} has no NMSE")
        # The median leaves out what only a first call pays.
        seconds = float(np.median([one.seconds for one in outcomes])) / benchmark.link.users
        return replace(
            cell,
            design=chosen.design,
            atoms=chosen.atoms,
            seconds_per_estimate=None if self._choice.method.sees_truth else seconds,
            errors=columns["nmse"].tolist(),
            energies=columns["snr"].tolist() if benchmark.ratio_of_means else [],
        )
