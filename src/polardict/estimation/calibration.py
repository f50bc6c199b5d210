"""The antennas' gains g, learnt from users' pilots y = A·diag(g)·H + n.

Given the channels, the pilots are linear in g. Given g, they show the channels' paths. So the two
are fitted in turn, as in self-calibration (Friedlander and Weiss, IEEE Trans. Antennas Propag.,
1991). A user's known position gives its direct path from the start, whatever the gains.
"""

import warnings
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.linalg import blas

from polardict.base.arrays import Complex, Real, apply, as_points, blocks, power
from polardict.base.errors import AssumptionWarning, InputError
from polardict.base.parallel import core_count, same_workers, spread
from polardict.estimation.assumptions import require_enough_pilots
from polardict.estimation.estimate import checked_users
from polardict.estimation.interface import Combiner
from polardict.estimation.paths.fit import PathFitter
from polardict.estimation.paths.result import PathFit
from polardict.model.response import extra_distances, phasors
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths

# Errors of 60° RMS settle in about ten.
_MOST_ROUNDS = 25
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
# A fitted path that correlates this well with a user's direct path is that path.
_SAME_PATH = 0.7
# Whether reflections are worth fitting is tried on this many users.
_TRIAL_USERS = 16
# Handing a task to another process has a cost, so users share one while enough tasks remain.
_USERS_PER_TASK, _FEWEST_TASKS = 4, 16
# Paths describe the channel if they leave less than this share of it.
_MOST_UNEXPLAINED = 0.25
# An error of this variance is 18° RMS, or −10 dB in every channel.
_MOST_ERROR_VARIANCE = 0.1

_UNEXPLAINED = (
    "calibrate found no gains under which a few paths explain the pilots: the phase errors are too "
    "large to learn blindly, the channel is mostly diffuse, the SNR is too low, or the array is "
    "not the scenario's. Give the users' positions"
)
_UNCERTAIN = (
    "calibrate leaves the gains uncertain: it needs more users or measurements, a higher SNR, or "
    "positions in the scenario's own coordinates"
)


class _User(NamedTuple):
    y: Complex  # (P, S), of unit mean power
    combiner: Combiner  # (P, M)
    noise_variance: float  # or zero, if unknown
    direct: Complex | None  # (M, 1 or S): the wave from the user's known position

    def residual(self, gains: Complex, channel: Complex) -> Complex:
        return self.y - apply(self.combiner, gains[:, None] * channel)


class _Gains(NamedTuple):
    values: Complex  # (M,), of unit mean power
    error_variances: Real  # (M,)

    def is_near(self, earlier: Complex) -> bool:
        # The square of the angle between them, which ignores a common factor.
        moved = 1 - abs(np.vdot(earlier, self.values) / len(earlier)) ** 2
        return bool(moved < _SETTLED_SHARE * self.error_variances.mean())


def _spare_share(users: list[_User]) -> float:
    """The share of the pilots that is left to judge by, once gains and channels are fitted."""
    unknowns = users[0].combiner.shape[1] + sum(user.y.shape[1] + 1 for user in users)
    return float(1 - unknowns / sum(user.y.size for user in users))


def _refitted(users: list[_User], channels: list[Complex], gains: _Gains) -> _Gains:
    """The posterior of g, given the channels. Its prior is the spread of the gains so far."""
    pairs = zip(users, channels, strict=True)
    left = np.array([power(user.residual(gains.values, h)).mean() for user, h in pairs])
    # The gains could fit a few users exactly, so none counts as better than the median one.
    left = np.maximum(left, np.median(left)) / max(_spare_share(users), _LEAST_SPARE_SHARE)
    variances = np.maximum(left, [max(u.noise_variance, _LEAST_RESIDUAL_SHARE) for u in users])
    weights, mean = variances**-0.5, gains.values.mean()
    spread = gains.values.var() + gains.error_variances.mean()
    normal = np.eye(len(gains.values), dtype=complex) / spread
    projected = np.full(len(normal), mean / spread)
    # Users who share a combiner count as one, with all their subcarriers side by side.
    for _, sharing in groupby(range(len(users)), lambda k: id(users[k].combiner)):
        group = list(sharing)
        combiner, y = users[group[0]].combiner, np.hstack([users[k].y * weights[k] for k in group])
        channel, adjoint = np.hstack([channels[k] * weights[k] for k in group]), combiner.conj().T
        # Only the upper triangle of Hermitian products is formed, which halves the work.
        normal += (adjoint @ combiner) * blas.zherk(1, channel.T, trans=2)
        projected += np.vecdot(channel, apply(adjoint, y))
    covariance = np.linalg.inv(normal + np.triu(normal, 1).conj().T)
    values = covariance @ projected
    size = power(values).mean()
    return _Gains(values / size**0.5, covariance.diagonal().real / size)


