"""Paths as the combiner sees them, and their least-squares fit to one user's pilots.

A *path* is a row (source…, delay in seconds). With *tied* gains a path has one gain, and its delay
sets its phase on each subcarrier. With *free* gains it has a gain on every subcarrier. Its *edges*,
if it has any, say which antennas see it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Index, Real, energy, power, with_diagonal
from polardict.estimation.common.gauss_newton import LONGEST_STEP_RAD, damped_step, linearise
from polardict.estimation.paths.sensing import LEAST_NOISE, SINGLE_PRECISION, Sensing
from polardict.estimation.paths.visibility import counted
from polardict.model.sensing import superpose

# Levenberg's first damping, as a share of each path's energy, and the most steps of one refit.
_FIRST_DAMPING, _MOST_STEPS = 1e-3, 8
# Steps go on until each path promises less than this share of the residual's variance.
_FINE_SHARE = 0.05
# While paths are missing, a step must also win this share of what they leave above the noise.
_ROUGH_SHARE = 0.01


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
    # The variance of an entry, as far as it is known so far. It sets the ridge and the tolerances.
    noise: float
    tied: bool = True
    # Whether waves fall as 1/r across the array. Real ones do, and many models' do not.
    spreading: bool = False

    @property
    def ridge(self) -> float:
        """The noise over a gain's prior variance: no path is likely to outweigh the pilots."""
        gains_per_tone = len(self.y) if self.tied else 1
        return self.sensing.mean_energy * gains_per_tone * min(self.noise, 1 / self.y.size)

    @cached_property
    def has_delays(self) -> bool:
        return self.tied and self.sensing.tones.scale_hz > 0

    @cached_property
    def freedom(self) -> float:
        """The complex unknowns of one path, two real ones counting as one."""
        gains = 1 if self.tied else len(self.y)
        return gains + (self.sensing.aperture.angles + 1 + self.has_delays) / 2

    def spare(self, paths: int) -> float:
        """The residual's degrees of freedom: the measurements that so many paths do not use up."""
        return max(self.y.size - paths * self.freedom, 1)

    def products(self, paths: Real, edges: Real | None = None, slopes: bool = True) -> Products:
        sensing, sources = self.sensing, paths[..., :-1]
        columns = sensing.sensed(sources, self.spreading, slopes, sensing.seen(edges))
        return self.products_of(paths, columns)

    def products_of(self, paths: Real, columns: Complex) -> Products:
        """From the paths' waves, and any derivatives by their sources."""
        sensing, count = self.sensing, paths.shape[-2]
        sensed, is_split = columns[..., :count, :, :], columns.shape[-2] > 1
        if not self.tied:
            rows = columns.swapaxes(-2, -3).astype(complex)
            vectors = self.y[..., None] if is_split else self.y.T
            return Products(rows.conj() @ rows.mT, rows.conj() @ vectors, sensed)
        phases = sensing.tones.phases(paths[..., -1])
        spectra = [phases] * (columns.shape[-3] // count)
        if len(spectra) > 1 and self.has_delays:
            spectra.append(phases * sensing.tones.slopes)
            columns = np.concatenate([columns, sensed], axis=-3)
        over_band = np.concatenate(spectra, axis=-2)
        if is_split:
            # This product is the costliest step, and single precision halves it.
            precision = np.complex64 if self.noise > SINGLE_PRECISION else complex
            rows = columns * over_band[..., None].astype(precision)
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
        gram, correlations = (part.astype(complex, copy=False) for part in (gram, correlations))
        return Products(gram[..., None, :, :], correlations[..., None, :, None], sensed, phases)

    def fit(
        self,
        paths: Real,
        edges: Real | None = None,
        products: Products | None = None,
        ridge: Real | None = None,
    ) -> Fit:
        """The best gains at these paths, and the normal equations for moving them."""
        products = products or self.products(paths, edges)
        added = self.ridge if ridge is None else ridge
        found = linearise(products.gram, products.correlations, paths.shape[-2], added)
        misfit = 1 - found.explained.sum(axis=-1)
        normal, gradient = found.normal.sum(axis=-3), found.gradient.sum(axis=-2)
        return Fit(paths, products, added, found.gains, misfit, normal, gradient, edges)

    def only(self, fit: Fit, kept: Index) -> Fit:
        """The fit of some of its paths, where they are."""
        gram, correlations, sensed, phases = fit.products
        columns = (np.arange(0, gram.shape[-1], len(fit.paths))[:, None] + kept).ravel()
        gram, phases = gram[:, columns][..., columns], None if phases is None else phases[kept]
        products = Products(gram, correlations[:, columns], sensed[kept], phases)
        has_edges = fit.edges is not None and counted(fit.edges[kept]).any()
        edges = fit.edges[kept] if fit.edges is not None and has_edges else None
        return self.fit(fit.paths[kept], edges, products)

    def step(self, fit: Fit, damping: float = _FIRST_DAMPING) -> Real:
        """The Gauss-Newton step, ``(..., L, parameters)`` in radians."""
        weights, longest_rad = damping * fit.energies, np.array(LONGEST_STEP_RAD)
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

    def refined(self, fit: Fit) -> Fit:
        """After Levenberg's steps."""
        damping, count, spare = _FIRST_DAMPING, len(fit.paths), self.spare(len(fit.paths))
        for _ in range(_MOST_STEPS):
            steps_rad, misfit = self.step(fit, damping), float(fit.misfit)
            enough = _FINE_SHARE * count * max(misfit / spare, LEAST_NOISE)
            enough += _ROUGH_SHARE * max(misfit - (spare + 3 * spare**0.5) * self.noise, 0)
            if steps_rad.T.ravel() @ fit.gradient < enough:
                break
            trial = self.fit(self.moved(fit.paths, steps_rad), fit.edges)
            if trial.misfit >= fit.misfit:
                damping = 20 * max(damping, _FIRST_DAMPING)
                continue
            fit, damping, gain = trial, damping / 4, fit.misfit - trial.misfit
            if gain < enough:
                break
        return fit

    def residual(self, fit: Fit) -> Complex:
        return self.y - superpose(fit.subcarrier_gains, fit.products.sensed)

    def waves(self, paths: Real, edges: Real | None = None, slopes: bool = False) -> Complex:
        """The paths' responses at the antennas, ``(L, 1 or S, M)``, and then any derivatives."""
        seen = self.sensing.seen(edges)
        return self.sensing.at_antennas(paths[:, :-1], self.spreading, slopes, seen)

    def by_antenna(self, fit: Fit, residual: Complex, noise: float) -> tuple[Complex, Real]:
        """What each antenna says of each path: a match and a weight, ``(L, M)``.

        Their ratio is the path's amplitude there, and the weight is that ratio's precision. The
        combiner's crosstalk between antennas counts as noise, and fades as the fit improves.
        """
        sensing, gains, waves = self.sensing, fit.subcarrier_gains, self.waves(fit.paths)
        matched = sensing.matched(residual)
        if waves.shape[1] == 1:
            left = waves[:, 0].conj() * (gains.conj() @ matched)
        else:
            left = (gains.conj().astype(np.complex64)[:, None] @ (waves.conj() * matched))[:, 0]
        weight = energy(gains)[:, None] * power(waves[:, 0]) * sensing.antenna_energies
        variances = np.maximum(energy(left) / (weight.sum(axis=1) + 1e-300), noise)[:, None]
        seen = 1 if fit.edges is None else sensing.sides.amplitudes(fit.edges)
        return (left + weight * seen) / variances, weight / variances
