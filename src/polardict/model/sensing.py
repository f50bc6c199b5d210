"""A fast kernel for A·w and its derivatives, where w is a `Waves.response`.

It works in single precision, and keeps real and imaginary parts apart, so that a real combiner
takes real products. Its derivatives are those of the phase alone, and leave out the taper's.
"""

import numpy as np

from polardict.base.arrays import Complex, Real, in_single_precision
from polardict.model.aperture import Aperture
from polardict.model.scenario import Scenario


def _single(values: Real) -> Real:
    return values.astype(np.float32)


class SensedWaves:
    """Antennas and a band behind one ``(P, M)`` combiner, which is divided by `scale`.

    Of the scenario's gains, only the delays count. The rest belongs in the combiner.
    """

    def __init__(self, scene: Scenario, aperture: Aperture, combiner: Complex | Real) -> None:
        self.aperture, self.is_complex = aperture, np.iscomplexobj(combiner)
        # A row that whitening zeroed holds neither signal nor noise.
        self.given, self.live = combiner, combiner.any(axis=1)
        self.scale = float(np.abs(combiner).max()) or 1.0
        self.combiner = in_single_precision(combiner * (1 / self.scale))[self.live]
        self._transposed = np.ascontiguousarray(self.combiner.T).view(np.float32)
        ratios = scene.inverse_wavelengths[:, None] * aperture.wavelength_m
        self._split_wavenumbers = _single(aperture.wavenumber * (ratios - 1))
        self._is_split, self._slope_factors = (ratios != 1).any(), np.complex64(-1j * ratios)
        self._cables_rad = None if scene.cables is None else _single(np.angle(scene.cables))

    def _parts(self, sources: Real, tapered: bool, slopes: bool, seen: Real | None = None) -> Real:
        """Real and imaginary parts of exp(−jk(r_m − R)), ``(2, ..., n, L, F, M)``.

        F counts wavelengths. With `slopes`, n counts the response and then its products with each
        phase slope. `seen` has each wave's ``(L, M)`` amplitudes.
        """
        extra_m, stretch = self.aperture.waves.distances(sources)
        cycles = extra_m / self.aperture.wavelength_m
        phases = _single(np.rint(cycles) - cycles)[..., None, :] * (2 * np.pi)
        if self._is_split:
            phases = phases - _single(extra_m)[..., None, :] * self._split_wavenumbers
        if self._cables_rad is not None:
            phases = phases + self._cables_rad
        count = 1 + slopes * (self.aperture.angles + 1)
        parts = np.empty((2, *phases.shape[:-3], count, *phases.shape[-3:]), np.float32)
        own = parts[..., 0, :, :, :]
        np.cos(phases, out=own[0])
        np.sin(phases, out=own[1])
        if tapered:
            own /= _single(stretch)[..., None, :]
        if seen is not None:
            own *= _single(seen)[..., None, :]
        if slopes:
            weights = _single(self.aperture.phase_slopes(sources, extra_m, stretch))
            weights = weights.swapaxes(-2, -3)[..., None, :]
            np.multiply(parts[..., :1, :, :, :], weights, out=parts[..., 1:, :, :, :])
        return parts

    def at_antennas(
        self, sources: Real, tapered: bool = False, slopes: bool = False, seen: Real | None = None
    ) -> Complex:
        """w for ``(L,)`` sources, then any derivatives: ``(n·L, F, M)``."""
        real, imag = self._parts(sources, tapered, slopes, seen)
        columns = (real + 1j * imag).reshape(-1, *real.shape[-2:])
        columns[len(sources) :] *= self._slope_factors
        return np.asarray(columns)

    def sensed(
        self, sources: Real, tapered: bool, slopes: bool, seen: Real | None = None
    ) -> Complex:
        """A·w for ``(..., L)`` sources, then its derivatives: ``(..., n·L, F, P)``."""
        parts = self._parts(sources, tapered, slopes, seen)
        products = parts.reshape(-1, parts.shape[-1]) @ self._transposed
        products = products.view(np.complex64) if self.is_complex else products
        products = products.reshape(*parts.shape[:-4], -1, parts.shape[-2], len(self.combiner))
        columns = products[1] * 1j
        columns += products[0]
        columns[..., sources.shape[-2] :, :, :] *= self._slope_factors
        return np.asarray(columns)


def superpose(gains: Complex, waves: Complex) -> Complex:
    """Σ_l gain·wave as ``(S, n)``, from ``(L, S)`` gains and ``(L, 1 or S, n)`` waves."""
    if waves.shape[1] == 1:
        return np.asarray(gains.T @ waves[:, 0])
    return np.asarray((gains.T[:, None] @ waves.swapaxes(0, 1))[:, 0])