def _direct_channel(user: _User, gains: Complex) -> Complex:
    """The user's direct path, with its best gain on each subcarrier."""
    assert user.direct is not None
    sensed = apply(user.combiner, gains[:, None] * user.direct)
    return np.asarray(user.direct * np.vecdot(sensed.T, user.y.T) / power(sensed).sum(axis=0))


def _from_direct_paths(users: list[_User]) -> _Gains:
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
        before = gains.values
        gains = _refitted(users, [_direct_channel(user, before) for user in users], gains)
        if gains.is_near(before):
            break
    return gains


def _split_half_variance(users: list[_User]) -> float:
    """The error of gains from direct paths, told by how well two halves of the users agree."""
    if len(users) < 2:
        return np.inf
    first, second = (_from_direct_paths(users[half::2]).values for half in (0, 1))
    likeness = abs(np.vdot(first, second)) / len(first)
    return float((1 - likeness) / (1 + likeness))


def _anchoring(scene: Scenario, users: list[_User], fits: list[PathFit]) -> Complex:
    """The smooth phase that moves the fitted direct paths to the users' known positions."""
    total = np.full(scene.array.antennas, 1e-30 + 0j)
    for user, fit in zip(users, fits, strict=True):
        if user.direct is not None and fit.count:
            extra_m = extra_distances(scene.array.positions_m, fit.directions, 1 / fit.ranges)[0]
            middle = user.direct.shape[1] // 2
            ratios = phasors(extra_m * scene.inverse_wavelengths[middle])
            ratios *= np.sign(user.direct[:, middle]).conj()
            likeness = ratios.mean(axis=1)
            path = np.abs(likeness).argmax()
            if abs(likeness[path]) > _SAME_PATH:
                total += ratios[path] * likeness[path].conj() * abs(fit.gains[path]) ** 2
    return np.asarray(np.sign(total))


def _strongest_variance(residual: Complex) -> float:
    """Per measurement, along the spectrum that holds most of a ``(P, S)`` residual."""
    tall = residual if len(residual) > residual.shape[1] else residual.T
    return float(np.linalg.eigvalsh(tall.conj().T @ tall)[-1] / len(residual))


def _paths_of(scene: Scenario, gains: Complex, task: list[tuple[_User, float]]) -> list[PathFit]:
    fits = []
    for _, sharing in groupby(task, lambda pair: id(pair[0].combiner)):
        group = list(sharing)
        fitter = PathFitter(scene, group[0][0].combiner * gains)
        fits += [fitter(user.y, variance)[0] for user, variance in group]
    return fits


