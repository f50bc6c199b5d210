"""The Monte Carlo that checked settings describe."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import AssumptionWarning, InputError
from polardict.base.targets import resolve
from polardict.config.objects import Settings, arguments, channel_file, recording_of
from polardict.designs.dictionary import Dictionary
from polardict.estimation.interface import Setup
from polardict.estimation.registry import ESTIMATORS, OWN_ESTIMATOR, Method
from polardict.model.combiners.registry import combiner_target
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Source, model_source
from polardict.propagation.recorded import Recorded
from polardict.propagation.registry import CHANNEL_MODELS
from polardict.simulation.atom_count import best_atom_count
from polardict.simulation.monte_carlo import simulate
from polardict.simulation.observations import Experiment, batches
from polardict.simulation.sharing import shared_batches

_OWN_CHANNEL = "polardict.exchange.plugins:channel_source"
_LEVEL_KEYS = ("powers_dbm", "snrs_db")


@dataclass(frozen=True)
class Outcome:
    columns: dict[str, Real]  # a value per drop
    flops: float
    seconds_per_estimate: float
    warnings: tuple[str, ...] = ()


def method_of(entry: Settings) -> Method:
    return OWN_ESTIMATOR if entry.get("function") else ESTIMATORS[entry["name"]]


def targets(settings: Settings, entry: Settings) -> tuple[str, ...]:
    """The ``module:function`` names that `run_drops` will resolve."""
    model = CHANNEL_MODELS.get(settings["channel"]["model"])
    channel = model.target if model else _OWN_CHANNEL
    return method_of(entry).target, channel, combiner_target(settings["link"]["combiner"])[0]


def sources_of(settings: Settings) -> tuple[Source, Source]:
    """Where channels come from: those that methods may learn from, and those that judge them."""
    name = settings["channel"]["model"]
    if name in CHANNEL_MODELS:
        return (model_source(name, **arguments(settings, CHANNEL_MODELS[name].settings)),) * 2
    if channel_file(settings):
        learnt, judged = recording_of(settings).split(settings["seed"])
        return Recorded(learnt.channels, learnt.positions), Recorded(
            judged.channels, judged.positions
        )
    return (resolve(_OWN_CHANNEL)(name),) * 2


def population(experiment: Experiment) -> float:
    """How many different users its drops come from."""
    return len(experiment.source.channels) if isinstance(experiment.source, Recorded) else np.inf


def experiments_of(
    settings: Settings,
    scenes: tuple[Scenario, Scenario],
    *,
    batch: int,
    power_dbm: float | None = None,
    snr_db: float | None = None,
) -> tuple[Experiment, Experiment]:
    """The experiment to learn from and the one to report. `scenes` come from `scenes_of`."""
    experiment = partial(
        Experiment,
        link=Link(**{key: v for key, v in settings["link"].items() if key not in _LEVEL_KEYS}),
        power_dbm=power_dbm,
        snr_db=snr_db,
        realisations=settings["samples"]["realisations"],
        batch=batch,
        **arguments(settings, ("channel.gain_error_db", "channel.phase_error_deg")),
    )
    training, judged = sources_of(settings)
    # No config has a seed this large, so no run ever reports on the training draws.
    return (
        experiment(scene=scenes[0], source=training, seed=settings["seed"] + 2**63),
        experiment(scene=scenes[1], source=judged, seed=settings["seed"]),
    )


def run_drops(
    settings: Settings,
    scenes: tuple[Scenario, Scenario],
    entry: Settings,
    dictionary: Dictionary | None,
    drops: range,
    *,
    batch: int,
    power_dbm: float | None = None,
    snr_db: float | None = None,
    shared: Sequence[Path] = (),
) -> Outcome:
    """One estimator on one dictionary, at one power or else one SNR. See `sharing` for `shared`."""
    method, function = method_of(entry), entry.get("function")
    training, experiment = (
        replace(one, digital=method.digital)
        for one in experiments_of(settings, scenes, batch=batch, power_dbm=power_dbm, snr_db=snr_db)
    )
    if "true paths" in method.needs and experiment.drop(0).paths is None:
        raise InputError(f"{entry['name']} needs the true paths, and channel.model gives only H")
    setup = Setup(scenes[0], experiment.link, dictionary, training.some_channels)
    prepare = partial(resolve(method.target), setup)
    options = {"function": function} if function else arguments(settings, method.settings)
    if options.get("atoms") == "best":
        options["atoms"] = best_atom_count(training, prepare, dictionary, method.effort)
    estimator = prepare(**options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        columns, seconds = simulate(
            experiment,
            estimator,
            shared_batches(experiment, drops, *shared) if shared else batches(experiment, drops),
            sees_truth=method.sees_truth,
            is_bound="se" not in method.gives,
        )
    columns["atoms"] = np.full(len(drops), float(options.get("atoms", "nan")))
    if np.isfinite(population(experiment)):
        # The tables widen their intervals by it; see `few_users_factor`.
        columns["share_of_users"] = np.full(
            len(drops), experiment.link.users / population(experiment)
        )
    estimates = len(drops) * experiment.realisations * experiment.link.users
    causes = {str(warning.message) for warning in caught if warning.category is AssumptionWarning}
    return Outcome(columns, estimator.flops, seconds / estimates, tuple(sorted(causes)))
