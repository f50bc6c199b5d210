"""The one way to call an estimator."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from polardict.base.arrays import Complex
from polardict.base.own_code import Function
from polardict.estimation.calling.users import Estimation
from polardict.estimation.diagnosis.advice import advise
from polardict.model.scenario import Scenario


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
    found = work.whole(cores, progress)
    if diagnose:
        advise(work, found)
    return found
