"""The Monte Carlo from Python, with no files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from polardict.base.arrays import as_numbers, decibels
from polardict.base.errors import AssumptionWarning, InputError, require_choice, require_count
from polardict.base.intervals import Row
from polardict.base.own_code import Function
from polardict.base.parallel import same_workers
from polardict.base.targets import last_names
from polardict.designs.dictionary import Dictionary, as_dictionary
from polardict.estimation.calling.choice import choices_of
from polardict.estimation.registry import ESTIMATORS
from polardict.model.link import Link
from polardict.model.regions import SAME_SPOT_M, Site
from polardict.model.scenario import Scenario
from polardict.model.twins import FEWEST_PLACES, places, split_site
from polardict.propagation.sources import source_of
from polardict.simulation.driver import Level, run
from polardict.simulation.metrics.registry import METRICS
from polardict.simulation.monte_carlo import metric_module
from polardict.simulation.observations import experiment_pair
from polardict.simulation.usual_dictionaries import usual_dictionaries

_PAPERS_LINK = Link()
_TOO_FEW_PLACES = (
    "the site has too few places to keep some for learning, so estimators are shown the very "
    "positions that they are judged at, in scene.region"
)


def _scenes(
    scene: Scenario, halves: Sequence[Any], users: int, seed: int
) -> tuple[Scenario, Scenario]:
    """The scenario that estimators see, which lists no judged user, and the one to judge in."""
    if not isinstance(site := scene.region, Site):
        return scene, scene
    if halves:
        learnt, judged = (half.positions for half in halves)
        if judged is None:
            return scene, scene
        # The site may be the recording's own, or any other, such as two corners.
        is_judged = KDTree(judged).query(site.positions)[0] < SAME_SPOT_M
        known = learnt if is_judged.any() else site.positions
        return replace(scene, region=Site(known)), scene
    if places(site.positions).max() + 1 < max(FEWEST_PLACES, 2 * users):
        warnings.warn(_TOO_FEW_PLACES, AssumptionWarning, stacklevel=4)
        return scene, scene
    learnt, judged = split_site(site.positions, seed)
    return replace(scene, region=learnt), replace(scene, region=judged)


@same_workers()
def simulate(
    scene: Scenario,
    estimators: Function | Sequence[Function] | Mapping[str, Function] = "paths",
    *,
    link: Link = _PAPERS_LINK,
    channel: Any = "line_of_sight",
    snrs_db: ArrayLike | None = None,
    powers_dbm: ArrayLike | None = None,
    drops: int = 100,
    realisations: int = 6,
    seed: int = 1,
    dictionary: ArrayLike | None = None,
    metric: str = "nmse",
    cores: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Run estimators on the same channels, combiners and noise, as `polardict run` does.

    The same settings and seed give the workflow's numbers. A greedy estimator gets its best
    dictionary and atom count at each level, chosen on other draws, unless you give them.

    Parameters
    ----------
    scene, link
        The array, the users and the band; the pilots. Of a `Site`, estimators see one half, and
        the users come from the other.
    estimators
        Names or functions, as `estimate` takes them. A mapping gives them names of your own.
    channel
        A model as `draw_channels` takes it, or a `Recording`, of which half is learnt from.
    snrs_db, powers_dbm
        The levels: SNRs of one measurement in dB, or else transmit powers in dBm.
    drops, realisations
        Placements of the K users, and combiners and noises for each.
    seed
        Of every draw.
    dictionary
        A `Dictionary`, a grid or a matrix, for the estimators that use one.
    metric
        ``"nmse"``, ``"se"`` or ``"position"``.
    cores, progress
        How many to use, by default all; and whether long work shows a progress bar. Your own
        functions always run in this process.
    **settings
        Keys of the config's ``channel`` and ``estimation`` sections, such as ``atoms=12``.

    Returns
    -------
    table
        The metric's table, with a row for each estimator and level and 95 % intervals. ``gain``
        is that of the first estimator over the row's, on the same draws.

    Examples
    --------
    >>> def mine(y, A):
    ...     return np.linalg.pinv(A) @ y
    >>> table = simulate(Scenario(), [mine, "least_squares"], snrs_db=10, drops=2)
    >>> print(list(table["estimator"]), abs(table["gain"][1]) < 0.01)
    ['mine', 'least_squares'] True
    """
    require_choice("metric", metric, tuple(METRICS))
    if (snrs_db is None) == (powers_dbm is None):
        raise InputError("give either snrs_db or powers_dbm")
    unit, given = ("power_dbm", powers_dbm) if snrs_db is None else ("snr_db", snrs_db)
    levels = as_numbers(unit, np.ravel(given))  # type: ignore[arg-type]
    if not levels.size or np.iscomplexobj(levels):
        raise InputError(f"{unit} must be at least one real number")
    known = last_names(key for method in ESTIMATORS.values() for key in method.settings)
    chosen = {name: settings.pop(name) for name in known if name in settings}
    choices = choices_of(estimators, {"atoms": "best"} | chosen)
    seed, count = require_count("seed", seed, 0), require_count("realisations", realisations)
    halves = channel.split(seed) if hasattr(channel, "channels") else ()
    scenes = _scenes(scene, halves, link.users, seed)
    sources = [source_of(model, **settings) for model in halves or (channel, channel)]
    training, judged = experiment_pair(scenes, link, sources, count, seed)
    every_drop = range(require_count("drops", drops))
    points = [
        Level(training.at(**{unit: at}), judged.at(**{unit: at}), every_drop)
        for at in levels.tolist()
    ]

    def dictionaries() -> dict[str, Dictionary]:
        if dictionary is None:
            return usual_dictionaries(scenes[0], seed)
        return {"given": as_dictionary(scene, dictionary)}

    results = run(
        choices, points, dictionaries, [metric], cores=cores, progress="drops" if progress else ""
    )
    module, rows = metric_module(metric), []
    for level, found in zip(levels, zip(*results, strict=True), strict=True):
        first = found[0].outcome
        for one, outcome in found:
            if not outcome.metrics:
                continue
            names: Row = {"estimator": one.choice.name, "design": one.design, "size": one.size}
            names |= {"uses_dictionary": one.choice.method.uses_dictionary, "power_dbm": np.nan}
            names |= {"snr_db": float(decibels(outcome.shared["snr"].mean())), unit: level}
            own = module.tables(outcome.columns)[metric]
            if outcome is not first and first.metrics and hasattr(module, "gains"):
                gains = module.gains(first.columns, outcome.columns)
                own = [
                    row | {name: gain[name] for name in ("gain", "gain_lo", "gain_hi")}
                    for row, gain in zip(own, gains, strict=True)
                ]
            rows += [names | row for row in own]
    if not rows:
        raise InputError(f"none of these estimators gives the metric {metric}")
    return pd.DataFrame(rows)
