"""Whether a calibration worked: cross-validation on users that the gains were not learnt on.

Each quarter of the survey is left out in turn, and its users are estimated as new ones would be.
Their pilots must then be a few paths and noise, with one path from the surveyed position. Wrong
labels, an array that changes and gains that vary over the band all fail this one test.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, decibels, power
from polardict.estimation.paths.fit import PathFitter
from polardict.estimation.screening import numbered
from polardict.estimation.survey import SAME_PATH, User, strongest_variance
from polardict.model.scenario import Scenario

_FOLDS, _MOST_CHECKED = 4, 16
# A direct path is misplaced if its phases are wrong by this variance, as at 8° RMS, beyond so many
# times the effect of noise. Unresolved echoes and a survey's own errors seldom cause that much.
_MISPLACED_RAD2, _TIMES_THE_NOISE = 0.02, 4
# Paths may leave this share of a channel, or as many noise variances as ten weak paths can hide.
_SCATTERED_SHARE, _HIDDEN_NOISES = 0.03, 120
# A few users may be blocked or in a fade. A survey fails if more than this share do.
_MOST_FAILED = 0.25
# An error of this variance is 18° RMS, or −10 dB in every channel.
_MOST_ERROR_VARIANCE = 0.1


class _Prediction(NamedTuple):
    """Of one user. Powers are shares of its pilots'."""

    residual: float
    noise: float
    is_unexplained: bool
    # The error of its direct path's phases, and the part of that which noise cannot have caused.
    wavefront_rad2: float = np.nan
    excess_rad2: float = np.nan


class Check(NamedTuple):
    # The users who were left out, and those of them who failed, among all rows of y.
    checked: Mask
    unexplained: Mask
    misplaced: Mask
    # What the prediction leaves of their pilots, and what the noise alone would.
    residual_db: float
    noise_db: float
    gain_error_variance: float
    wavefront_error_rad2: float
    is_blind: bool

    @property
    def has_failed(self) -> bool:
        # Under gains that are mostly error, a misplaced path says nothing about the survey.
        failed = self.unexplained | self.misplaced & (
            self.gain_error_variance <= _MOST_ERROR_VARIANCE
        )
        return bool(failed.sum() > _MOST_FAILED * self.checked.sum())

    @property
    def doubt(self) -> str:
        """The warning that it calls for, or an empty text."""
        if not self.checked.any():
            return (
                "calibrate cannot check the gains, so they are uncertain: give users at more places"
            )
        if self.has_failed:
            cause = _NO_BLIND_FIT if self.is_blind else _NO_FIT
            cause = _MISPLACED if self.misplaced.sum() > self.unexplained.sum() else cause
            return (
                f"calibrate's gains predict users that they were not learnt on only to "
                f"{self.residual_db:.1f} dB, where the noise allows {self.noise_db:.1f} dB, and "
                f"fail for {numbered('user', self.unexplained | self.misplaced)}. {cause}"
            )
        if self.gain_error_variance > _MOST_ERROR_VARIANCE:
            return (
                f"calibrate leaves the gains uncertain, with an error of "
                f"{decibels(self.gain_error_variance):.1f} dB: it needs more users or "
                "measurements, or a higher SNR. "
                + ("Give the users' positions" if self.is_blind else "Check the positions too")
            )
        return ""


_MISPLACED = (
    "Their direct paths do not come from the given positions, so these gains may misplace new "
    "users: check the positions' unit, frame and order"
)
_NO_FIT = (
    "One set of gains does not fit them: check that they have direct paths from the given "
    "positions, and that the array stays the same over the survey and the band. A rich room fails "
    "alike, though the gains may then be right"
)
_NO_BLIND_FIT = (
    "One set of gains does not fit them: the phase errors may be too large to learn blindly, or "
    "the room rich. Give the users' positions"
)


