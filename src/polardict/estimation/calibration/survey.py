"""The users that a calibration learns from, and how well some gains explain each of them."""

import warnings
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.linalg import blas

from polardict.base.arrays import Complex, Real, apply, as_numbers, as_points, power
from polardict.base.errors import AssumptionWarning, InputError
from polardict.estimation.calling.users import checked_users
from polardict.estimation.common.assumptions import require_enough_pilots
from polardict.estimation.interface import Combiner
from polardict.estimation.path_fit import PathFit
from polardict.estimation.preprocessing.screening import numbered
from polardict.model.scenario import Scenario
from polardict.model.twins import places
from polardict.model.waves import Waves
from polardict.propagation.paths import Paths

# A fitted path that correlates this well with a user's direct path is that path.
SAME_PATH = 0.7


class User(NamedTuple):
    y: Complex  # (P, S), of unit mean power
    combiner: Combiner  # (P, M)
    noise_variance: float  # or zero, if unknown
    direct: Complex | None  # (M, 1 or S): the wave from the user's known position
    # Its row of y, and a number that users at one place share.
    row: int
    place: int

    def residual(self, gains: Complex, channel: Complex) -> Complex:
        return self.y - apply(self.combiner, gains[:, None] * channel)

    def direct_channel(self, gains: Complex, cables: Complex | None) -> Complex:
        """Its direct path through the `Scenario.cables`, with the best gain on each subcarrier."""
        assert self.direct is not None
        direct = self.direct if cables is None else self.direct * cables.T
        sensed = apply(self.combiner, gains[:, None] * direct)
        return np.asarray(direct * np.vecdot(sensed.T, self.y.T) / power(sensed).sum(axis=0))

    def against_direct(self, scene: Scenario, fit: PathFit) -> Complex:
        """``(L, M)``: the phases of each fitted path, less those from the known position."""
        assert self.direct is not None
        middle = self.direct.shape[1] // 2
        waves = Waves(scene.array.positions_m, scene.inverse_wavelengths[[middle]])
        fitted = waves.response(np.column_stack([fit.directions, 1 / fit.ranges]))
        return np.asarray(fitted[:, 0] * np.sign(self.direct[:, middle]).conj())


def normal_equations(
    users: list[User], channels: Sequence[ArrayLike], targets: Sequence[ArrayLike]
) -> tuple[Complex, Complex]:
    """The matrix and the right side for the x with A·diag(x)·channel ≈ target for each user."""
    antennas = users[0].combiner.shape[1]
    upper, right = np.zeros((antennas, antennas), complex), np.zeros(antennas, complex)
    # Users who share a combiner count as one, with all their subcarriers side by side.
    for _, sharing in groupby(range(len(users)), lambda k: id(users[k].combiner)):
        group = list(sharing)
        combiner, adjoint = users[group[0]].combiner, users[group[0]].combiner.conj().T
        channel, target = (np.hstack([each[k] for k in group]) for each in (channels, targets))
        # Only the upper triangle of Hermitian products is formed, which halves the work.
        upper += (adjoint @ combiner) * blas.zherk(1, channel.T, trans=2)
        right += np.vecdot(channel, apply(adjoint, target))
    return upper + np.triu(upper, 1).conj().T, right


def strongest_variance(residual: Complex) -> float:
    """Per measurement, along the spectrum that holds most of a ``(P, S)`` residual."""
    tall = residual if len(residual) > residual.shape[1] else residual.T
    return float(np.linalg.eigvalsh(tall.conj().T @ tall)[-1] / len(residual))


def _located(positions: ArrayLike, users: int) -> dict[int, Real]:
    """By row, the positions that are known. A survey may have lost some."""
    points = as_numbers("positions", positions, may_have_gaps=True)
    as_points("positions", np.nan_to_num(points))
    if len(points) != users:
        raise InputError(f"positions must be (n, 3) with y's n = {users}, not {points.shape}")
    if (is_lost := ~np.isfinite(points).all(axis=1)).all():
        raise InputError("positions holds NaN or infinity for every user")
    if is_lost.any():
        text = f"left out {numbered('user', is_lost)}, whose position is NaN or infinite"
        warnings.warn(text, AssumptionWarning, stacklevel=5)
    return {int(row): points[row] for row in np.flatnonzero(~is_lost)}


def users_of(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None,
    positions: ArrayLike | None,
) -> list[User]:
    """Those whose pilots are not zero, in units where pilots and channels have about unit power."""
    pilots, combiners, variances = checked_users(scene, y, A, noise_variance)
    if np.ndim(y) != 3:
        raise InputError(f"y must be (n, P, S), with n users, not {np.shape(y)}")
    known = [(row, None, row) for row in range(len(pilots))]
    if positions is not None:
        located = _located(positions, len(pilots))
        points = np.array(list(located.values()))
        ones = np.ones((len(points), 1))
        directs = Paths(points[:, None], ones + 0j, 0 * ones, tapered=True).response(scene, 0)
        known = list(zip(located, directs, places(points), strict=True))
    sensing = []
    for combiner in combiners:
        require_enough_pilots(combiner, scene.subcarriers)
        live = combiner.any(axis=1)
        sensing.append((live, combiner[live] / linalg.norm(combiner.ravel()) * live.sum() ** 0.5))
    users = []
    for row, direct, place in known:
        live, combiner = sensing[row % len(sensing)]
        own = pilots[row, live].astype(complex)
        if size := linalg.norm(own.ravel()) / own.size**0.5:
            variance = 0.0 if variances is None else variances[row] / size / size
            users.append(User(own / size, combiner, variance, direct, row, place))
    if not users:
        raise InputError("y is zero for every user")
    unused = np.flatnonzero(~np.any([user.combiner.any(axis=0) for user in users], axis=0))
    if unused.size:
        raise InputError(f"A never uses antenna {unused[0]}, so its gain cannot be learnt")
    return users
