"""The Cramér-Rao bound on NMSE for a line-of-sight channel of unknown position and gain."""

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Complex, Real, as_points, energy
from polardict.estimation.pilots import Estimator, Pilots, Setup, Truth
from polardict.model.response import channels, path_lengths, phase_slopes, wavefront
from polardict.model.scenario import Scenario


def channel_jacobian(scene: Scenario, positions: ArrayLike) -> Complex:
    """Exact derivatives of h = g·(R/r_m)·exp(−j2π(r_m − R)/λ), as ``(K, 4, M)``.

    The parameters are log |g|, arg g, Γ and 1/R. The first derivative is h itself.
    """
    points = as_points("positions", positions)
    gamma, inverse_range = wavefront(points)
    _, stretch = path_lengths(scene.line, gamma, inverse_range)
    by_gamma, by_inverse_range = phase_slopes(scene.line, gamma, inverse_range, stretch)
    y_m, gamma, inverse_range = scene.line.offsets_m, gamma[:, None], inverse_range[:, None]
    logarithmic = [
        np.ones_like(stretch),
        np.full(stretch.shape, 1j),
        y_m * inverse_range / stretch**2 - 1j * by_gamma,
        y_m * (gamma - y_m * inverse_range) / stretch**2 - 1j * by_inverse_range,
    ]
    return np.asarray(np.stack(logarithmic, axis=1) * channels(scene, points).T[:, None])


def cramer_rao(scene: Scenario, positions: ArrayLike, A: ArrayLike, noise_variance: float) -> Real:
    """Per user, the least E‖ĥ − h‖²/‖h‖² of an unbiased estimate from y = A·h + n.

    The bound is tr(J·F⁻¹·Jᴴ)/‖h‖², with J the `channel_jacobian` and F = 2·Re(JᴴAᴴAJ)/variance the
    Fisher information. `positions` is ``(K, 3)``, A ``(P, M)`` and the noise white. It is infinite
    where the pilots cannot tell the parameters apart.
    """
    jacobian = channel_jacobian(scene, positions)
    # The bound does not depend on the parameters' units or mixing, so take an orthonormal set.
    stacked = np.concatenate([jacobian.real, jacobian.imag], axis=2).swapaxes(1, 2)
    real, imag = np.split(np.linalg.qr(stacked).Q, 2, axis=1)
    combiner = np.asarray(A)
    sensed = combiner @ real + 1j * (combiner @ imag)
    information = np.linalg.eigvalsh((sensed.conj().swapaxes(1, 2) @ sensed).real)
    resolved = information[:, 0] > 1e-12 * information[:, -1]
    spread = np.where(resolved, (1 / np.maximum(information, 1e-300)).sum(axis=1), np.inf)
    return np.asarray(noise_variance / 2 * spread / energy(jacobian[:, 0]))


def bound(setup: Setup) -> Estimator:
    def errors(pilots: Pilots, truth: Truth) -> Real:
        realisations = zip(truth.positions, pilots.combiner.astype(np.float64), strict=True)
        return np.stack([cramer_rao(setup.scene, *r, pilots.noise_variance) for r in realisations])

    return Estimator(errors)
