"""Why paths do not explain some pilots: the usual slips are undone in turn, and refitted.

The judge is the fit's own forecast of its error. A slip is named only if undoing it clearly helps.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, apply, decibels, energy, power
from polardict.base.errors import COMMON_SHARE, InputError
from polardict.base.streams import Stream, generator
from polardict.estimation.common.assumptions import require_enough_pilots
from polardict.estimation.interface import Combiner
from polardict.estimation.path_fit import PathFit
from polardict.estimation.paths.fit import PathFitter
from polardict.model import conventions
from polardict.model.array import Array
from polardict.model.conventions import PLAIN, Convention, delay_spreads, element_order
from polardict.model.gains import extras_of
from polardict.model.response import steering
from polardict.model.scenario import Scenario
from polardict.quality.dense import dense_best_atoms

# A mended fit must forecast this much less error, and at most the second figure.
_CLEAR_GAIN_DB, _MENDED_DB = 3.0, -8.0
# Few values fit a wrong reading by luck, so the gain must rise by this over their number.
_LUCK_DB = 150
# Another convention is another search, whose forecast for one user may be this much luckier.
_NEW_SEARCH_DB = 5.0
# A fit that the curvature defeats may lose this much more than the curvature itself.
_CURVATURE_MARGIN_DB = 8.0
# A retry has a row fewer, which costs up to this.
_RETRY_MARGIN_DB = 1.0
# Slips are sought on one user, and confirmed on this many in all.
_USERS = 3
# A quick look at random waves spares most refits on up to so many antennas.
_WAVES_PER_ANTENNA, _MOST_LOOKED_AT, _TELLING_EVIDENCE = 64, 256, 3.0
# A fit that forecasts less error than this is refitted only where that look promises.
_SOUND_DB = -25.0
# Shifted tones are fitted only if they gather the delays by this factor, to below this share.
_SHARPER, _MOST_SPREAD = 1.03, 0.4
# What a file may hold in place of the gains, and the gains that it then stands for.
_OTHER_GAINS: dict[str, Callable[[Complex], Any]] = {
    "corrections, which undo the gains (save 1/g)": lambda g: 1 / np.where(g == 0, np.inf, g),
    "conjugated": np.conj,
    "in reverse order": np.flip,
    "not this array's (leave them out)": lambda g: (g != 0) + 0j,
}


class Reading(NamedTuple):
    convention: Convention
    beam_split: bool
    fft_order: bool = False
    # Another order of y's axes, or none.
    axes: str = ""
    # Another way to take the scenario's gains, or none.
    gains: str = ""
    # A row to do without, which sends the search another way.
    spared_row: int | None = None


class _Forecast(NamedTuple):
    error_db: float
    doubtful: bool
    curvature_db: float = 0.0


def _other_orders(array: Array, given: str) -> list[str]:
    """One order for each other shape that the antennas would have. Mirror images fit alike."""
    steps = np.round(array.positions_m / array.wavelength_m, 2)
    is_grid = np.prod([len(np.unique(along)) for along in steps.T]) == array.antennas
    shapes: dict[bytes, str] = {}
    for name in (given, *conventions.ELEMENT_ORDERS[: None if is_grid else 2]):
        listed = array.positions_m[element_order(array, name)] / array.wavelength_m
        distances = np.linalg.norm(listed - listed[:: len(listed) // 3 or 1, None], axis=-1)
        shapes.setdefault(np.rint(10 * distances + 0.123).tobytes(), name)
    return list(shapes.values())[1:]


def _squint_db(scene: Scenario) -> float:
    """The most error that ignoring beam split can cause: the variance of the phase that it adds."""
    wavenumbers = 2 * np.pi * scene.frequencies_hz / scene.array.speed_of_light_m_per_s
    return float(decibels(wavenumbers.var() * scene.array.positions_m.var(axis=0).sum()))


def _curvature_db(scene: Scenario, fit: PathFit) -> float:
    """The error that a conjugate would cause. Plane waves it only mirrors."""
    bend_rad_m = (
        2 * np.pi / scene.array.wavelength_m * np.sum(scene.array.positions_m**2, axis=1).std()
    )
    errors, powers = np.minimum((bend_rad_m / fit.ranges) ** 2, 1), power(fit.gains)
    return float(decibels(errors @ powers / (powers.sum() + 1e-300)))


def _may_be_in_fft_order(y: Complex, frequencies_hz: Real) -> bool:
    if len(frequencies_hz) < 8 or np.any(np.diff(frequencies_hz) <= 0):
        return False
    now, shifted = (
        delay_spreads(one[None], frequencies_hz)[0] for one in (y, np.fft.fftshift(y, axes=-1))
    )
    return bool(shifted < min(now / _SHARPER, _MOST_SPREAD))


@lru_cache(maxsize=1)
def _random_waves(array: Array) -> Complex:
    rng, antennas_m = generator(0, Stream.DESIGN), array.positions_m
    count = _WAVES_PER_ANTENNA * len(antennas_m)
    directions = rng.standard_normal((count, 3))
    # From the array's length outward, and mostly far.
    ranges_m = np.ptp(antennas_m, axis=0).max() / rng.uniform(0.01, 1, (count, 1)) ** 2
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * ranges_m
    return steering(Scenario(array), points, np.complex64)


def _path_evidence(scene: Scenario, y: Complex, combiner: Combiner) -> float:
    """−ln of the chance that noise would fit one wave as well as y's strongest delay does."""
    sensed = apply(combiner, _random_waves(scene.array))
    sensed /= np.linalg.norm(sensed, axis=0) + 1e-30
    delays = np.fft.fft(y, 2 * y.shape[1]).T
    (share,), _ = dense_best_atoms(delays[[energy(delays).argmax()]], sensed)
    return float(-(len(y) - 1) * np.log(1 - share + 1e-9) - np.log(sensed.shape[1]))


