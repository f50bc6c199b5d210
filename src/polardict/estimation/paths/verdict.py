"""Whether one user's pilots refute the model of a few paths on a known array, and how.

The texts hold no numbers, so that a run can gather equal ones.
"""

from polardict.base.arrays import energy
from polardict.estimation.common.assumptions import warn_if_common
from polardict.estimation.paths.background import LEAST_NOISE_SHARE
from polardict.estimation.paths.forecast import Posterior

UNPREDICTED = (
    "paths would not predict pilots that it has not seen: a few paths leave much of the channel "
    "unexplained (see diffuse_share and expected_nmse). Usually the array is uncalibrated, so "
    "first calibrate it or check its gains file. A rich room or a wrong phase sign looks alike"
)
NOISE_TOO_HIGH = (
    "paths leaves a residual far below the noise: the noise variance is too high, and weak paths "
    "may be lost. Give the variance and not the deviation, in Y's own units, or leave it out"
)
NOISE_TOO_LOW = (
    "paths leaves a residual far above the noise: the noise variance is too low. Check its units, "
    "or leave it out"
)
# Phase errors of 13° RMS scatter this share, and cap the NMSE near −15 dB.
_NOTABLE_SHARE = 0.05
# Paths that are too weak to find are diffuse too, but low SNR refutes nothing. So a notable part
# must be this far above the noise, or be most of the channel and more than so many such paths hold.
_TIMES_THE_NOISE, _HIDDEN_PATHS = 1.5, 20
# A stated variance is wrong once it is off by this factor, and by so many standard deviations.
_NOISE_FACTOR, _NOISE_DEVIATIONS = 1.5, 6


def refutation(found: Posterior, stated: float | None) -> str:
    """The warning that this fit calls for, or an empty text. `stated` is in the problem's units."""
    paths, background = found.account.paths, found.account.background
    over_noise, size = background.over_noise, paths.problem.y.size
    is_notable = found.diffuse_share > _NOTABLE_SHARE and over_noise > _TIMES_THE_NOISE
    is_most = found.diffuse_share > 1 / 2 and over_noise * size > _HIDDEN_PATHS * paths.threshold
    if is_notable or is_most:
        return UNPREDICTED
    margin = _NOISE_FACTOR + _NOISE_DEVIATIONS * paths.spare**-0.5
    if not stated or not paths.problem.y.any():
        return ""
    if background.noise > margin * stated:
        return NOISE_TOO_LOW
    left = float(energy(paths.residual.ravel())) / paths.spare
    # Simulated pilots may have no noise at all, and a fit that explains them has lost nothing.
    return NOISE_TOO_HIGH if LEAST_NOISE_SHARE < left < stated / margin else ""


def warn_of(causes: list[str]) -> None:
    """Give those of the users' refutations that are common among them."""
    for cause in (UNPREDICTED, NOISE_TOO_LOW, NOISE_TOO_HIGH):
        warn_if_common([own == cause for own in causes], cause)
