"""Paths as the combiner sees them, and their least-squares fit to one user's pilots.

A *path* is a row (source…, delay in seconds). With *tied* gains a path has one gain, and its delay
sets its phase on each subcarrier. With *free* gains it has a gain on every subcarrier. Its *edges*,
if it has any, say which antennas see it. With a `Diffuse` background the fit is weighted by it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from polardict.base.arrays import Complex, Real, apply, energy, power, with_diagonal
from polardict.estimation.common.gauss_newton import damped_step, linearise
from polardict.estimation.paths.diffuse import Diffuse, Modes
from polardict.estimation.paths.tones import tones_of
from polardict.estimation.paths.visibility import Sides, sides_of
from polardict.model.aperture import Aperture
from polardict.model.scenario import Scenario
from polardict.model.sensing import SensedWaves, superpose

# Beyond about this much RMS phase, a wave's derivative no longer says where the wave goes.
_LONGEST_STEP_RAD = 0.7


class Sensing(SensedWaves):
    """With what the search needs to know of the band, the array and the combiner."""

    def __init__(self, scene: Scenario, aperture: Aperture, combiner: Complex | Real) -> None:
        super().__init__(scene, aperture, combiner)
        self._adjoint = self.combiner.T.conj() if self.is_complex else self._transposed
        self.tones = tones_of(scene)

    def seen(self, edges: Real | None) -> Real | None:
        return None if edges is None else self.sides.amplitudes(edges)

    @cached_property
    def sides(self) -> Sides:
        return sides_of(self.aperture.elements_m)

    @cached_property
    def modes(self) -> Modes:
        """Those of a field with equal power on all antennas."""
        return Modes.of(self.combiner, np.ones(self.combiner.shape[1]))

    @cached_property
    def rough_modes(self) -> Modes:
        return Modes.rough(self.combiner)

    @cached_property
    def antenna_energies(self) -> Real:
        """The squared norm of each of the combiner's columns."""
        return energy(self._adjoint).astype(float)

    def matched(self, pilots: Complex) -> Complex:
        """Aᴴ·y in single precision: ``(S, P)`` to ``(S, M)``."""
        return apply(self._adjoint, np.ascontiguousarray(pilots.T, np.complex64)).T


class Products(NamedTuple):
    """The first of the last three axes has one entry, or one per subcarrier fitted alone."""

    gram: Complex  # (..., F, C, C)
    correlations: Complex  # (..., F, C, vectors)
    sensed: Complex  # (..., L, wavelengths, P)
    phases: Complex | None = None  # (..., L, S): those of the delays, if gains are tied


@dataclass(eq=False)
class Fit:
    paths: Real  # (..., L, rank + 2)
    products: Products
    ridge: Real | float
    gains: Complex  # (..., F, L, vectors)
    misfit: Real  # (...,): the residual energy plus the ridge's penalty
    normal: Real
    gradient: Real
    edges: Real | None = None  # (L, sides, 2), or None if the whole array sees every path

    @cached_property
    def energies(self) -> Real:
        """The sensed energy of each path on its own, ``(..., L)``."""
        norms = self.products.gram.diagonal(0, -2, -1)[..., : self.paths.shape[-2]].real
        return np.asarray(np.vecdot(norms.mT, energy(self.gains).mT))

    @cached_property
    def norms_beside(self) -> Real:
        """``(F, L)``: the squared norm of what the other waves lack of each one."""
        own = self.products.gram[:, : len(self.paths), : len(self.paths)]
        return np.asarray(1 / np.linalg.inv(with_diagonal(own, self.ridge)).diagonal(0, 1, 2).real)

    @cached_property
    def losses(self) -> Real:
        """The energy that only each path explains."""
        return np.asarray(np.vecdot(self.norms_beside.T, energy(self.gains).T))

    @cached_property
    def subcarrier_gains(self) -> Complex:
        """``(L, S)``, with the delays' phases in them."""
        if self.products.phases is None:
            return self.gains.swapaxes(0, 1).reshape(len(self.paths), -1)
        return np.asarray(self.gains[0] * self.products.phases)


