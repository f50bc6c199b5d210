"""`best_settings`, at a cost that the largest benchmarks can bear."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from polardict.estimation.calling.choice import Choice
from polardict.estimation.interface import Setup
from polardict.estimation.registry import ESTIMATORS
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.simulation.contenders import COUNTS, best_settings, contender
from polardict.simulation.monte_carlo import measure
from polardict.simulation.observations import Experiment

BEST_COUNT = {"atoms": "best"}
# The size of A at which the registry's efforts hold.
_PAPERS_ENTRIES = Link().measurements * Scenario().array.antennas


def tuned(
    choice: Choice, training: Experiment, setups: Mapping[str, Setup], drops: int
) -> tuple[str, int | None]:
    """P-SIGW takes P-SOMP's dictionary, and walks from its count while `drops` drops gain by it."""
    is_refined = choice.method is ESTIMATORS["psigw"]
    scout = Choice.of("psomp", BEST_COUNT) if is_refined else choice
    size = training.link.measurements * training.scene.array.antennas / _PAPERS_ENTRIES
    scout = replace(scout, method=replace(scout.method, effort=scout.method.effort * max(size, 1)))
    design, atoms = best_settings(scout, training, setups)

    @cache
    def error(count: int) -> float:
        outcome = measure(contender(choice, setups, design, count), training, range(drops))
        return float(outcome.columns["nmse"].mean())

    while is_refined:
        at = COUNTS.index(atoms)
        if (atoms := min(COUNTS[max(at - 1, 0) : at + 2], key=error)) == COUNTS[at]:
            break
    return design, atoms
