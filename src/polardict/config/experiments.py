"""The Monte Carlo that checked settings describe."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from polardict.base.errors import AssumptionWarning
from polardict.config.objects import Settings, arguments, channel_file, recording_of
from polardict.designs.dictionary import Dictionary
from polardict.estimation.choice import Choice
from polardict.estimation.registry import ESTIMATORS, OWN_ESTIMATOR, Method
from polardict.model.combiners.registry import combiner_target
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.propagation.impairments.registry import switched_on
from polardict.propagation.registry import CHANNEL_MODELS, OWN_CHANNEL
from polardict.simulation.contenders import best_settings, contender, setups_for
from polardict.simulation.metrics.registry import METRICS
from polardict.simulation.monte_carlo import Outcome, measure
from polardict.simulation.observations import Batch, Experiment, experiment_pair

_LEVEL_KEYS = ("powers_dbm", "snrs_db")


def method_of(entry: Settings) -> Method:
    return OWN_ESTIMATOR if entry.get("function") else ESTIMATORS[entry["name"]]


def choice_of(settings: Settings, entry: Settings) -> Choice:
    """For an entry of ``estimation.estimators``."""
    own = arguments(settings, method_of(entry).settings)
    return Choice.of(entry.get("function") or entry["name"], own, entry["name"])


def targets(settings: Settings, entry: Settings) -> tuple[str, ...]:
    """The ``module:function`` names that `run_drops` will resolve."""
    model = CHANNEL_MODELS.get(settings["channel"]["model"])
    return (
        method_of(entry).target,
        model.target if model else OWN_CHANNEL,
        combiner_target(settings["link"]["combiner"])[0],
        *(impairment.target for impairment in switched_on(settings["channel"])),
        *(f"{METRICS[name].module}:observe" for name in settings["estimation"]["metrics"]),
    )


def experiments_of(
    settings: Settings, scenes: tuple[Scenario, Scenario], *, batch: int = 128, **level: float
) -> tuple[Experiment, Experiment]:
    """The experiment to learn from and the one to report, at a ``power_dbm`` or an ``snr_db``."""
    link = Link(**{key: value for key, value in settings["link"].items() if key not in _LEVEL_KEYS})
    channel, model = settings["channel"], settings["channel"]["model"]
    own = arguments(settings, CHANNEL_MODELS[model].settings) if model in CHANNEL_MODELS else {}
    own |= {name: channel[name] for one in switched_on(channel) for name in one.keys}
    model = recording_of(settings) if channel_file(settings) else model
    pair = experiment_pair(
        scenes, link, model, own, settings["samples"]["realisations"], settings["seed"]
    )
    training, judged = (replace(one.at(**level), batch=batch) for one in pair)
    return training, judged


def run_drops(
    settings: Settings,
    scenes: tuple[Scenario, Scenario],
    entry: Settings,
    dictionary: Dictionary | None,
    drops: range,
    *,
    batch: int,
    fill: Callable[[Batch], Batch] | None = None,
    **level: float,
) -> tuple[Outcome, dict[str, Any]]:
    """An estimator on one dictionary at one level, and its cost and warnings."""
    choice = choice_of(settings, entry)
    training, experiment = experiments_of(settings, scenes, batch=batch, **level)
    setups = setups_for(choice, training, {"": dictionary} if dictionary else {})
    chosen = contender(choice, setups, *best_settings(choice, training, setups))
    with warnings.catch_warnings(
        record=True, action="always", category=AssumptionWarning
    ) as caught:
        outcome = measure(chosen, experiment, drops, settings["estimation"]["metrics"], fill)
    estimates = len(drops) * experiment.realisations * experiment.link.users
    causes = {str(warning.message) for warning in caught if warning.category is AssumptionWarning}
    return outcome, {
        "metrics": list(outcome.metrics),
        "uses_dictionary": choice.method.uses_dictionary,
        "flops": chosen.estimator.flops,
        "seconds_per_estimate": outcome.seconds / estimates,
        "warnings": sorted(causes),
    }
