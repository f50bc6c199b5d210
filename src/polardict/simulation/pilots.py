"""Pilots for channels of the user's own choosing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, as_numbers, power
from polardict.base.errors import InputError
from polardict.base.streams import complex_normal
from polardict.estimation.interface import Combiner
from polardict.model.link import Link
from polardict.model.scenario import Scenario
from polardict.simulation.observations import Experiment
from polardict.simulation.receiver.chain import received
from polardict.simulation.sounding import adapted, draw_slots, is_adaptive, white_combiner

_PAPERS_LINK = Link()


@dataclass(frozen=True, eq=False)
class DrawnPilots:
    """y = A·H + n, as `draw_pilots` returns them.

    Attributes
    ----------
    y
        ``(..., P, S)``, in the units of H.
    A
        ``(P, M)``, whitened if the noise came in at the antennas.
    noise_variance
        Of each entry of the white noise n, linear.

    Examples
    --------
    >>> DrawnPilots(np.ones((2, 1)), np.eye(2), 0.1).noise_variance
    0.1
    """

    y: Complex
    A: Combiner
    noise_variance: float


def draw_pilots(
    scene: Scenario,
    H: ArrayLike,
    link: Link = _PAPERS_LINK,
    rng: np.random.Generator | int | None = None,
    *,
    snr_db: float | None = None,
    power_dbm: float | None = None,
) -> DrawnPilots:
    """Draw one combiner A, and each user's noisy pilots through it: eq. (3), divided by √p·K.

    Parameters
    ----------
    scene
        The array and the band.
    H
        ``(..., M, S)`` channels, or a `Drop`.
    link
        The combiner, its P measurements, and where the noise comes in. Its ADCs take all users of
        H as sending at once.
    rng
        A generator or a seed.
    snr_db
        The mean of |H|² over all users, over the noise variance. For the same SNR at every user,
        as in the Monte Carlo, give ``drop.normalised()``.
    power_dbm
        Or the transmit power, for channels that have their path loss.

    Returns
    -------
    pilots
        `DrawnPilots`.

    Examples
    --------
    >>> pilots = draw_pilots(Scenario(), np.ones((3, 129, 1)), Link(), rng=1, snr_db=10)
    >>> pilots.y.shape, pilots.A.shape, round(pilots.noise_variance, 6)
    ((3, 100, 1), (100, 129), 0.1)
    """
    channels = as_numbers("H", getattr(H, "channels", H))
    shape = scene.array.antennas, scene.subcarriers
    if channels.shape[-2:] != shape or not channels.size:
        raise InputError(f"H must be (..., M, S) with (M, S) = {shape}, not {channels.shape}")
    if (snr_db is None) == (power_dbm is None) or not np.isfinite(snr_db or power_dbm or 0):
        raise InputError("give either snr_db or power_dbm, as one finite number")
    variance = Experiment(scene, link, power_dbm, 1, 0, snr_db=snr_db).noise_variance
    variance *= 1 if snr_db is None else float(power(channels + 0j).mean())
    generator = np.random.default_rng(rng)
    pilots_shape = (*channels.shape[:-2], link.measurements, shape[1])
    users, drawn = channels.reshape(-1, *shape), (link.pilot_slots, link.rf_chains, shape[0])
    slots = None if is_adaptive(link) else draw_slots(scene, link, generator, (1, *drawn))[0]
    noise = complex_normal(generator, (len(users), *pilots_shape[-2:])).astype(complex)
    if slots is None:
        slots = adapted(scene, link, generator, users, noise, variance)
    slots = slots.astype(np.result_type(slots, float))
    combiner = white_combiner(link, slots[None])[0]
    y = combiner @ users + variance**0.5 * noise * combiner.any(axis=1, keepdims=True)
    y, combiner, variance = received(link, generator, slots, y, combiner, variance)
    return DrawnPilots(y.reshape(pilots_shape), combiner, variance)
