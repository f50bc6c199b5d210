"""The warning that a poor estimate calls for, with the likely slip."""

import math
import warnings
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, apply, decibels, power
from polardict.base.errors import AssumptionWarning, InputError
from polardict.estimation.calling.choice import Choice
from polardict.estimation.calling.users import Estimation
from polardict.estimation.diagnosis.slips import Diagnosis
from polardict.estimation.interface import Combiner, Estimate, nmse
from polardict.estimation.path_fit import PathFit
from polardict.estimation.registry import ESTIMATORS
from polardict.model.scenario import Scenario

# A fit that forecasts under the first judges other estimates. Those beyond the second have missed.
_JUDGE_DB, _MISSED_DB = -15.0, -4.0


def _on_the_dictionary(
    scene: Scenario, y: Complex, combiners: Combiner, found: Estimate, choice: Choice
) -> str:
    """Whether the user who is explained least has a few clear paths that the atoms have missed."""
    channels = found.channel.reshape(len(y), *found.channel.shape[-2:])
    residual = y - apply(combiners, channels)
    left, whole = (np.nansum(power(one), axis=(1, 2)) for one in (residual, y))
    user = int(np.argmax(left / (whole + 1e-300)))
    try:
        with warnings.catch_warnings(action="ignore"):
            judge = Estimation(scene, y[user], combiners[user % len(combiners)], "paths", None)
            fit = judge.whole(cores=1)
    except InputError:  # Paths cannot be fitted to these pilots, so there is no judge.
        return ""
    is_judge = decibels(fit.expected_nmse) < _JUDGE_DB and not fit.doubtful
    has_atoms_enough = fit.count <= (choice.settings.get("atoms") or np.inf)
    if is_judge and has_atoms_enough and decibels(nmse(channels[user], fit)) > _MISSED_DB:
        return (
            f"{choice.name} misses much of a channel that a few paths explain: the default "
            "dictionary lacks its waves, as it does for very near sources. Give one for the users' "
            "region, or use paths"
        )
    return ""


def _on_paths(scene: Scenario, y: Complex, combiners: Combiner, fit: PathFit) -> str:
    """For a caller in Python, who has no config. A sound fit with delays costs nothing."""
    if not (np.any(fit.doubtful) or np.any(fit.free_gains)):
        return ""
    reading, advice = Diagnosis(scene, y, combiners).best(fit)
    conjugate, order = reading.convention
    ways = ["conjugate y and A"] * conjugate + ["reorder A's columns"] * (order != "as_listed")
    return advice + f". In Python, {' and '.join(ways)}" * bool(ways)


def advise(work: Estimation, found: Any) -> None:
    """From the estimates of all users, or of the first ones."""
    users, choice, advice = math.prod(found.channel.shape[:-2]), work.choice, ""
    given = work.setup.scene, work.y[:users], work.combiners[:users], found
    if choice.method is ESTIMATORS["paths"]:
        advice = _on_paths(*given)
    elif choice.method.uses_dictionary and work.setup.dictionary is None:
        advice = _on_the_dictionary(*given, choice)
    if advice:
        warnings.warn(advice, AssumptionWarning, stacklevel=3)
