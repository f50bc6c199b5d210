"""A channel as the few spherical waves that its pilots support."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.assumptions import require_enough_pilots
from polardict.estimation.estimate import estimate
from polardict.estimation.interface import Estimator, Pilots, Setup, joined
from polardict.estimation.paths.forecast import Posterior, posterior
from polardict.estimation.paths.peaks import PeakFinder
from polardict.estimation.paths.position import locator_for
from polardict.estimation.paths.reach import aperture_and_scan
from polardict.estimation.paths.result import PathFit, with_diffuse
from polardict.estimation.paths.search import search
from polardict.estimation.paths.sightings import sightings_of
from polardict.estimation.paths.verdict import UNPREDICTED, refutation, warn_of
from polardict.estimation.paths.waves import Problem, Sensing
from polardict.model.scenario import Scenario

# Sensed waves that correlate above this come from one direction.
_SAME_DIRECTION = 0.9
# Paths in one direction that number this share of the subcarriers have about free gains' unknowns.
_PILE_SHARE = 0.2
# Noise leaves S variances in a path's direction, and seldom this many times S + 2.
_LEFT_OVER = 2


class PathFitter:
    """Fits users who share a scenario and a combiner."""

    def __init__(self, scene: Scenario, combiner: Complex | Real) -> None:
        self._scene, (aperture, self._scan) = scene, aperture_and_scan(scene)
        self._sensing, self._locate = (
            Sensing(scene, aperture, combiner),
            locator_for(scene, aperture),
        )

    def __call__(self, y: Complex, noise_variance: float | None) -> tuple[PathFit, str]:
        """The fit to ``(P, S)`` pilots, and the warning that it calls for, if any."""
        problem = Problem.of(self._sensing, y, tied=True)
        peaks = PeakFinder(self._sensing, self._scan)
        noise = None if noise_variance is None else noise_variance / problem.scale / problem.scale
        found = posterior(*search(problem, peaks, noise))
        if len(problem.y) > 1 and _may_lack_delays(found):
            free = search(replace(problem, tied=False), peaks, noise)
            # Delays are the rule, so free gains must win by what one more path would cost.
            lead = found.account.cost - free[0].cost
            if free[0].paths.count and lead > found.account.paths.threshold:
                found = min(found, posterior(*free), key=lambda one: one.expected_nmse)
        fit, cause = with_diffuse(self._scene, found, y, noise_variance), refutation(found, noise)
        located = self._locate(sightings_of(self._scene, found.account.paths, peaks.scan))
        return replace(fit, doubtful=cause == UNPREDICTED, **located._asdict()), cause


def _may_lack_delays(found: Posterior) -> bool:
    """Whether paths explain little, pile up in one direction, or leave much energy there."""
    tied = found.account
    fit, residual = tied.paths.fit, tied.paths.residual
    if fit is None or found.diffuse_share > 1 / 2:
        return True
    sensed, subcarriers = fit.products.sensed, len(residual)
    middle = sensed[:, sensed.shape[1] // 2].astype(complex)
    middle /= np.linalg.norm(middle, axis=1, keepdims=True) + 1e-300
    neighbours = (np.abs(middle.conj() @ middle.T) > _SAME_DIRECTION).sum(axis=1)
    if neighbours.max() > max(_PILE_SHARE * subcarriers, 1):
        return True
    left = power(np.vecdot(sensed, residual)) / (energy(sensed) + 1e-300)
    level = max(power(residual).mean(), tied.background.noise)
    return bool(left.sum(axis=1).max() / level > _LEFT_OVER * (subcarriers + 2))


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
        If the fit would not predict pilots that it has not seen, or the residual is far from the
        noise that was given.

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


def estimator(setup: Setup, *, known_noise: bool = True) -> Estimator:
    def fit_all(pilots: Pilots) -> PathFit:
        noise_variance = pilots.noise_variance if known_noise else None
        results = []
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            require_enough_pilots(combiner, setup.scene.subcarriers)
            fitter = PathFitter(setup.scene, combiner)
            results += [fitter(user, noise_variance) for user in y]
        warn_of([cause for _, cause in results])
        return joined([fit for fit, _ in results], pilots.y.shape[:2])

    return Estimator(fit_all)
