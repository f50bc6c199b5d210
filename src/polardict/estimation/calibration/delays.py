"""The antennas' delays: a step of Gauss-Newton, kept as far as two halves of the survey agree.

Echoes that the fitted channels lack also tilt an antenna's phase over the band, but they do so
differently at each place. Only the array's own delays repeat between the halves.
"""

import numpy as np

from polardict.base.arrays import Complex, Real, apply, with_diagonal
from polardict.estimation.calibration.survey import User, normal_equations
from polardict.model.scenario import Scenario

# The halves must correlate by this many standard deviations of chance, in Fisher's z.
_DEVIATIONS = 4.0


def _step_rad(part: list[tuple[User, Complex, Complex]], gains: Complex, offsets: Real) -> Real:
    """The least-squares change in each antenna's RMS phase over the band, less their mean."""
    slopes = [-1j * gains[:, None] * channel * offsets for _, channel, _ in part]
    residuals = [y - apply(user.combiner, gains[:, None] * channel) for user, channel, y in part]
    normal, right = normal_equations([user for user, _, _ in part], slopes, residuals)
    # A prior of one radian holds what the pilots leave open.
    step_rad = np.linalg.solve(with_diagonal(normal.real, 1 / 2), right.real)
    return np.asarray(step_rad - step_rad.mean())


def refitted_delays(
    scene: Scenario,
    users: list[User],
    channels: list[Complex],
    targets: list[Complex],
    gains: Complex,
    delays_s: Real | None,
) -> tuple[Real | None, float]:
    """Better ones than those in the `channels`, or None; and the variance of the phases' move.

    `channels` and `targets`, which are the pilots, are weighted to a residual of unit variance.
    """
    spread_hz, places = scene.frequencies_hz.std(), np.unique([user.place for user in users])
    if not spread_hz or len(places) < 2:
        return delays_s, 0.0
    offsets = (scene.frequencies_hz - 1e9 * scene.array.carrier_ghz) / spread_hz
    before_rad = np.zeros(len(gains)) if delays_s is None else 2 * np.pi * spread_hz * delays_s
    each = list(zip(users, channels, targets, strict=True))
    first, second = (
        before_rad + _step_rad([one for one in each if one[0].place in half], gains, offsets)
        for half in np.array_split(places, 2)
    )
    shared, both = first @ second, (first + second) / 2
    least = np.tanh(_DEVIATIONS / max(len(gains) - 3, 1) ** 0.5)
    if shared <= least * np.linalg.norm(first) * np.linalg.norm(second):
        return None, float(before_rad.var())
    # Wiener's factor: the power that the halves share, over that of their mean.
    after_rad = both * shared / (both @ both)
    return after_rad / (2 * np.pi * spread_hz), float(np.var(after_rad - before_rad))
