"""Paths as the combiner sees them, and their least-squares fit to one user's pilots.

A *path* is a row (source…, delay in seconds). With *tied* gains a path has one gain, and its delay
sets its phase on each subcarrier. With *free* gains it has a gain on every subcarrier.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from polardict.base.arrays import Complex, Real, power
from polardict.estimation.gauss_newton import damped_step, linearise
from polardict.estimation.interface import in_single_precision
from polardict.estimation.paths.aperture import Aperture
from polardict.model.scenario import Scenario

_LONGEST_STEP_RAD = 0.7


def _single(values: Real) -> Real:
    return values.astype(np.float32)


class Sensing:
    """An array and a band behind one ``(P, M)`` combiner."""

    def __init__(self, scene: Scenario, aperture: Aperture, combiner: Complex | Real) -> None:
        self.aperture, self.is_complex = aperture, np.iscomplexobj(combiner)
        # A row that whitening zeroed holds neither signal nor noise.
        self.given, self.live = combiner, combiner.any(axis=1)
        self.scale = float(np.abs(combiner).max()) or 1.0
        self.combiner = in_single_precision(combiner[self.live] / self.scale)
        self._transposed = np.ascontiguousarray(self.combiner.T).view(np.float32)
        self.offsets_hz = scene.frequencies_hz - 1e9 * scene.array.carrier_ghz
        self.delay_scale_hz = 2 * np.pi * float(self.offsets_hz.std())
        self.ratios = scene.inverse_wavelengths * aperture.wavelength_m
        self._split_wavenumbers = _single(aperture.wavenumber * (self.ratios[:, None] - 1))

    def responses(self, sources: Real, tapered: bool, slopes: bool) -> Real:
        """Real and imaginary parts of exp(−jk(r_m − R)), ``(2, n, ..., F, M)``.

        F counts wavelengths. With `slopes`, n counts the response and then its products with each
        phase slope.
        """
        extra_m, stretch = self.aperture.distances(sources)
        cycles = extra_m / self.aperture.wavelength_m
        phases = _single(2 * np.pi * (np.rint(cycles) - cycles))[..., None, :]
        if self._split_wavenumbers.any():
            phases = phases - _single(extra_m)[..., None, :] * self._split_wavenumbers
        parts = np.empty((2, 1 + slopes * (self.aperture.angles + 1), *phases.shape), np.float32)
        np.cos(phases, out=parts[0, 0])
        np.sin(phases, out=parts[1, 0])
        if tapered:
            parts[:, 0] /= _single(stretch)[..., None, :]
        if slopes:
            weights = _single(self.aperture.phase_slopes(sources, extra_m, stretch))
            np.multiply(parts[:, :1], np.moveaxis(weights, -2, 0)[..., None, :], out=parts[:, 1:])
        return parts

    def sensed(self, sources: Real, tapered: bool, slopes: bool) -> Complex:
        """A·w for ``(..., L)`` sources, then its derivatives: ``(..., n·L, F, P)``."""
        parts = self.responses(sources, tapered, slopes)
        products = parts.reshape(-1, parts.shape[-1]) @ self._transposed
        real, imag = (products.view(np.complex64) if self.is_complex else products).reshape(
            *parts.shape[:-1], -1
        )
        columns = real + 1j * imag
        columns[1:] *= np.complex64(-1j * self.ratios[:, None])
        columns = np.moveaxis(columns, 0, -4)
        return np.asarray(columns.reshape(*columns.shape[:-4], -1, *columns.shape[-2:]))

    def delay_phases(self, delays_s: Real) -> Complex:
        """exp(−j2π(f_s − f_c)τ), ``(..., S)``."""
        return np.asarray(np.exp(delays_s[..., None] * (-2j * np.pi * self.offsets_hz)))


class Products(NamedTuple):
    """The first of the last three axes has one entry, or one per subcarrier fitted alone."""

    gram: Complex  # (..., F, C, C)
    correlations: Complex  # (..., F, C, vectors)
    sensed: Complex  # (..., L, wavelengths, P)


class Fit(NamedTuple):
    paths: Real  # (..., L, rank + 2)
    products: Products
    gains: Complex  # (..., F, L, vectors)
    misfit: Real  # (...,): the residual energy plus the ridge's penalty
    normal: Real
    gradient: Real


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

    @classmethod
    def of(cls, sensing: Sensing, y: Complex, tied: bool) -> "Problem":
        """The problem of ``(P, S)`` pilots."""
        rows = np.ascontiguousarray(y[sensing.live].T, complex)
        scale = float(linalg.norm(rows.ravel())) or 1.0  # SciPy's norm cannot overflow.
        return cls(sensing, rows / scale, scale, tied)

    @property
    def has_delays(self) -> bool:
        return self.tied and self.sensing.delay_scale_hz > 0

    @property
    def freedom(self) -> float:
        """The complex unknowns of one path, two real ones counting as one."""
        gains = 1 if self.tied else len(self.y)
        return gains + (self.sensing.aperture.angles + 1 + self.has_delays) / 2

    def products(self, paths: Real, slopes: bool = True) -> Products:
        sensing, count = self.sensing, paths.shape[-2]
        columns = sensing.sensed(paths[..., :-1], self.tapered, slopes)
        sensed, is_split = columns[..., :count, :, :], columns.shape[-2] > 1
        if not self.tied:
            rows = columns.swapaxes(-2, -3).astype(complex)
            vectors = self.y[..., None] if is_split else self.y.T
            return Products(rows.conj() @ rows.mT, rows.conj() @ vectors, sensed)
        phases = sensing.delay_phases(paths[..., -1])
        spectra = [phases] * (columns.shape[-3] // count)
        if slopes and self.has_delays:
            spectra.append(phases * (-2j * np.pi / sensing.delay_scale_hz * sensing.offsets_hz))
            columns = np.concatenate([columns, sensed], axis=-3)
        over_band = np.concatenate(spectra, axis=-2)
        if is_split:
            rows = columns * over_band[..., None].astype(self.precision)
            rows = rows.reshape(*rows.shape[:-2], -1)
            conjugate = rows.conj()
            gram, correlations = conjugate @ rows.mT, conjugate @ self.y.ravel().astype(rows.dtype)
        else:
            # A column is an outer product, so inner products factor over antennas and subcarriers.
            rows = columns[..., 0, :].astype(complex)
            conjugate = rows.conj()
            gram = (conjugate @ rows.mT) * (over_band.conj() @ over_band.mT)
            correlations = np.vecdot(over_band, conjugate @ self.y.T)
        return Products(
            gram[..., None, :, :].astype(complex, copy=False),
            correlations[..., None, :, None].astype(complex, copy=False),
            sensed,
        )

    def fit(self, paths: Real, ridge: Real | float, products: Products | None = None) -> Fit:
        """The best gains at these paths, and the normal equations for moving them."""
        products = products or self.products(paths)
        found = linearise(products.gram, products.correlations, paths.shape[-2], ridge)
        misfit = 1 - found.explained.sum(axis=-1)
        normal, gradient = found.normal.sum(axis=-3), found.gradient.sum(axis=-2)
        return Fit(paths, products, found.gains, misfit, normal, gradient)

    def energies(self, fit: Fit) -> Real:
        """The sensed energy of each path on its own, ``(..., L)``."""
        norms = np.diagonal(fit.products.gram, 0, -2, -1)[..., : fit.paths.shape[-2]].real
        return np.asarray((norms * power(fit.gains).sum(axis=-1)).sum(axis=-2))

    def step(self, fit: Fit, damping: float) -> Real:
        """The Gauss-Newton step, ``(..., L, parameters)`` in radians."""
        weights = damping * self.energies(fit) + 1e-30
        return damped_step(
            fit.normal, fit.gradient, weights, fit.paths.shape[-2], _LONGEST_STEP_RAD
        )

    def moved(self, paths: Real, steps_rad: Real) -> Real:
        aperture, delays_s = self.sensing.aperture, paths[..., -1:]
        if self.has_delays:
            delays_s = delays_s + steps_rad[..., -1:] / self.sensing.delay_scale_hz
        sources = aperture.moved(paths[..., :-1], steps_rad[..., : aperture.angles + 1])
        return np.concatenate([sources, delays_s], axis=-1)

    def subcarrier_gains(self, fit: Fit) -> Complex:
        """``(L, S)``, with the delays' phases in them."""
        if self.tied:
            return np.asarray(fit.gains[0] * self.sensing.delay_phases(fit.paths[:, -1]))
        return fit.gains.swapaxes(0, 1).reshape(len(fit.paths), -1)

    def residual(self, fit: Fit) -> Complex:
        return self.y - superpose(self.subcarrier_gains(fit), fit.products.sensed)

    def channel(self, fit: Fit) -> Complex:
        """``(S, M)``."""
        real, imag = self.sensing.responses(fit.paths[:, :-1], self.tapered, slopes=False)[:, 0]
        return superpose(self.subcarrier_gains(fit), real + 1j * imag)


def superpose(gains: Complex, waves: Complex) -> Complex:
    """Σ_l gain·wave as ``(S, n)``, from ``(L, S)`` gains and ``(L, 1 or S, n)`` waves."""
    if waves.shape[1] == 1:
        return np.asarray(gains.T @ waves[:, 0])
    return np.asarray((gains.T[:, None] @ waves.swapaxes(0, 1))[:, 0])
