"""P-SIGW (Cui and Dai, 2022): P-SOMP's atoms, moved off the grid by gradient descent."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from polardict.base.arrays import Complex, Real, apply, energy
from polardict.base.errors import InputError
from polardict.estimation.common.gauss_newton import linearise
from polardict.estimation.interface import Estimator, Pilots, Setup, joined
from polardict.estimation.path_fit import PathFit
from polardict.estimation.sparse.somp import Somp
from polardict.model.aperture import Aperture
from polardict.model.sensing import SensedWaves, superpose

_ITERATIONS = 20
_HALVINGS = 8
_ARMIJO_SHARE = 0.1
# An atom with less than this share of the pilots' energy is pruned.
_WEAK_SHARE = 1e-3
_CONVERGED_SHARE = 1e-4


class _Fit(NamedTuple):
    sources: Real  # (L, rank + 1)
    gains: Complex  # (L, S)
    energies: Real  # (L,): what each atom would explain alone
    misfit: float
    normal: Real
    gradient: Real


def _fit(sensing: SensedWaves, y: Complex, sources: Real) -> _Fit:
    """The least-squares gains on each subcarrier, for ``(S, P)`` pilots of unit energy."""
    rows, count = sensing.sensed(sources, False, True).swapaxes(0, 1).astype(complex), len(sources)
    gram = rows.conj() @ rows.mT
    # Just enough to keep two atoms that meet from making the gains singular.
    ridge = 1e-9 * float(np.linalg.norm(sensing.combiner) ** 2)
    found = linearise(gram, rows.conj() @ y.reshape(len(rows), -1, y.shape[1]).mT, count, ridge)
    energies = np.vecdot(gram.diagonal(0, 1, 2)[:, :count].real.T, energy(found.gains).T)
    gains, misfit = found.gains.swapaxes(0, 1).reshape(count, -1), 1 - found.explained.sum()
    return _Fit(sources, gains, energies, misfit, found.normal.sum(0), found.gradient.sum(0))


def _armijo_step(sensing: SensedWaves, y: Complex, fit: _Fit, moving: Real) -> _Fit:
    """Down the gradient in the `moving` parameters, backtracking from 1.5 Cauchy steps."""
    count = len(fit.sources)
    gradient = fit.gradient * np.repeat(moving, count)
    slope, curvature = gradient @ gradient, gradient @ fit.normal @ gradient
    if not (slope > 0 and curvature > 0):
        return fit
    for length in slope / curvature * 1.5 * 0.5 ** np.arange(_HALVINGS):
        steps_rad = length * gradient.reshape(-1, count).T
        trial = _fit(sensing, y, sensing.aperture.moved(fit.sources, steps_rad))
        if trial.misfit <= fit.misfit - 2 * _ARMIJO_SHARE * length * slope:
            return trial
    return fit


def _descended(sensing: SensedWaves, y: Complex, sources: Real, far_field: bool) -> _Fit:
    fit, in_angle = _fit(sensing, y, sources), np.append(np.ones(sensing.aperture.angles), 0)
    for _ in range(_ITERATIONS):
        before = fit.misfit
        for moving in [in_angle] if far_field else [in_angle, 1 - in_angle]:
            fit = _armijo_step(sensing, y, fit, moving)
        if before - fit.misfit < _CONVERGED_SHARE * before:
            break
        strong = fit.energies > _WEAK_SHARE
        if strong.any() and not strong.all():
            fit = _fit(sensing, y, fit.sources[strong])
    return fit


def _refined(sensing: SensedWaves, y: Complex, points: Real, far_field: bool) -> PathFit:
    """For one user's ``(P, S)`` pilots."""
    aperture, rows = sensing.aperture, np.ascontiguousarray(y[sensing.live].T, complex)
    scale, sources = float(linalg.norm(rows.ravel())) or 1.0, aperture.sources_of(points)
    sources[:, -1] *= not far_field
    fit = _descended(sensing, rows / scale, sources, far_field)
    gains = scale / sensing.scale * fit.gains
    channel = superpose(gains, sensing.at_antennas(fit.sources)).T
    residual, sizes = y - apply(sensing.given, channel), np.sqrt(energy(gains) / len(rows))
    order = np.argsort(-sizes)[: len(sizes) * y.any()]
    spare = max(rows.size - len(order) * (len(rows) + (aperture.angles + 1) / 2), 1)
    with np.errstate(divide="ignore"):
        return PathFit(
            channel=channel,
            count=np.array(len(order)),
            gains=sizes[order] + 0j,
            delays=np.full(len(order), np.nan),
            directions=aperture.directions(fit.sources[order]),
            ranges=1 / fit.sources[order, -1],
            subcarrier_gains=gains[order],
            free_gains=np.array(True),
            tapered=np.array(False),
            noise_variance=energy(residual.ravel()) / spare,
            residual=residual,
            specular=channel,
            visibility=np.ones((len(order), len(channel))),
        )


def estimator(setup: Setup, *, atoms: int | None = None, far_field: bool = False) -> Estimator:
    grid = setup.dictionary.grid if setup.dictionary else None
    if grid is None:
        raise InputError("psigw needs a dictionary with grid points, and not a bare matrix")
    scene, somp = setup.scene, Somp(setup.atoms())
    aperture = Aperture(scene.array, scene.range_min_m)

    def refined(pilots: Pilots) -> PathFit:
        coarse, fits = somp(pilots, atoms), []
        sensings = [SensedWaves(scene, aperture, combiner) for combiner in pilots.combiner]
        for at in np.ndindex(coarse.support.shape[:2]):
            kept = atoms or max(int(coarse.gains[at].any(axis=1).sum()), 1)
            start = grid[coarse.support[at][:kept]]
            fits.append(_refined(sensings[at[0]], pilots.y[at], start, far_field))
        return joined(fits, coarse.support.shape[:2])

    return Estimator(refined)


def without_curvature(setup: Setup, *, atoms: int | None = None) -> Estimator:
    return estimator(setup, atoms=atoms, far_field=True)
