"""The antennas' gains g, learnt from users' pilots y = A·diag(g)·H + n.

Given the channels, the pilots are linear in g. Given g, they show the channels' paths. So the two
are fitted in turn, as in self-calibration (Friedlander and Weiss, IEEE Trans. Antennas Propag.,
1991). A user's known position gives its direct path from the start, whatever the gains. Each
turn also moves the antennas' delays, which count as a part of H here.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from polardict.base.arrays import Complex, Real, apply, blocks, power, with_diagonal
from polardict.base.errors import AssumptionWarning
from polardict.base.parallel import core_count, same_workers, spread
from polardict.estimation.calibration.delays import refitted_delays
from polardict.estimation.calibration.held_out import Check, check
from polardict.estimation.calibration.survey import (
    SAME_PATH,
    User,
    normal_equations,
    strongest_variance,
    users_of,
)
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.fit import PathFitter
from polardict.model.gains import Gains, extras_of
from polardict.model.scenario import Scenario

# Errors of 60° RMS settle in about ten.
_MOST_ROUNDS = 25
# From the whole survey's gains, those of a part settle in one or two.
_MOST_FOLD_ROUNDS = 2
# The rounds end when the gains move by less than this share of their own variance of error.
_SETTLED_SHARE = 0.02
# They go on while a round leaves less than this share of the residual: weaker paths then show.
_FALLING_SHARE = 0.5
# No model of ours holds below this share of a user's power, so no user weighs more than this.
_LEAST_RESIDUAL_SHARE = 1e-6
# With less of the pilots to spare, the residual says too little about the noise.
_LEAST_SPARE_SHARE = 0.1
# Paths are first sought as if this share of the pilots were the gains' doing, as at 45° RMS.
_FIRST_ERROR_SHARE = 0.5
# Whether reflections are worth fitting is tried on this many users.
_TRIAL_USERS = 16
# Handing a task to another process has a cost, so users share one while enough tasks remain.
_USERS_PER_TASK, _FEWEST_TASKS = 4, 16
# Paths describe the channel if they leave less than this share of it.
_MOST_UNEXPLAINED = 0.25


class _Gains(NamedTuple):
    values: Complex  # (M,), of unit mean power
    error_variances: Real  # (M,)
    # By user's row, the `strongest_variance` that its paths left, if they were fitted.
    misfits: Mapping[int, float] = {}
    delays_s: Real | None = None
    # The variance of phase by which the last turn moved them.
    delay_step_rad2: float = 0.0

    def is_near(self, earlier: Complex) -> bool:
        # The square of the angle between them, which ignores a common factor.
        moved = 1 - abs(np.vdot(earlier, self.values) / len(earlier)) ** 2
        return bool(moved + self.delay_step_rad2 < _SETTLED_SHARE * self.error_variances.mean())


def _spare_share(users: list[User]) -> float:
    """The share of the pilots that is left to judge by, once gains and channels are fitted."""
    unknowns = users[0].combiner.shape[1] + sum(user.y.shape[1] + 1 for user in users)
    return float(1 - unknowns / sum(user.y.size for user in users))


def _refitted(scene: Scenario, users: list[User], channels: list[Complex], gains: _Gains) -> _Gains:
    """The posterior of g, given the channels. Its prior is the spread of the gains so far."""
    pairs = zip(users, channels, strict=True)
    left = np.array([power(user.residual(gains.values, h)).mean() for user, h in pairs])
    # The gains could fit a few users exactly, so none counts as better than the median one.
    left = np.maximum(left, np.median(left)) / max(_spare_share(users), _LEAST_SPARE_SHARE)
    variances = np.maximum(left, [max(u.noise_variance, _LEAST_RESIDUAL_SHARE) for u in users])
    weights, mean = variances**-0.5, gains.values.mean()
    spread = gains.values.var() + gains.error_variances.mean()
    channels = [channel * weight for channel, weight in zip(channels, weights, strict=True)]
    targets = [user.y * weight for user, weight in zip(users, weights, strict=True)]
    normal, right = normal_equations(users, channels, targets)
    covariance = np.linalg.inv(with_diagonal(normal, 1 / spread))
    values = covariance @ (right + mean / spread)
    size = power(values).mean()
    delays_s, step_rad2 = refitted_delays(scene, users, channels, targets, values, gains.delays_s)
    return _Gains(values / size**0.5, covariance.diagonal().real / size, {}, delays_s, step_rad2)


def _from_direct_paths(scene: Scenario, users: list[User]) -> _Gains:
    """With its direct path divided out, each user's signal is g, and the rest differs by user."""
    antennas = users[0].combiner.shape[1]
    common = np.zeros((antennas, antennas), complex)
    for user in users:
        assert user.direct is not None
        signals = np.sign(user.direct).conj() * apply(user.combiner.conj().T, user.y)
        common += signals @ signals.conj().T / power(signals).sum()
    leading = linalg.eigh(common, subset_by_index=[antennas - 1] * 2)[1][:, 0]
    gains = _Gains(np.exp(1j * np.angle(leading)), np.ones(antennas))
    for _ in range(_MOST_ROUNDS):
        before, cables = gains.values, scene.with_delays(gains.delays_s).cables
        channels = [user.direct_channel(before, cables) for user in users]
        gains = _refitted(scene, users, channels, gains)
        if gains.is_near(before):
            break
    return gains


