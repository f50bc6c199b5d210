"""Whether the default dictionary lacks a channel's waves, judged by one user's fit of paths."""

import warnings

import numpy as np

from polardict.base.arrays import Complex, apply, decibels, power
from polardict.base.errors import InputError
from polardict.estimation.choice import Choice
from polardict.estimation.estimate import estimate, nmse
from polardict.estimation.interface import Combiner, Estimate
from polardict.model.scenario import Scenario

# A fit that forecasts under the first judges other estimates. Those beyond the second have missed.
_JUDGE_DB, _MISSED_DB = -15.0, -4.0


def dictionary_advice(
    scene: Scenario, y: Complex, combiners: Combiner, found: Estimate, choice: Choice
) -> str:
    """Whether the user who is explained least has a few clear paths that the atoms have missed."""
    channels = found.channel.reshape(len(y), *found.channel.shape[-2:])
    residual = y - apply(combiners, channels)
    left, whole = (np.nansum(power(one), axis=(1, 2)) for one in (residual, y))
    user = int(np.argmax(left / (whole + 1e-300)))
    try:
        with warnings.catch_warnings(action="ignore"):
            fit = estimate(scene, y[user], combiners[user % len(combiners)], diagnose=False)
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