def _from_all_paths(
    scene: Scenario, users: list[_User], gains: _Gains, cores: int
) -> tuple[_Gains, float]:
    """The gains, and the share of the users' signals that their paths leave unexplained."""
    totals = np.array([_strongest_variance(user.y) for user in users])
    # Errors of gain are the same on all subcarriers. Taken for white noise, they would give false
    # paths, so each fit is told the variance where the last residual was strongest.
    variances = _FIRST_ERROR_SHARE * totals
    per_task = min(len(users) // _FEWEST_TASKS, _USERS_PER_TASK)
    for _ in range(_MOST_ROUNDS):
        before, told = gains.values, list(zip(users, variances, strict=True))
        tasks = (told[some] for some in blocks(len(users), per_task))
        fits = list(chain(*spread(partial(_paths_of, scene, before), tasks, cores)))
        counts = np.array([fit.count for fit in fits])
        channels = [np.asarray(fit.specular) for fit in fits]
        gains = _refitted(users, channels, gains)
        pairs = zip(users, channels, strict=True)
        left = np.array([_strongest_variance(user.residual(gains.values, h)) for user, h in pairs])
        left = np.where(counts, left, _FIRST_ERROR_SHARE * variances) + _LEAST_RESIDUAL_SHARE
        is_falling, variances = np.median(left / variances) < _FALLING_SHARE, left
        gains = gains._replace(values=gains.values * _anchoring(scene, users, fits))
        if counts.any() and gains.is_near(before) and not is_falling:
            break
    noise = np.array([user.noise_variance for user in users])
    left = np.where(counts, left, totals)
    return gains, float(np.median((left - noise) / np.maximum(totals - noise, 1e-30)))


def _finished(gains: _Gains) -> Complex:
    """Sizes shrunk towards their mean, since they often differ by less than they are known to."""
    sizes, noise = np.abs(gains.values), gains.error_variances / 2
    spread = max(sizes.var() - noise.mean(), 0)
    sizes = sizes.mean() + (sizes - sizes.mean()) * spread / (spread + noise)
    phases = np.angle(gains.values * gains.values.sum().conj())
    return np.asarray(sizes / np.sqrt(np.mean(sizes**2)) * np.exp(1j * phases))


def _direct_waves(scene: Scenario, positions: ArrayLike, users: int) -> list[Complex]:
    points = as_points("positions", positions)
    if len(points) != users:
        raise InputError(f"positions must be (n, 3) with y's n = {users}, not {points.shape}")
    direct = Paths(
        points[:, None], np.ones((users, 1), complex), np.zeros((users, 1)), tapered=True
    )
    return list(direct.response(scene, 0))


def _users(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None,
    positions: ArrayLike | None,
) -> list[_User]:
    """Those whose pilots are not zero, in units where pilots and channels have about unit power."""
    pilots, combiners, variances = checked_users(scene, y, A, noise_variance)
    if np.ndim(y) != 3:
        raise InputError(f"y must be (n, P, S), with n users, not {np.shape(y)}")
    directs = None if positions is None else _direct_waves(scene, positions, len(pilots))
    sensing = []
    for combiner in combiners:
        require_enough_pilots(combiner, scene.subcarriers)
        live = combiner.any(axis=1)
        sensing.append((live, combiner[live] / linalg.norm(combiner.ravel()) * live.sum() ** 0.5))
    users = []
    for index, own in enumerate(pilots):
        live, combiner = sensing[index % len(sensing)]
        rows = own[live].astype(complex)
        if size := linalg.norm(rows.ravel()) / rows.size**0.5:
            variance = 0.0 if variances is None else variances[index] / size / size
            users.append(
                _User(rows / size, combiner, variance, directs[index] if directs else None)
            )
    if not users:
        raise InputError("y is zero for every user")
    unused = np.flatnonzero(~np.any([user.combiner.any(axis=0) for user in users], axis=0))
    if unused.size:
        raise InputError(f"A never uses antenna {unused[0]}, so its gain cannot be learnt")
    return users


@same_workers()
def calibrate(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    *,
    cores: int | None = None,
) -> Complex:
    """Learn the antennas' complex gains g from the pilots y = A·diag(g)·H + n of several users.

    Blindly, it needs channels of a few paths, and phase errors of up to about 60° RMS. The gains
    are then known only up to a ramp and a curvature of phase, which move positions but do not harm
    channels. With `positions`, errors may have any size, and the channel may be mostly diffuse.

    Parameters
    ----------
    scene
        The array and the band. A gain is the same on every subcarrier. Gains that the scenario
        has already are where a blind search starts, and the result replaces them.
    y
        ``(n, P, S)`` pilots in white noise, from users in different places.
    A
        The combiner: ``(P, M)``, or ``(n, P, M)`` for one per user.
    noise_variance
        Of each entry of n, linear: one value, one for each user, or None if it is unknown.
    positions
        ``(n, 3)`` users in the scenario's coordinates, in metres, each with a direct path.
    cores
        How many to use for long work; by default all. The result does not depend on it.

    Returns
    -------
    gains
        ``(M,)``, of unit mean power. Give them to the `Scenario`. Or estimate with
        ``A * gains``, and multiply each antenna's channel by its gain.

    Warns
    -----
    AssumptionWarning
        If the pilots leave the gains uncertain, or no gains explain them blindly.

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
    users = _users(scene, y, A, noise_variance, positions)
    from_all_paths = partial(_from_all_paths, replace(scene, gains=None), cores=core_count(cores))
    if positions is None:
        first = np.ones(scene.array.antennas, complex) if scene.gains is None else scene.gains
        start = _Gains(first / power(first).mean() ** 0.5, np.full(len(first), _FIRST_ERROR_SHARE))
        gains, unexplained = from_all_paths(users, start)
        error = gains.error_variances.mean()
    else:
        gains = _from_direct_paths(users)
        trial, unexplained = from_all_paths(users[:_TRIAL_USERS], gains)
        if unexplained < _MOST_UNEXPLAINED:
            gains = from_all_paths(users, trial)[0] if users[_TRIAL_USERS:] else trial
            error = gains.error_variances.mean()
        else:
            error = _split_half_variance(users)
    if positions is None and unexplained > _MOST_UNEXPLAINED:
        warnings.warn(_UNEXPLAINED, AssumptionWarning, stacklevel=2)
    elif error > _MOST_ERROR_VARIANCE or (
        not users[0].noise_variance and _spare_share(users) < _LEAST_SPARE_SHARE
    ):
        warnings.warn(_UNCERTAIN, AssumptionWarning, stacklevel=2)
    return _finished(gains)