def _anchoring(scene: Scenario, users: list[User], fits: list[PathFit]) -> Complex:
    """The smooth phase that moves the fitted direct paths to the users' known positions."""
    total = np.full(scene.array.antennas, 1e-30 + 0j)
    for user, fit in zip(users, fits, strict=True):
        if user.direct is not None and fit.count:
            ratios = user.against_direct(scene, fit)
            likeness = ratios.mean(axis=1)
            path = np.abs(likeness).argmax()
            if abs(likeness[path]) > SAME_PATH:
                total += ratios[path] * likeness[path].conj() * abs(fit.gains[path]) ** 2
    return np.asarray(np.sign(total))


def _paths_of(scene: Scenario, gains: Complex, task: list[tuple[User, float]]) -> list[PathFit]:
    fits = []
    for _, sharing in groupby(task, lambda pair: id(pair[0].combiner)):
        group = list(sharing)
        fitter = PathFitter(scene, group[0][0].combiner * gains)
        fits += [fitter(user.y, variance).fit for user, variance in group]
    return fits


def _from_all_paths(
    scene: Scenario, users: list[User], gains: _Gains, cores: int, rounds: int | None = None
) -> tuple[_Gains, float]:
    """The gains, and the share of the users' signals that their paths leave unexplained."""
    totals = np.array([strongest_variance(user.y) for user in users])
    # Errors of gain are the same on all subcarriers. Taken for white noise, they would give false
    # paths, so each fit is told the variance where the last residual was strongest.
    firsts = zip(users, _FIRST_ERROR_SHARE * totals, strict=True)
    variances = np.array([gains.misfits.get(user.row, first) for user, first in firsts])
    per_task = min(len(users) // _FEWEST_TASKS, _USERS_PER_TASK)
    for _ in range(rounds or _MOST_ROUNDS):
        before, told = gains.values, list(zip(users, variances, strict=True))
        tasks = (told[some] for some in blocks(len(users), per_task))
        fit_some = partial(_paths_of, scene.with_delays(gains.delays_s), before)
        fits = list(chain(*spread(fit_some, tasks, cores)))
        counts = np.array([fit.count for fit in fits])
        channels = [np.asarray(fit.specular) for fit in fits]
        gains = _refitted(scene, users, channels, gains)
        pairs = zip(users, channels, strict=True)
        left = np.array([strongest_variance(user.residual(gains.values, h)) for user, h in pairs])
        left = np.where(counts, left, _FIRST_ERROR_SHARE * variances) + _LEAST_RESIDUAL_SHARE
        is_falling, variances = np.median(left / variances) < _FALLING_SHARE, left
        gains = gains._replace(values=gains.values * _anchoring(scene, users, fits))
        if counts.any() and gains.is_near(before) and not is_falling:
            break
    gains = gains._replace(misfits={u.row: v for u, v in zip(users, variances, strict=True)})
    noise = np.array([user.noise_variance for user in users])
    left = np.where(counts, left, totals)
    return gains, float(np.median((left - noise) / np.maximum(totals - noise, 1e-30)))


def _finished(gains: _Gains) -> Gains:
    """Sizes shrunk towards their mean, since they often differ by less than they are known to."""
    sizes, noise = np.abs(gains.values), gains.error_variances / 2
    spread = max(sizes.var() - noise.mean(), 0)
    sizes = sizes.mean() + (sizes - sizes.mean()) * spread / (spread + noise)
    phases = np.angle(gains.values * gains.values.sum().conj())
    return Gains(sizes / np.sqrt(np.mean(sizes**2)) * np.exp(1j * phases), delays_s=gains.delays_s)


@same_workers()
def checked_gains(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None,
    positions: ArrayLike | None,
    cores: int | None,
) -> tuple[Gains, Check]:
    """`calibrate`, with the figures of its check."""
    users, ideal = users_of(scene, y, A, noise_variance, positions), replace(scene, gains=None)
    from_all_paths = partial(_from_all_paths, ideal, cores=core_count(cores))
    if positions is None:
        first = np.ones(scene.array.antennas, complex) if scene.gains is None else scene.gains
        first = np.asarray(first) / power(first).mean() ** 0.5
        variances = np.full(len(first), _FIRST_ERROR_SHARE)
        start = _Gains(first, variances, delays_s=extras_of(scene.gains)["delays_s"])
        gains, _ = from_all_paths(users, start)
    else:
        gains = _from_direct_paths(ideal, users)
        trial, unexplained = from_all_paths(users[:_TRIAL_USERS], gains)
        if unexplained < _MOST_UNEXPLAINED:
            gains = from_all_paths(users, trial)[0] if users[_TRIAL_USERS:] else trial

    def learn(some: list[User]) -> Gains:
        if not gains.misfits:
            return _finished(_from_direct_paths(ideal, some))
        return _finished(from_all_paths(some, gains, rounds=_MOST_FOLD_ROUNDS)[0])

    # Half of the posterior's variance is in the sizes, which `_finished` may have mended.
    values, least_variance = _finished(gains), gains.error_variances.mean() / 2
    found = check(ideal, users, len(np.asarray(y)), values, least_variance, learn)
    if found.doubt:
        warnings.warn(found.doubt, AssumptionWarning, stacklevel=4)
    return Gains(
        values, found.gain_error_variance, found.wavefront_error_rad2, values.delays_s
    ), found


def calibrate(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    *,
    cores: int | None = None,
) -> Gains:
    """Learn the antennas' complex gains g from the pilots y = A·diag(g)·H + n of several users.

    Blindly, it needs channels of a few paths, and phase errors of up to about 60° RMS. The gains
    are then known only up to a ramp and a curvature of phase, which move positions but do not harm
    channels. With `positions`, errors may have any size, and the channel may be mostly diffuse.

    Where the users agree that the antennas have unequal delays, it learns those too.
    The gains are then checked on users that they were not learnt on, which gives their error.

    Parameters
    ----------
    scene
        The array and the band. Gains that the scenario has already are where a blind search
        starts, and the result replaces them.
    y
        ``(n, P, S)`` pilots in white noise, from users in different places.
    A
        The combiner: ``(P, M)``, or ``(n, P, M)`` for one per user.
    noise_variance
        Of each entry of n, linear: one value, one for each user, or None if it is unknown.
    positions
        ``(n, 3)`` users in the scenario's coordinates, in metres, each with a direct path.
        A user whose position is NaN is left out.
    cores
        How many to use for long work; by default all. The result does not depend on it.

    Returns
    -------
    gains
        `Gains`: an ``(M,)`` array of unit mean power, which knows its own error. Give it to the
        `Scenario`. Or, if its ``delays_s`` are None, estimate with ``A * gains``, and multiply each
        antenna's channel by its gain.

    Warns
    -----
    AssumptionWarning
        If the gains do not predict users that they were not learnt on, or are uncertain.

    Examples
    --------
    >>> from polardict import LinearArray, channels, fit_paths
    >>> scene, rng = Scenario(LinearArray(32, 0.5, 28, 3)), np.random.default_rng(1)
    >>> true = np.exp(2j * np.pi * rng.random(32))
    >>> users = scene.sample_positions(9, rng)
    >>> H = true[:, None] * channels(scene, users).T[..., None]
    >>> A = rng.choice([-1, 1], (16, 32))
    >>> gains = calibrate(scene, A @ H[:8], A, positions=users[:8])
    >>> fit = fit_paths(Scenario(scene.array, gains=gains), A @ H[8], A)
    >>> np.allclose(fit.channel, H[8], rtol=0.01, atol=0)
    True
    """
    return checked_gains(scene, y, A, noise_variance, positions, cores)[0]
