"""The Monte Carlo that checked settings describe."""

from dataclasses import dataclass

from polardict.base.arrays import Real
from polardict.base.targets import resolve
from polardict.config.objects import Settings, arguments
from polardict.designs.dictionary import Dictionary
from polardict.estimation.pilots import Setup
from polardict.estimation.registry import ESTIMATORS, OWN_ESTIMATOR
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.simulation.monte_carlo import Experiment, simulate


@dataclass(frozen=True)
class Outcome:
    columns: dict[str, Real]  # a value per drop
    flops: float
    seconds_per_estimate: float
    warnings: tuple[str, ...] = ()


def run_drops(
    settings: Settings,
    scenes: tuple[Scenario, Scenario],
    entry: Settings,
    dictionary: Dictionary | None,
    drops: range,
    *,
    batch: int,
    power_dbm: float,
) -> Outcome:
    """One estimator on one dictionary at one power. `scenes` come from `scenes_of`."""
    known, true = scenes
    link = Link(**{key: value for key, value in settings["link"].items() if key != "powers_dbm"})
    function = entry.get("function")
    method = OWN_ESTIMATOR if function else ESTIMATORS[entry["name"]]
    options = {"function": function} if function else arguments(settings, method.settings)
    atoms = (dictionary.grid, dictionary.matrix(known)) if dictionary else (None, None)
    estimator = resolve(method.target)(Setup(known, link, *atoms), **options)
    realisations = settings["samples"]["realisations"]
    experiment = Experiment(
        true, link, power_dbm, realisations, settings["seed"], batch, method.digital
    )
    columns, seconds = simulate(
        experiment,
        estimator,
        drops,
        sees_truth=method.sees_truth,
        is_bound="se" not in method.gives,
    )
    return Outcome(columns, estimator.flops, seconds / (len(drops) * realisations * link.users))
