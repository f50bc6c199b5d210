"""Whether a calibration worked: cross-validation on users that the gains were not learnt on.

Each quarter of the survey is left out in turn, and its users are estimated as new ones would be.
One of a user's paths must then come from the surveyed position, and what the paths leave must be
noise or a room's echoes. Wrong labels, an array that changes and gains that ripple over the band
all fail this one test.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Mask, apply, decibels, energy, power
from polardict.estimation.calibration.survey import SAME_PATH, User, strongest_variance
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.fit import PathFitter
from polardict.estimation.preprocessing.screening import numbered
from polardict.model.gains import Gains
from polardict.model.scenario import Scenario

_FOLDS, _MOST_CHECKED = 4, 16
# A direct path is misplaced if its phases are wrong by this variance, as at 8° RMS, beyond so many
# times the effect of noise. Unresolved echoes and a survey's own errors seldom cause that much.
_MISPLACED_RAD2, _TIMES_THE_NOISE = 0.02, 4
# Paths may leave this share of a channel, or as many noise variances as ten weak paths can hide.
_SCATTERED_SHARE, _HIDDEN_NOISES = 0.03, 120
# Echoes come later than the paths, and differ from user to user. So a residual is the array's doing
# if it has the paths' own spectrum to this likeness, or if this share of it repeats between users.
_SAME_SPECTRUM, _REPEATED_SHARE = 0.93, 0.1
# A few users may be blocked or in a fade. A survey fails if more than this share do.
_MOST_FAILED = 0.25
# An error of this variance is 18° RMS, or −10 dB in every channel.
_MOST_ERROR_VARIANCE = 0.1

_MISPLACED = (
    "Their direct paths do not come from the given positions, so these gains may misplace new "
    "users: check the positions' unit, frame and order"
)
_NO_FIT = (
    "One set of gains does not fit them: check that they have direct paths from the given "
    "positions, and that the array stays the same over the survey and the band"
)
_NO_BLIND_FIT = (
    "One set of gains does not fit them: the phase errors may be too large to learn blindly, or "
    "the room too rich. Give the users' positions"
)


class _Prediction(NamedTuple):
    """Of one user. Powers are shares of its pilots'."""

    residual: float
    noise: float
    # The error of its direct path's phases, and the part of that which noise cannot have caused.
    wavefront_rad2: float
    excess_rad2: float
    # If the paths leave much: that rest on each antenna and tone, against the paths' own phases.
    pattern: Complex | None
    has_paths_spectrum: bool


class Check(NamedTuple):
    """Masks run over the rows of y."""

    checked: Mask
    # Users whose paths leave much of the pilots; and those of them where the array is the cause.
    scattered: Mask
    unfitted: Mask
    misplaced: Mask
    # What the prediction leaves of the pilots, and what the noise alone would.
    residual_db: float
    noise_db: float
    gain_error_variance: float
    wavefront_error_rad2: float
    is_blind: bool

    @property
    def doubt(self) -> str:
        """The warning that it calls for, or an empty text."""
        if not self.checked.any():
            return "calibrate cannot check the gains, so they are uncertain: survey more places"
        is_uncertain = self.gain_error_variance > _MOST_ERROR_VARIANCE
        # Under gains that are mostly error, a misplaced path says nothing about the survey.
        failed = self.unfitted | (self.misplaced & (not is_uncertain))
        if failed.sum() > _MOST_FAILED * self.checked.sum():
            cause = _NO_BLIND_FIT if self.is_blind else _NO_FIT
            return (
                f"calibrate's gains predict users that they were not learnt on only to "
                f"{self.residual_db:.1f} dB, where the noise allows {self.noise_db:.1f} dB, and "
                f"fail for {numbered('user', failed)}. "
                + (cause if self.scattered[failed].mean() > 1 / 2 else _MISPLACED)
            )
        if is_uncertain:
            return (
                f"calibrate leaves the gains uncertain, with an error of "
                f"{decibels(self.gain_error_variance):.1f} dB: it needs more users or "
                "measurements, or a higher SNR. "
                + ("Give the users' positions" if self.is_blind else "Check the positions too")
            )
        return ""


def _misplacement(scene: Scenario, user: User, fit: PathFit) -> tuple[float, float]:
    """The direct path's share of the paths' power, and the variance of its phases' error."""
    seen = np.asarray(fit.visibility) ** 2
    likeness = np.abs(np.vecdot(seen, user.against_direct(scene, fit))) / seen.sum(axis=1)
    # If no path is like the direct one, then the strongest should have been.
    path = likeness.argmax() if likeness.max() > SAME_PATH else 0
    powers = power(fit.gains) * seen.mean(axis=1)
    return powers[path] / powers.sum(), max(1 - likeness[path] ** 2, 0)


def _pattern(user: User, channel: Complex, residual: Complex) -> Complex:
    """Scaled so that the product of two users' patterns is the share of them that repeats."""
    adjoint = user.combiner.conj().T
    pattern = (np.sign(channel).conj() * apply(adjoint, residual)).ravel()
    # Of an error on one antenna, the combiner leaves this share of the power there.
    gram = (user.combiner @ adjoint).ravel()
    kept = energy(user.combiner).sum() ** 2 / len(channel) / energy(gram)
    return np.asarray(pattern / np.sqrt(kept * energy(pattern) + 1e-300))


