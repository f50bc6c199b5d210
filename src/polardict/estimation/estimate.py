"""The one way to call an estimator."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_numbers, blocks, energy
from polardict.base.errors import AssumptionWarning, InputError, require_linear
from polardict.base.own_code import Function
from polardict.base.parallel import spread
from polardict.base.progress import counting
from polardict.base.targets import resolve
from polardict.designs.dictionary import as_dictionary
from polardict.estimation.choice import Choice
from polardict.estimation.gaps import AroundGaps
from polardict.estimation.interface import Combiner, Estimate, Pilots, Setup, joined
from polardict.estimation.registry import ESTIMATORS
from polardict.estimation.screening import screened, warn_if_all_noise
from polardict.model.scenario import Scenario

# Users in one task, times the estimator's effort: a few tenths of a second.
EFFORT_PER_TASK = 4096
# Named and not imported, since they fit paths, which come through here.
_PATHS_ADVICE = "polardict.estimation.diagnosis:advice_on"
_DICTIONARY_ADVICE = "polardict.estimation.dictionary_check:dictionary_advice"


def estimate(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    estimator: Function = "paths",
    noise_variance: ArrayLike | None = None,
    *,
    dictionary: ArrayLike | None = None,
    training: ArrayLike | Callable[[int], Complex] | None = None,
    cores: int | None = None,
    progress: bool = False,
    diagnose: bool = True,
    **settings: Any,
) -> Any:
    """Estimate H from y = A·H + n in white noise, by any of our estimators or by yours.

    Parameters
    ----------
    scene
        The array and the band.
    y
        ``(..., P, S)`` pilots. Leading axes are users, and S is the band's. Dead rows and guard
        tones are left out with a warning, and so are rows and tones that you fill with NaN.
    A
        The ``(P, M)`` combiner, real or complex, or ``(..., P, M)`` with one for each user. If the
        noise came in before it, `whiten` first.
    estimator
        A name such as ``"paths"``, ``"psomp"`` or ``"lmmse"``, your function, or
        ``"file.py:function"``.
    noise_variance
        Of each entry of n, linear: one value, or one for each user. Few estimators need it.
    dictionary
        A `Dictionary`, ``(Q, 3)`` points or an ``(M, Q)`` matrix, for estimators that use one.
        The default covers all directions, but not the nearest ranges.
    training
        ``(n, M, S)`` channels of other users, for ``"lmmse"`` and ``"gmm"``.
    cores
        How many to use for long work; by default all. The result does not depend on it. Your own
        function always runs in this process.
    progress
        Whether long work shows a progress bar.
    diagnose
        Whether a doubtful fit of paths is tried again on a user or three, with another phase sign,
        order of antennas or tones, or beam split. A warning names the one that clearly mends it.
        An estimate on the default dictionary is held against one user's fit of paths.
    **settings
        The estimator's keys of the config's ``estimation`` section, such as ``atoms=12``. Without
        ``atoms``, a greedy estimator keeps those that stand out from each user's residual.

    Returns
    -------
    result
        An `Estimate`, whose ``channel`` is ``(..., M, S)``.

    Examples
    --------
    >>> from polardict import channels
    >>> H = channels(Scenario(), [[12, 3, -15]])
    >>> A = np.random.default_rng(1).choice([-1, 1], (60, 129))
    >>> print(nmse(estimate(Scenario(), A @ H, A, "psomp").channel, H) < 0.1)
    True
    """
    work = Estimation(scene, y, A, estimator, noise_variance, dictionary, training, **settings)
    parts = []
    with counting(len(work.y), "users", progress) as advance:
        for part in work.parts(cores):
            parts.append(part)
            advance(part.channel.shape[1])
    found = joined(parts, np.shape(y)[:-2])
    if diagnose:
        work.diagnose(found)
    return found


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
        self.y, self._combiners, self._variances = pilots, combiners, variances
        self._choice, self._setup = choice, setup
        self._prepared = AroundGaps(choice, setup) if has_gaps else choice.prepare(setup)

    def parts(self, cores: int | None) -> Iterator[Any]:
        """Estimates of the users in turn, each with the leading axes ``(1, n)``."""
        most = int(EFFORT_PER_TASK / self._choice.method.effort)
        tasks = groups(self.y, self._combiners, self._variances, most)
        return spread(self._prepared.estimate, tasks, cores)

    def diagnose(self, found: Estimate) -> None:
        """Warns of a likely slip, from the estimates of all users or of the first ones."""
        users, choice, advice = math.prod(found.channel.shape[:-2]), self._choice, ""
        given = self._setup.scene, self.y[:users], self._combiners[:users], found
        if choice.method is ESTIMATORS["paths"]:
            advice = resolve(_PATHS_ADVICE)(*given)
        elif choice.method.uses_dictionary and self._setup.dictionary is None:
            advice = resolve(_DICTIONARY_ADVICE)(*given, choice)
        if advice:
            warnings.warn(advice, AssumptionWarning, stacklevel=3)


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


def nmse(estimates: ArrayLike | Estimate, channels: ArrayLike) -> Real:
    """Each user's ‖Ĥ − H‖²/‖H‖², linear. The field's NMSE in dB is 10·log₁₀ of their mean.

    Parameters
    ----------
    estimates, channels
        Ĥ and H, both ``(..., M, S)``.

    Returns
    -------
    errors
        ``(...)``.

    Examples
    --------
    >>> nmse(np.full((2, 4, 1), 0.9), np.ones((2, 4, 1))).round(6)
    array([0.01, 0.01])
    """
    found, true = as_numbers("estimates", estimates), as_numbers("channels", channels)
    if found.shape != true.shape or true.ndim < 2:
        raise InputError(
            f"estimates and channels must both be (..., M, S), not {found.shape} and {true.shape}"
        )
    rows = true.reshape(*true.shape[:-2], -1).astype(complex)
    if not energy(rows).all():
        raise InputError("channels holds a user whose channel is zero, which has no NMSE")
    return energy(found.reshape(rows.shape) - rows) / energy(rows)
