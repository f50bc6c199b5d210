"""`estimate` under the names of some methods, each with its own arguments."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex
from polardict.estimation.estimate import estimate
from polardict.estimation.interface import checked_pilots
from polardict.estimation.path_fit import PathFit
from polardict.model.scenario import Scenario


def fit_paths(
    scene: Scenario, y: ArrayLike, A: ArrayLike, noise_variance: float | None = None
) -> PathFit:
    """Estimate H from y = A·H + n by finding its paths, with no grid, training or path count.

    The model is that of `Paths`, each seen on all or part of the array, plus dense multipath whose
    covariance is learnt from the pilots (Richter, 2005).

    A scan of all directions, ranges and delays proposes paths, and Gauss-Newton refits them all
    jointly, until they no longer pay for themselves. Where the pilots have no delay structure, each
    path gets a free gain on every subcarrier. The method builds on Newtonised OMP (Mamandipoor,
    Ramasamy and Madhow, 2016) and on variable projection (Golub and Pereyra, 1973).

    Parameters
    ----------
    scene
        The array and the band. Its region extends the scan to near users, and settles positions.
    y
        ``(..., P, S)`` pilots in white noise. Leading axes are users, and S is the band's.
    A
        The ``(P, M)`` combiner, real or complex. If noise came in before it, `whiten` first.
    noise_variance
        Of each entry of n, linear. None estimates it for each user.

    Returns
    -------
    fit
        A `PathFit`, whose ``channel`` is ``(..., M, S)``.

    Warns
    -----
    AssumptionWarning
        If the fit would not predict pilots that it has not seen, if A cannot see some directions or
        tell them apart, or if the residual is far from the noise that was given.

    Examples
    --------
    >>> from polardict import Band, LinearArray, Paths
    >>> scene = Scenario(LinearArray(64, 0.5, 28, 0), band=Band(0.2, 16))
    >>> H = Paths([[3, 1, 0], [4, -3, 0]], gains=[1, 0.4j], delays_s=[11e-9, 30e-9]).channel(scene)
    >>> A = np.random.default_rng(1).choice([-1, 1], (24, 64)) / 8
    >>> fit = fit_paths(scene, A @ H, A)
    >>> print(fit.count, fit.ranges.round(2), (fit.delays * 1e9).round(1))
    2 [3.16 5.  ] [11. 30.]
    """
    fit: PathFit = estimate(scene, y, A, "paths", noise_variance)
    return fit


def psigw(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    grid: ArrayLike,
    atoms: int = 12,
    *,
    far_field: bool = False,
) -> PathFit:
    """Estimate H from y = A·H + n by P-SIGW (Cui and Dai, IEEE Trans. Commun., 2022).

    It starts from P-SOMP's atoms, and lowers Σ_s ‖y_s − A·W(θ)·g_s‖² by up to 20 Armijo steps in
    direction and in 1/R by turns, with least-squares gains g_s on each subcarrier. Atoms that
    hold under a thousandth of the energy are pruned.

    Parameters
    ----------
    scene
        The array and the band.
    y
        ``(..., P, S)`` pilots in white noise. Leading axes are users.
    A
        The ``(P, M)`` combiner, real or complex.
    grid
        ``(Q, 3)`` points in metres, or a `Dictionary` with such, for P-SOMP.
    atoms
        How many to start from.
    far_field
        Keep every wave plane, and move only its direction.

    Returns
    -------
    fit
        A `PathFit` with free gains, whose ``channel`` is ``(..., M, S)``.

    Examples
    --------
    >>> from polardict import LinearArray, steering
    >>> scene = Scenario(LinearArray(64, 0.5, 28, 0))
    >>> H = steering(scene, [[4, 1.03, 0]])
    >>> psigw(scene, H, np.eye(64), grid=[[5, 1.25, 0], [5, -2, 0]], atoms=1).ranges.round(2)
    array([4.13])
    """
    fit: PathFit = estimate(scene, y, A, "psigw", dictionary=grid, atoms=atoms, far_field=far_field)
    return fit


def _on_columns(scene: Scenario, y: ArrayLike, A: ArrayLike, name: str, **settings: Any) -> Complex:
    """`estimate` for ``(..., P, K)`` pilots on the carrier, with a column for each user."""
    pilots, combiner = checked_pilots(y, A, scene.array.antennas, last_axis="K")
    found = estimate(replace(scene, band=None), pilots.mT[..., None], combiner, name, **settings)
    return np.asarray(found.channel[..., 0].mT)


def gridless(
    scene: Scenario,
    y: ArrayLike,
    A: ArrayLike,
    grid: ArrayLike,
    *,
    grid_starts: int = 1,
    scan_starts: int = 2,
) -> Complex:
    """The one spherical wave that best explains each column of y = A·h + n.

    It minimises ‖y − g·A·w(Γ, R)‖² over the scenario's region by Gauss-Newton, which is the maximum
    likelihood in white noise. It works in single precision, which limits it to about −60 dB, and
    prepares the scenario on each call, so pass many users at once.

    Parameters
    ----------
    scene
        A uniform line of antennas, and the region to search.
    y
        ``(..., P, K)`` pilots, a column per user.
    A
        The ``(P, M)`` combiner, real or complex.
    grid
        ``(Q, 3)`` points to start from in metres, or any other dictionary.
    grid_starts
        How many of P-SOMP's best atoms to start from.
    scan_starts
        How many of the highest peaks of an FFT scan to start from as well.

    Returns
    -------
    H
        ``(..., M, K)``.

    Warns
    -----
    AssumptionWarning
        If the residual still holds clear waves: users outside the region, or more paths.

    Examples
    --------
    >>> from polardict import channels
    >>> H = channels(Scenario(), [[12, 3, -15]])
    >>> found = gridless(Scenario(), H, np.eye(129), grid=[[20, 0, -15]])
    >>> print(np.linalg.norm(found - H) < 0.01 * np.linalg.norm(H))
    True
    """
    starts = {"grid_starts": grid_starts, "scan_starts": scan_starts}
    return _on_columns(scene, y, A, "gridless", dictionary=grid, **starts)


def posterior_mean(scene: Scenario, y: ArrayLike, A: ArrayLike, noise_variance: float) -> Complex:
    """E[h | y] for each column of y = A·h + n, where h is the channel of a user of the scenario.

    The prior is eqs. (1) and (2) at a random place in the region, times a uniform phase. It knows
    the path loss, so y must be in the units of `channels`. Its limits are those of `gridless`.

    Parameters
    ----------
    scene
        A uniform line of antennas, and the users' distribution.
    y
        ``(..., P, K)`` pilots in white noise, a column per user.
    A
        The ``(P, M)`` combiner, real or complex.
    noise_variance
        Of each entry of n, linear.

    Returns
    -------
    H
        ``(..., M, K)``.

    Warns
    -----
    AssumptionWarning
        If the residual is far above the noise: another amplitude, place, or number of paths.

    Examples
    --------
    >>> H = channels(Scenario(), [[12, 3, -15]])
    >>> found = posterior_mean(Scenario(), H, np.eye(129), noise_variance=1e-13)
    >>> print(np.linalg.norm(found - H) < 0.02 * np.linalg.norm(H))
    True
    """
    return _on_columns(scene, y, A, "posterior_mean", noise_variance=noise_variance)