@dataclass(frozen=True)
class Problem:
    """One user's ``(S, P)`` pilots, scaled to unit energy, under one choice of model."""

    sensing: Sensing
    y: Complex
    scale: float  # the norm that the pilots had
    tied: bool
    tapered: bool = False
    # Forming the Gram matrix of split beams is the costliest step, and single precision halves it.
    precision: type = np.complex128
    diffuse: Diffuse | None = None  # only with tied gains

    @classmethod
    def of(cls, sensing: Sensing, y: Complex, tied: bool) -> "Problem":
        """The problem of ``(P, S)`` pilots."""
        rows = np.ascontiguousarray(y[sensing.live].T, complex)
        scale = float(linalg.norm(rows.ravel())) or 1.0  # SciPy's norm cannot overflow.
        return cls(sensing, rows / scale, scale, tied)

    def weighted(self, pilots: Complex) -> Complex:
        return self.diffuse.weighted(pilots) if self.diffuse else pilots

    @cached_property
    def _weighted_y(self) -> Complex:
        return self.weighted(self.y)

    @cached_property
    def has_delays(self) -> bool:
        return self.tied and self.sensing.tones.scale_hz > 0

    @cached_property
    def freedom(self) -> float:
        """The complex unknowns of one path, two real ones counting as one."""
        gains = 1 if self.tied else len(self.y)
        return gains + (self.sensing.aperture.angles + 1 + self.has_delays) / 2

    def products(self, paths: Real, slopes: bool = True, edges: Real | None = None) -> Products:
        sensing, count = self.sensing, paths.shape[-2]
        columns = sensing.sensed(paths[..., :-1], self.tapered, slopes, sensing.seen(edges))
        sensed, is_split = columns[..., :count, :, :], columns.shape[-2] > 1
        if not self.tied:
            rows = columns.swapaxes(-2, -3).astype(complex)
            vectors = self.y[..., None] if is_split else self.y.T
            return Products(rows.conj() @ rows.mT, rows.conj() @ vectors, sensed)
        phases = sensing.tones.phases(paths[..., -1])
        spectra = [phases] * (columns.shape[-3] // count)
        if slopes and self.has_delays:
            spectra.append(phases * sensing.tones.slopes)
            columns = np.concatenate([columns, sensed], axis=-3)
        over_band = np.concatenate(spectra, axis=-2)
        if self.diffuse:
            gram = self.diffuse.gram(columns, over_band)
            correlations = np.vecdot(over_band, np.vecdot(columns, self._weighted_y))
        elif is_split:
            rows = columns * over_band[..., None].astype(self.precision)
            rows = rows.reshape(*rows.shape[:-2], -1)
            conjugate = rows.conj()
            gram, correlations = conjugate @ rows.mT, conjugate @ self.y.ravel().astype(rows.dtype)
        else:
            # A column is an outer product, so inner products factor over antennas and subcarriers.
            rows = columns[..., 0, :].astype(complex)
            conjugate = rows.conj()
            gram = conjugate @ rows.mT
            gram *= over_band.conj() @ over_band.mT
            correlations = np.vecdot(over_band, conjugate @ self.y.T)
        return Products(
            gram[..., None, :, :].astype(complex, copy=False),
            correlations[..., None, :, None].astype(complex, copy=False),
            sensed,
            phases,
        )

    def fit(
        self,
        paths: Real,
        ridge: Real | float,
        products: Products | None = None,
        edges: Real | None = None,
    ) -> Fit:
        """The best gains at these paths, and the normal equations for moving them."""
        products = products or self.products(paths, edges=edges)
        found = linearise(products.gram, products.correlations, paths.shape[-2], ridge)
        total = np.vdot(self.y, self._weighted_y).real if self.diffuse else 1
        misfit = total - found.explained.sum(axis=-1)
        normal, gradient = found.normal.sum(axis=-3), found.gradient.sum(axis=-2)
        return Fit(paths, products, ridge, found.gains, misfit, normal, gradient, edges)

    def step(self, fit: Fit, damping: float) -> Real:
        """The Gauss-Newton step, ``(..., L, parameters)`` in radians."""
        weights, longest_rad = damping * fit.energies, np.array(_LONGEST_STEP_RAD)
        if fit.edges is not None:
            # On a share of the array, curvature turns the phase by the square of that share.
            shares = (self.sensing.sides.amplitudes(fit.edges) ** 2).mean(axis=-1)
            weights, longest_rad = weights * shares**4, longest_rad / shares[:, None] ** 2
        return damped_step(
            fit.normal, fit.gradient, weights + 1e-30, fit.paths.shape[-2], longest_rad
        )

    def moved(self, paths: Real, steps_rad: Real) -> Real:
        aperture, delays_s = self.sensing.aperture, paths[..., -1:]
        if self.has_delays:
            delays_s = delays_s + steps_rad[..., -1:] / self.sensing.tones.scale_hz
        sources = aperture.moved(paths[..., :-1], steps_rad[..., : aperture.angles + 1])
        return np.concatenate([sources, delays_s], axis=-1)

    def residual(self, fit: Fit) -> Complex:
        return self.y - superpose(fit.subcarrier_gains, fit.products.sensed)

    def waves(self, paths: Real, edges: Real | None = None) -> Complex:
        """The paths' responses at the antennas, ``(L, 1 or S, M)``."""
        return self.sensing.at_antennas(paths[:, :-1], self.tapered, self.sensing.seen(edges))

    def by_antenna(self, fit: Fit, residual: Complex, noise: float) -> tuple[Complex, Real]:
        """What each antenna says of each path: a match and a weight, ``(L, M)``.

        Their ratio is the path's amplitude there, and the weight is that ratio's precision. The
        combiner's crosstalk between antennas counts as noise, and fades as the fit improves.
        """
        sensing, gains, waves = self.sensing, fit.subcarrier_gains, self.waves(fit.paths)
        matched = sensing.matched(self.weighted(residual))
        if waves.shape[1] == 1:
            left = waves[:, 0].conj() * (gains.conj() @ matched)
        else:
            left = (gains.conj().astype(np.complex64)[:, None] @ (waves.conj() * matched))[:, 0]
        strengths = energy(gains) * (self.diffuse.weight_at(gains) if self.diffuse else 1)
        weight = strengths[:, None] * power(waves[:, 0]) * sensing.antenna_energies
        variances = np.maximum(energy(left) / (weight.sum(axis=1) + 1e-300), noise)[:, None]
        seen = 1 if fit.edges is None else sensing.sides.amplitudes(fit.edges)
        return (left + weight * seen) / variances, weight / variances

    def channel(self, fit: Fit) -> Complex:
        """``(S, M)``."""
        return superpose(fit.subcarrier_gains, self.waves(fit.paths, fit.edges))