def _has_spectrum_of(channel: Complex, residual: Complex, noise: float) -> bool:
    own = residual.conj().T @ residual - noise * len(residual) * np.eye(residual.shape[1])
    wanted = channel.conj().T @ channel
    sizes = np.linalg.norm(own) * np.linalg.norm(wanted)
    return bool(np.vdot(own, wanted).real >= _SAME_SPECTRUM * sizes)


def _predicted(ideal: Scenario, learnt: Gains, user: User) -> _Prediction:
    scene, gains = ideal.with_delays(learnt.delays_s), np.asarray(learnt)
    fit = PathFitter(scene, user.combiner * gains)(user.y, user.noise_variance or None).fit
    channel, noise = np.asarray(fit.specular), float(fit.noise_variance)
    if user.direct is not None and not fit.count:
        channel = user.direct_channel(gains, scene.cables)
    residual = user.residual(gains, channel)
    left, wavefront_rad2, excess_rad2 = float(power(residual).mean()), np.nan, np.nan
    if user.direct is not None and fit.count:
        share, wavefront_rad2 = _misplacement(scene, user, fit)
        direct = max((1 - left) * share, 1e-9)
        by_noise = strongest_variance(residual) / (user.y.size * direct)
        excess_rad2 = max(wavefront_rad2 - _TIMES_THE_NOISE * by_noise, 0)
        # Held at the surveyed position, the direct path leaves that much more of the pilots.
        left += direct * wavefront_rad2
    allowed = max(_SCATTERED_SHARE, _HIDDEN_NOISES * noise / user.y.size)
    if not fit.doubtful and fit.diffuse_share <= allowed:
        return _Prediction(left, noise, wavefront_rad2, excess_rad2, None, False)
    pattern = _pattern(user, gains[:, None] * channel, residual)
    is_alike = _has_spectrum_of(channel, residual, noise)
    return _Prediction(left, noise, wavefront_rad2, excess_rad2, pattern, is_alike)


def _repeats(patterns: list[Complex]) -> bool:
    """Whether the mean product of two of them is large."""
    count = len(patterns)
    return count > 1 and bool(
        energy(np.sum(patterns, axis=0)) - energy(np.array(patterns)).sum()
        > _REPEATED_SHARE * count * (count - 1)
    )


def _folds(users: list[User]) -> Iterator[tuple[list[User], list[User]]]:
    """Users to learn from, and others. Repeats at one place would vouch for each other."""
    ranks = np.unique([user.place for user in users], return_inverse=True)[1]
    count = ranks.max() + 1
    # Known places are dealt out over the site. Blindly, neighbours in the file stay together.
    folds = ranks * _FOLDS // count if users[0].direct is None else ranks % _FOLDS
    for fold in np.unique(folds) if count > 1 else ():
        pairs = list(zip(users, folds == fold, strict=True))
        yield [u for u, is_out in pairs if not is_out], [u for u, is_out in pairs if is_out]


def _rough_difference(scene: Scenario, one: Gains, other: Gains) -> float:
    """The variance between two sets of gains, less a common factor, a ramp and a curvature."""
    points = scene.array.positions_m / np.abs(scene.array.positions_m).max()
    smooth = np.column_stack([np.ones(len(points)), points, np.sum(points**2, axis=1)])
    ratios = one * other.conj() * np.vdot(one, other)
    phases = smooth @ np.linalg.lstsq(smooth, np.angle(ratios), rcond=1e-6)[0]
    first_s, second_s = (np.zeros(1) if g.delays_s is None else g.delays_s for g in (one, other))
    of_delays = (2 * np.pi) ** 2 * scene.frequencies_hz.var() * np.var(first_s - second_s)
    return float(1 - abs(np.vdot(one, other * np.exp(1j * phases)) / len(one)) ** 2 + of_delays)


def _wavefront_error_rad2(found: list[_Prediction], gains: Complex, places: int) -> float:
    placed = [(one.wavefront_rad2, one.excess_rad2) for one in found if one.wavefront_rad2 >= 0]
    if not placed:  # The true gains' ramp and curvature then remain unknown.
        return float(2 * np.angle(gains).var() / len(gains))
    # Noise averages out over the survey, but a slip may not. Medians spare a blocked user.
    whole_rad2, excess_rad2 = np.median(placed, axis=0)
    return float(whole_rad2 / places + excess_rad2)


def check(
    scene: Scenario,
    users: list[User],
    rows: int,
    gains: Gains,
    least_variance: float,
    learn: Callable[[list[User]], Gains],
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

    def where(holds: Callable[[_Prediction], bool]) -> Mask:
        return np.isin(np.arange(rows), [row for row, one in found.items() if holds(one)])

    each, scattered = list(found.values()), where(lambda one: one.pattern is not None)
    is_repeated = _repeats([one.pattern for one in each if one.pattern is not None])
    return Check(
        where(lambda one: True),
        scattered,
        scattered if is_repeated else where(lambda one: one.has_paths_spectrum),
        where(lambda one: one.excess_rad2 > _MISPLACED_RAD2),
        float(decibels(np.mean([one.residual for one in each] or np.nan))),
        float(decibels(np.mean([one.noise for one in each] or np.nan))),
        min(max(float(np.mean(variances or 0)), least_variance), 1),
        _wavefront_error_rad2(each, gains, len({user.place for user in users})),
        is_blind=users[0].direct is None,
    )