class Diagnosis:
    """Of ``(n, P, S)`` pilots, with NaN in dead rows and tones, and 1 or n combiners.

    `turned` has the same pilots in other orders of their axes, by name.
    """

    def __init__(
        self,
        scene: Scenario,
        y: Complex,
        combiners: Combiner,
        convention: Convention = PLAIN,
        turned: Mapping[str, Complex] = {},
    ) -> None:
        self._scene, self._combiners, self._y = scene, combiners, {"": y, **turned}
        self.given = Reading(convention, not scene.band or scene.band.beam_split)
        self._forecasts: dict[tuple[Reading, int], _Forecast] = {}

    def _read(self, reading: Reading, user: int) -> tuple[Scenario, Complex, Combiner]:
        """A user's live pilots, for ideal antennas."""
        scene, y = self._scene, self._y[reading.axes][user]
        if scene.band:
            scene = replace(scene, band=replace(scene.band, beam_split=reading.beam_split))
        own = self._combiners[[user % len(self._combiners)]]
        y, (combiner,) = conventions.mended_pilots(y, own, scene.array, reading.convention)
        y = np.fft.fftshift(y, axes=-1) if reading.fft_order else y
        rows, tones = (np.isfinite(y).max(axis=axis) for axis in (1, 0))
        if reading.spared_row is not None:
            rows[np.flatnonzero(rows)[reading.spared_row]] = False
        delays_s = extras_of(scene.gains)["delays_s"]
        if scene.gains is not None:
            combiner = combiner * _OTHER_GAINS.get(reading.gains, np.asarray)(scene.gains)
        return scene.on_tones(tones).with_delays(delays_s), y[rows][:, tones], combiner[rows]

    def _forecast(self, reading: Reading, user: int) -> _Forecast:
        if (reading, user) not in self._forecasts:
            scene, y, combiner = self._read(reading, user)
            require_enough_pilots(combiner, scene.subcarriers)
            fit = PathFitter(scene, combiner)(y, None).fit
            self._forecasts[reading, user] = _Forecast(
                float(decibels(fit.expected_nmse)), bool(fit.doubtful), _curvature_db(scene, fit)
            )
        return self._forecasts[reading, user]

    def _changes(self, now: Reading, user: int, only_tones: bool) -> Iterator[Reading]:
        """The single slips that could account for the error that is left."""
        given, (error_db, doubtful, _) = self.given, self._forecast(now, user)
        (conjugate, order), y = now.convention, self._y[now.axes][user]
        if not now.fft_order and _may_be_in_fft_order(y, self._scene.frequencies_hz):
            yield now._replace(fft_order=True)
        if only_tones and now == given:
            return
        if conjugate == given.convention[0]:
            yield now._replace(convention=(not conjugate, order))
        if now.beam_split == given.beam_split and _squint_db(self._scene) > error_db - 3:
            yield now._replace(beam_split=not now.beam_split)
        if order == given.convention[1]:
            for other in _other_orders(self._scene.array, order):
                yield now._replace(convention=(conjugate, other))
        if doubtful and not now.gains and self._scene.gains is not None:
            yield from (now._replace(gains=name) for name in _OTHER_GAINS)
        if doubtful or error_db > _MENDED_DB:
            yield from (now._replace(axes=name) for name in self._y if name and not now.axes)

    def _promises(self, trial: Reading, now: Reading, user: int) -> bool:
        if trial.convention == now.convention or self._scene.array.antennas > _MOST_LOOKED_AT:
            return True
        after, before = (_path_evidence(*self._read(one, user)) for one in (trial, now))
        return after > max(before, 0) + _TELLING_EVIDENCE

    def _is_luck(self, trial: Reading, now: Reading, user: int) -> bool:
        """Whether a conjugate only gave the search another try at the same far paths."""
        least_db = self._forecast(now, user).error_db - _CURVATURE_MARGIN_DB
        is_flat = self._forecast(trial, user).curvature_db < least_db
        return is_flat and trial.convention[0] != now.convention[0]

    def _mean_db(self, reading: Reading, users: list[int]) -> float:
        return float(np.mean([self._forecast(reading, user).error_db for user in users]))

    def _holds(self, reading: Reading, users: list[int]) -> bool:
        """A search can go astray on sound pilots, so the given reading gets further tries."""
        least_db = self._mean_db(reading, users[:1]) + _CLEAR_GAIN_DB + _RETRY_MARGIN_DB
        tries = (self.given._replace(spared_row=row) for row in (0, 1, -1))
        is_mended = self._mean_db(reading, users) <= _MENDED_DB
        return is_mended and all(self._mean_db(one, users[:1]) > least_db for one in tries)

    def best(self, fit: PathFit | None = None) -> tuple[Reading, str]:
        """The reading that fits clearly best, and advice on it unless it is the given one.

        With the `fit` to these pilots, refits are spared unless it is in doubt and they promise.
        """
        strengths = power(np.nan_to_num(self._y[""])).sum(axis=(1, 2), dtype=float)
        doubts = np.ravel(fit.doubtful) if fit else np.ones(len(strengths), bool)
        users = np.lexsort((-strengths, ~doubts))[:_USERS].tolist()
        for user in users if fit else ():
            error_db = float(decibels(np.ravel(fit.expected_nmse)[user]))  # type: ignore[union-attr]
            self._forecasts[self.given, user] = _Forecast(error_db, doubts[user])
        first, now = users[:1], self.given
        try:
            is_sparing = fit or self._mean_db(now, first) < _SOUND_DB
            while changes := [
                one
                for one in self._changes(now, users[0], doubts.mean() <= COMMON_SHARE)
                if (not is_sparing or self._promises(one, now, users[0]))
                and not self._is_luck(one, now, users[0])
            ]:
                trial = min(changes, key=lambda one: self._mean_db(one, first))
                is_new_search = trial.convention != now.convention
                luck_db = _LUCK_DB / self._y[""][0].size + _NEW_SEARCH_DB * is_new_search
                if any(
                    self._mean_db(now, some) - self._mean_db(trial, some)
                    < _CLEAR_GAIN_DB + luck_db / len(users)
                    for some in (first, users)
                ):
                    break
                now = trial
            if now == self.given or not self._holds(now, users):
                return self.given, ""
        except InputError:  # Paths cannot be fitted to these pilots, so there is no judge.
            return self.given, ""
        before_db, after_db = (self._mean_db(one, users) for one in (self.given, now))
        gain = f"paths then expects an NMSE of {after_db:.0f} dB, and now {before_db:.0f} dB"
        return now, f"{', and '.join(self._slips(now))}; {gain}"

    def _slips(self, reading: Reading) -> Iterator[str]:
        if reading.axes:
            yield f"Y's axes look like {reading.axes} (give --axes {reading.axes})"
        if reading.gains:
            yield f"the gains (array.gains_file) look to be {reading.gains}"
        if reading.convention != self.given.convention:
            yield conventions.convention_advice(reading.convention, self.given.convention)
        if reading.beam_split != self.given.beam_split:
            yield conventions.beam_split_advice(reading.beam_split)
        if reading.fft_order:
            yield conventions.FFT_ORDER
