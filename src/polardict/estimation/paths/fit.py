"""A channel as the few spherical waves that its pilots support."""

import contextlib
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError, require_linear
from polardict.estimation.assumptions import warn_if_common
from polardict.estimation.interface import Estimator, Pilots, Setup, checked_band_pilots
from polardict.estimation.paths.aperture import Aperture
from polardict.estimation.paths.peaks import PeakFinder
from polardict.estimation.paths.result import PathFit, described, stacked
from polardict.estimation.paths.scan import scan_for
from polardict.estimation.paths.search import Search
from polardict.estimation.paths.waves import Problem, Sensing
from polardict.estimation.registry import FEWEST_ROWS, FEWEST_VALUES
from polardict.model.scenario import Scenario

# Just short of where the lattice scan's parabolas stop serving.
_WIDENING = 0.41
_UNEXPLAINED = (
    "paths leaves a residual far above the noise: the noise variance is too low, the array is "
    "uncalibrated or not the scenario's, or the channel has more paths than the pilots can resolve"
)
_TOO_NEAR = (
    "paths may miss sources that are nearer than half the array's length, and the scenario's "
    "region has users so near"
)


class PathFitter:
    """Fits users who share a scenario and a combiner."""

    def __init__(self, scene: Scenario, combiner: Complex | Real) -> None:
        self._scene, self._aperture = scene, Aperture(scene.array, scene.range_min_m)
        warn_if_common(scene.range_min_m < self._aperture.radius_m, _TOO_NEAR)
        self._sensing = Sensing(scene, self._aperture, combiner)
        # The scan stops where sources become unlikely, and a fit may still move nearer.
        unlikely_m = max(self._aperture.fresnel_distance_m, 10 * self._aperture.radius_m)
        self._nearest_m = min(unlikely_m, 0.8 * scene.range_min_m)

    def _search(self, problem: Problem, noise: float | None, nearest_m: float) -> Search:
        peaks = PeakFinder(self._sensing, scan_for(self._scene.array, self._scene.band, nearest_m))
        tied = Search(problem, peaks, noise).run()
        if len(problem.y) == 1 or not self._doubts_delays(tied):
            return tied
        free = Search(replace(problem, tied=False), peaks, noise).run()
        variance = min(tied.noise, free.noise)

        def risk(search: Search) -> float:
            # Mallows's C_p. A path that was sought among many fits more noise than its unknowns do.
            unknowns = search.count * (search.problem.freedom + 2)
            return search.residual_energy + 2 * variance * unknowns

        return min(tied, free, key=risk)

    def _doubts_delays(self, tied: Search) -> bool:
        """Whether paths pile up in one direction, or leave energy there that no delay explains."""
        if tied.fit is None:
            return True
        sensed = tied.fit.products.sensed
        middle = sensed[:, sensed.shape[1] // 2].astype(complex)
        middle /= np.linalg.norm(middle, axis=1, keepdims=True) + 1e-300
        neighbours = (np.abs(middle.conj() @ middle.T) > 0.9).sum(axis=1)
        subcarriers = len(tied.residual)
        if neighbours.max() > max(subcarriers / 5, 1):
            return True
        left = np.abs(np.vecdot(sensed, tied.residual)) ** 2 / np.vecdot(sensed, sensed).real
        return bool(left.sum(axis=1).max() / tied.noise > 2 * subcarriers + 4)

    def _is_too_near(self, search: Search) -> bool:
        """Whether a strong path ended nearer than the scan had looked."""
        if search.fit is None:
            return False
        strong = search.problem.energies(search.fit) > max(0.02, 50 * search.noise)
        beyond = search.fit.paths[strong, :-1].copy()
        beyond[:, -1] -= 1 / self._nearest_m
        return bool((self._aperture.focus_rad(beyond) > 0.3).any())

    def __call__(self, y: Complex, noise_variance: float | None) -> tuple[PathFit, bool]:
        """The fit to ``(P, S)`` pilots, and whether it leaves far more than the noise."""
        problem = Problem.of(self._sensing, y, tied=True)
        noise = None if noise_variance is None else noise_variance / problem.scale / problem.scale
        search = self._search(problem, noise, self._nearest_m)
        if self._is_too_near(search):
            with contextlib.suppress(InputError):  # The wider scan may not fit in memory.
                search = self._search(problem, noise, _WIDENING * self._nearest_m)
        expected = search.spare * search.noise
        excess = search.residual_energy - expected
        is_poor = excess > max(expected * (0.5 + 6 * search.spare**-0.5), 1e-3)
        return described(self._scene, search.problem, search.shrunk(), y, noise_variance), is_poor


def fit_paths(
    scene: Scenario, y: ArrayLike, A: ArrayLike, noise_variance: float | None = None
) -> PathFit:
    """Estimate H from y = A·H + n by finding its paths, with no grid, training or path count.

    The model is that of `Paths`. A scan of all directions, ranges and delays proposes paths, and
    Gauss-Newton refits them all jointly, until what is left looks like noise. Where the pilots have
    no delay structure, each path gets a free gain on every subcarrier. The method builds on
    Newtonised OMP (Mamandipoor, Ramasamy and Madhow, 2016) and on variable projection (Golub and
    Pereyra, 1973).

    Parameters
    ----------
    scene
        The array and the band. Its region only extends the scan towards users who are very near.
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
        If the residual is far above the noise that was given.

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
    pilots, combiner = checked_band_pilots(scene, y, A)
    rows = int(combiner.any(axis=1).sum())
    if rows < FEWEST_ROWS or rows * scene.subcarriers < FEWEST_VALUES:
        raise InputError(
            f"too few measurements to fit a path: A has {rows} rows that are not zero, on "
            f"{scene.subcarriers} subcarriers; at least {FEWEST_ROWS} rows and "
            f"{FEWEST_VALUES} values in all are needed"
        )
    if noise_variance is not None:
        noise_variance = require_linear("noise_variance", noise_variance, or_zero=True)
    fitter = PathFitter(scene, combiner)
    results = [fitter(user, noise_variance) for user in pilots.reshape(-1, *pilots.shape[-2:])]
    warn_if_common([is_poor for _, is_poor in results], _UNEXPLAINED)
    return stacked([fit for fit, _ in results], pilots.shape[:-2])


def estimator(setup: Setup, *, known_noise: bool = True) -> Estimator:
    def estimate(pilots: Pilots) -> Complex:
        noise_variance = pilots.noise_variance if known_noise else None
        results = []
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            fitter = PathFitter(setup.scene, combiner)
            results += [fitter(user, noise_variance) for user in y]
        warn_if_common([is_poor for _, is_poor in results], _UNEXPLAINED)
        channels = np.array([fit.channel for fit, _ in results])
        return channels.reshape(len(pilots.y), -1, *channels.shape[1:])

    return Estimator(estimate)
