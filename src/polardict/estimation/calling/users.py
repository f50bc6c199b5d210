"""An estimator on given pilots, a few users at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_numbers, blocks
from polardict.base.errors import InputError, require_linear
from polardict.base.own_code import Function
from polardict.base.parallel import spread
from polardict.base.progress import counting
from polardict.designs.dictionary import as_dictionary
from polardict.estimation.calling.choice import Choice
from polardict.estimation.calling.gaps import AroundGaps
from polardict.estimation.interface import Combiner, Pilots, Setup, joined
from polardict.estimation.preprocessing.screening import screened, warn_if_all_noise
from polardict.model.scenario import Scenario

# Users in one task, times the estimator's effort: a few tenths of a second.
EFFORT_PER_TASK = 4096


class Estimation:
    """`estimate` in steps, for a caller who uses each part while the next is worked out."""

    def __init__(
        self,
        scene: Scenario,
        y: ArrayLike,
        A: ArrayLike,
        estimator: Function,
        noise_variance: ArrayLike | None,
        dictionary: ArrayLike | None = None,
        training: ArrayLike | Callable[[int], Complex] | None = None,
        **settings: Any,
    ) -> None:
        choice = Choice.of(estimator, settings)
        choice.require_only_pilots()
        pilots, combiners, variances = checked_users(
            scene, y, A, noise_variance, may_have_gaps=True
        )
        atoms = None if dictionary is None else as_dictionary(scene, dictionary)
        if training is not None and not callable(training):
            training = _Training(scene, training)
        setup = Setup(scene, dictionary=atoms, training=training)
        if variances is None and "noise" in choice.method.needs:
            raise InputError(
                f"{choice.name} needs the noise variance: give noise_variance, or --noise-variance"
            )
        rows, tones = screened(pilots, combiners, scene.frequencies_hz)
        if has_gaps := rows.any() or tones.any():
            pilots = np.where(rows[..., None] | tones[:, None], np.nan, pilots)
        if variances is not None:
            warn_if_all_noise(np.nan_to_num(pilots) if has_gaps else pilots, variances)
        self.y, self.combiners, self._variances = pilots, combiners, variances
        self.choice, self.setup, self._users = choice, setup, np.shape(y)[:-2]
        self._prepared = AroundGaps(choice, setup) if has_gaps else choice.prepare(setup)

    def parts(self, cores: int | None) -> Iterator[Any]:
        """Estimates of the users in turn, each with the leading axes ``(1, n)``."""
        most = int(EFFORT_PER_TASK / self.choice.method.effort)
        tasks = groups(self.y, self.combiners, self._variances, most)
        return spread(self._prepared.estimate, tasks, cores)

    def whole(self, cores: int | None, progress: bool = False) -> Any:
        """The estimate of all users, with the leading axes that y had."""
        parts = []
        with counting(len(self.y), "users", progress) as advance:
            for part in self.parts(cores):
                parts.append(part)
                advance(part.channel.shape[1])
        return joined(parts, self._users)


def checked_users(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    noise_variance: ArrayLike | None,
    may_have_gaps: bool = False,
) -> tuple[Complex, Combiner, Real | None]:
    """``(n, P, S)`` pilots, ``(1, P, M)`` or ``(n, P, M)`` combiners, and ``(n,)`` variances."""
    if not isinstance(scene, Scenario):
        raise InputError(f"scene must be a Scenario, not a {type(scene).__name__}")
    pilots, combiners, antennas = (
        as_numbers("y", y, may_have_gaps),
        as_numbers("A", A),
        scene.array.antennas,
    )
    if combiners.ndim < 2 or combiners.shape[-1] != antennas:
        raise InputError(f"A must be (P, M) with M = {antennas}, not {combiners.shape}")
    rows, users = combiners.shape[-2], pilots.shape[:-2]
    if pilots.shape[-2:] != (rows, scene.subcarriers) or pilots.size == 0:
        raise InputError(
            f"y must be (..., P, S) with P = {rows} and the band's S = {scene.subcarriers}, not "
            f"{pilots.shape}; users go on a leading axis"
        )
    if np.iscomplexobj(combiners) and not combiners.imag.any():
        combiners = combiners.real
    variances = None if noise_variance is None else as_numbers("noise_variance", noise_variance)
    try:
        if combiners.size > rows * antennas:
            combiners = np.broadcast_to(combiners, (*users, rows, antennas))
        if variances is not None:
            require_linear("noise_variance", variances.min(), or_zero=True)
            shape = () if variances.size == 1 else variances.shape
            variances = np.broadcast_to(variances.reshape(shape), users).ravel()
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"A and noise_variance must each be one for all users, or one for each of y's {users}"
        ) from None
    pilots = pilots.astype(np.result_type(pilots, np.complex64), copy=False)
    return pilots.reshape(-1, *pilots.shape[-2:]), combiners.reshape(-1, rows, antennas), variances


def groups(y: Complex, combiners: Combiner, variances: Real | None, most: int) -> Iterator[Pilots]:
    """Runs of at most so many users who share a combiner, a noise variance and any gaps."""
    changes = np.zeros(len(y) - 1, bool) if variances is None else np.diff(variances) != 0
    if len(combiners) > 1:
        changes |= (combiners[1:] != combiners[:-1]).any(axis=(1, 2))
    if (gaps := np.isnan(y)).any():
        changes |= (gaps[1:] != gaps[:-1]).any(axis=(1, 2))
    for run in np.split(np.arange(len(y)), np.flatnonzero(changes) + 1):
        combiner = combiners[run[0] % len(combiners)]
        variance = None if variances is None else float(variances[run[0]])
        for part in blocks(len(run), most):
            yield Pilots.of_users(y[run[part]], combiner, variance)


class _Training:
    def __init__(self, scene: Scenario, channels: ArrayLike) -> None:
        self._channels = as_numbers("training", getattr(channels, "channels", channels))
        shape = (scene.array.antennas, scene.subcarriers)
        if self._channels.shape[1:] != shape or not self._channels.any(axis=(1, 2)).all():
            raise InputError(
                f"training must be (n, M, S) with (M, S) = {shape} and no channel of zero, "
                f"not {self._channels.shape}"
            )

    def __call__(self, wanted: int) -> Complex:
        return self._channels