def _predicted(scene: Scenario, gains: Complex, user: User) -> _Prediction:
    fit = PathFitter(scene, user.combiner * gains)(user.y, user.noise_variance or None)[0]
    residual, noise = user.residual(gains, np.asarray(fit.specular)), float(fit.noise_variance)
    left, allowed = float(power(residual).mean()), _HIDDEN_NOISES * noise / user.y.size
    is_unexplained = bool(fit.doubtful or fit.diffuse_share > max(allowed, _SCATTERED_SHARE))
    if user.direct is None or not fit.count:
        return _Prediction(left, noise, is_unexplained)
    seen = np.asarray(fit.visibility) ** 2
    likeness = np.abs(np.vecdot(seen, user.against_direct(scene, fit))) / seen.sum(axis=1)
    # If no path is like the direct one, then the strongest should have been.
    path = likeness.argmax() if likeness.max() > SAME_PATH else 0
    powers = power(fit.gains) * seen.mean(axis=1)
    direct, wavefront_rad2 = (1 - left) * powers[path] / powers.sum(), 1 - likeness[path] ** 2
    by_noise = strongest_variance(residual) / (user.y.size * max(direct, 1e-9))
    excess_rad2 = max(wavefront_rad2 - _TIMES_THE_NOISE * by_noise, 0)
    # Held at the surveyed position, the direct path leaves that much more of the pilots.
    left += direct * wavefront_rad2
    return _Prediction(left, noise, is_unexplained, wavefront_rad2, excess_rad2)


def _folds(users: list[User]) -> Iterator[tuple[list[User], list[User]]]:
    """Users to learn from, and others. Repeats at one place would vouch for each other."""
    ranks = np.unique([user.place for user in users], return_inverse=True)[1]
    count = ranks.max() + 1
    # Known places are dealt out over the site. Blindly, neighbours in the file stay together.
    folds = ranks * _FOLDS // count if users[0].direct is None else ranks % _FOLDS
    for fold in np.unique(folds) if count > 1 else ():
        pairs = list(zip(users, folds == fold, strict=True))
        yield [u for u, is_out in pairs if not is_out], [u for u, is_out in pairs if is_out]


def _rough_difference(scene: Scenario, one: Complex, other: Complex) -> float:
    """The variance between two sets of gains, less a common factor, a ramp and a curvature."""
    points = scene.array.positions_m / np.abs(scene.array.positions_m).max()
    smooth = np.column_stack([np.ones(len(points)), points, np.sum(points**2, axis=1)])
    ratios = one * other.conj() * np.vdot(one, other)
    phases = smooth @ np.linalg.lstsq(smooth, np.angle(ratios), rcond=1e-6)[0]
    return float(1 - abs(np.vdot(one, other * np.exp(1j * phases)) / len(one)) ** 2)


def check(
    scene: Scenario,
    users: list[User],
    rows: int,
    gains: Complex,
    least_variance: float,
    learn: Callable[[list[User]], Complex],
) -> Check:
    """`learn` gives the gains of some of the users, as all of them gave `gains`."""
    found: dict[int, _Prediction] = {}
    variances = []
    for known, unseen in _folds(users):
        if len(found) < _MOST_CHECKED:
            own = learn(known)
            # The jackknife: how far the gains move tells their error (Shao and Wu, 1989).
            variances.append(_rough_difference(scene, own, gains) * len(known) / len(unseen))
            some = unseen[:: -(-len(unseen) // _MOST_CHECKED)]
            found |= {user.row: _predicted(scene, own, user) for user in some}
    table: Real = np.full((rows, len(_Prediction._fields)), np.nan)
    for row, prediction in found.items():
        table[row] = prediction
    residuals, noises, unexplained, wavefronts_rad2, excesses_rad2 = table.T
    checked, placed = np.isfinite(residuals), np.isfinite(wavefronts_rad2)
    # Without direct paths to go by, the true gains' ramp and curvature remain unknown.
    wavefront_rad2 = 2 * np.angle(gains).var() / len(gains)
    if placed.any():
        # Noise averages out over the survey, but a slip may not. Medians spare a blocked user.
        by_noise = np.median(wavefronts_rad2[placed]) / len({user.place for user in users})
        wavefront_rad2 = by_noise + np.median(excesses_rad2[placed])
    return Check(
        checked,
        unexplained == 1,
        excesses_rad2 > _MISPLACED_RAD2,
        float(decibels(residuals[checked].mean())) if found else np.nan,
        float(decibels(noises[checked].mean())) if found else np.nan,
        min(max(float(np.mean(variances or [0])), least_variance), 1),
        float(wavefront_rad2),
        is_blind=users[0].direct is None,
    )
