"""Whether one user's pilots refute the model of a few paths on a known array, and how.

The texts hold no numbers, so that a run can gather equal ones.
"""

import numpy as np

from polardict.estimation.common.assumptions import warn_if_common
from polardict.estimation.paths.hypothesis import NOTABLE_SHARE
from polardict.estimation.paths.posterior import Posterior
from polardict.estimation.paths.sensing import LEAST_NOISE

UNPREDICTED = (
    "paths would not predict pilots that it has not seen: a few paths leave much of the channel "
    "unexplained (see diffuse_share and expected_nmse). Usually the array is uncalibrated, so "
    "first calibrate it or check its gains file. A wrong phase sign looks alike, and so does "
    "rich scattering, for which it takes more rows"
)
NOISE_TOO_HIGH = (
    "paths leaves a residual far below the noise: the noise variance is too high, and weak paths "
    "may be lost. Give the variance and not the deviation, in Y's own units, or leave it out"
)
NOISE_TOO_LOW = (
    "paths leaves a residual far above the noise: the noise variance is too low. Check its units, "
    "or leave it out"
)
UNMEASURED = (
    "the combiner A leaves out most antennas, and the channel is too rich to predict them "
    "(see expected_nmse). Measure more of them, or spread them over the whole array"
)
UNSEEN = (
    "the combiner A all but cancels the waves from some of the users' directions, as a part of a "
    "DFT sweep does. Paths from there are missed or misplaced, which expected_nmse allows for. Add "
    "rows that cover them, or narrow the scenario's region"
)
ALIASED = (
    "the combiner A uses antennas so evenly spaced and so far apart that it can hardly tell a "
    "direction from its aliases, which expected_nmse allows for. Space them unevenly, or use more"
)
# Paths that are too weak to find are dense too, but low SNR refutes nothing. So a notable part
# must be this far above the noise, or be most of the channel and more than so many such paths hold.
_TIMES_THE_NOISE, _HIDDEN_PATHS = 1.5, 20


def refutation(found: Posterior, is_stated: bool) -> str:
    """The warning that this fit calls for, or an empty text."""
    one, size = found.hypothesis, found.hypothesis.problem.y.size
    if one.problem.sensing.has_own_aliases:
        return ALIASED
    if one.problem.sensing.unseen_share > NOTABLE_SHARE:
        return UNSEEN
    variances = found.dense_energy * one.problem.sensing.antenna_energies.mean() / found.noise
    is_notable = found.dense_share > NOTABLE_SHARE and variances > _TIMES_THE_NOISE * size
    is_most = found.dense_share > 1 / 2 and variances > _HIDDEN_PATHS * one.threshold
    if (is_notable or is_most) and found.expected_nmse > NOTABLE_SHARE / 2:
        return UNPREDICTED if np.median(one.problem.sensing.antenna_energies) else UNMEASURED
    if not (is_stated and one.stated) or not one.problem.y.any():
        return ""
    # A stated variance is wrong once it is off by half, and by six standard deviations more.
    margin = _TIMES_THE_NOISE + 6 * one.spare**-0.5
    if found.noise > margin * max(one.stated, LEAST_NOISE):
        return NOISE_TOO_LOW
    # Simulated pilots may have no noise at all, and a fit that explains them has lost nothing.
    left = one.residual_energy / one.spare
    return NOISE_TOO_HIGH if LEAST_NOISE < left < one.stated / margin else ""


def warn_of(causes: list[str]) -> None:
    """Give those of the users' refutations that are common among them."""
    for cause in filter(None, dict.fromkeys(causes)):
        warn_if_common([own == cause for own in causes], cause)
