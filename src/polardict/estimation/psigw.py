"""P-SIGW (Cui and Dai, 2022): P-SOMP's atoms, moved off the grid by gradient descent."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.estimation.estimate import estimate
from polardict.estimation.interface import Combiner, Estimator, Pilots, Setup, joined
from polardict.estimation.paths.aperture import Aperture
from polardict.estimation.paths.result import PathFit, described
from polardict.estimation.paths.waves import Fit, Problem, Sensing
from polardict.estimation.psomp.estimator import Psomp
from polardict.model.scenario import Scenario

_ITERATIONS = 20
_HALVINGS = 8
_ARMIJO_SHARE = 0.1
# An atom with less than this share of the pilots' energy is pruned.
_WEAK_SHARE = 1e-3
_CONVERGED_SHARE = 1e-4


def _armijo_step(problem: Problem, fit: Fit, moving: Real, ridge: float) -> Fit:
    """Down the gradient in the `moving` parameters, backtracking from 1.5 Cauchy steps."""
    count = len(fit.paths)
    gradient = fit.gradient * np.repeat(moving, count)
    slope, curvature = gradient @ gradient, gradient @ fit.normal @ gradient
    if not (slope > 0 and curvature > 0):
        return fit
    for length in slope / curvature * 1.5 * 0.5 ** np.arange(_HALVINGS):
        trial = problem.fit(problem.moved(fit.paths, length * gradient.reshape(-1, count).T), ridge)
        if trial.misfit <= fit.misfit - 2 * _ARMIJO_SHARE * length * slope:
            return trial
    return fit


def _refine(
    scene: Scenario, y: Complex, combiner: Combiner, points: Real, far_field: bool
) -> PathFit:
    aperture = Aperture(scene.array, scene.range_min_m)
    problem = Problem.of(Sensing(scene, aperture, combiner), y, tied=False)
    paths = np.column_stack([aperture.sources_of(points), np.zeros(len(points))])
    paths[:, -2] *= not far_field
    in_angle = np.append(np.ones(aperture.angles), 0)
    # Just enough to keep two atoms that meet from making the gains singular.
    ridge = 1e-9 * float(np.linalg.norm(problem.sensing.combiner) ** 2)
    fit = problem.fit(paths, ridge)
    for _ in range(_ITERATIONS):
        before = fit.misfit
        for moving in [in_angle] if far_field else [in_angle, 1 - in_angle]:
            fit = _armijo_step(problem, fit, moving, ridge)
        if before - fit.misfit < _CONVERGED_SHARE * before:
            break
        strong = fit.energies > _WEAK_SHARE
        if strong.any() and not strong.all():
            fit = problem.fit(fit.paths[strong], ridge)
    return described(scene, problem, fit, problem.channel(fit), y)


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


def estimator(setup: Setup, *, atoms: int | None = None, far_field: bool = False) -> Estimator:
    grid = setup.dictionary.grid if setup.dictionary else None
    if grid is None:
        raise InputError("psigw needs a dictionary with grid points, and not a bare matrix")
    psomp = Psomp(setup.atoms())

    def refined(pilots: Pilots) -> PathFit:
        coarse, fits = psomp(pilots, atoms), []
        for at in np.ndindex(coarse.support.shape[:2]):
            kept = atoms or max(int(coarse.gains[at].any(axis=1).sum()), 1)
            start = grid[coarse.support[at][:kept]]
            fits.append(
                _refine(setup.scene, pilots.y[at], pilots.combiner[at[0]], start, far_field)
            )
        return joined(fits, coarse.support.shape[:2])

    return Estimator(refined)
