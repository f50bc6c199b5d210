"""Maximum-likelihood fit of one spherical wave to each user's pilots, off any grid.

Arrays have axes ``(R, K, S)``: realisation, user and start. Positions are points of the `Chart`:
an alias u, and a focus in radians.
"""

import math

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real, blocks, energy
from polardict.base.streams import Stream, generator
from polardict.estimation.common.gauss_newton import damped_step, linearise
from polardict.estimation.interface import Combiner, back_project, combine
from polardict.model.chart import Chart, chart_slopes, unit_chirp, wrapped
from polardict.model.response import wavefront
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves

_SCAN_STEP_RAD = 0.7
_MOST_SCAN_RINGS = 256
_LONGEST_STEP_RAD = 0.6
_MOST_ALIASES = 41
_MARGIN_RAD = 0.15


def best_start(misfits: Real, *values: Real) -> list[Real]:
    """Each of the ``(R, K, S)`` `values` at the start of least misfit, keeping the last axis."""
    best = misfits.argmin(axis=2)[..., None]
    return [np.take_along_axis(value, best, axis=2) for value in values]


class WavefrontFit:
    def __init__(self, scene: Scenario) -> None:
        self.scene, self.chart = scene, Chart.of(scene.line)
        antennas = scene.array.antennas
        prior = scene.sample_positions(20_000, generator(0, Stream.PRIOR))
        gamma, inverse_range = wavefront(prior)
        alias, focus = self.chart.locate(gamma, inverse_range)
        # Near end-fire a little focus means a very short range, which no user has.
        self._broadside_focus = 1.5 * inverse_range.max() * self.chart.focus_scale_m
        margin = _MARGIN_RAD / self.chart.alias_scale
        end_fire = self.chart.spacing_wavelengths
        self.alias_limits = (
            max(alias.min() - margin, -end_fire),
            min(alias.max() + margin, end_fire),
        )
        self._focus_limits = max(focus.min() - _MARGIN_RAD, 0), focus.max() + _MARGIN_RAD
        rings = min(math.ceil(np.ptp(focus) / _SCAN_STEP_RAD) + 1, _MOST_SCAN_RINGS)
        self._scan_foci = focus.min() + np.ptp(focus) * (np.arange(rings) + 0.5) / rings
        self._dechirps = np.exp(1j * np.outer(self._scan_foci, unit_chirp(antennas))).astype("F")
        self._scan_length = 2 ** math.ceil(math.log2(2.5 * antennas))
        scanned = self.nearest_allowed(np.arange(self._scan_length) / self._scan_length, clip=False)
        self._unreachable = np.flatnonzero(np.clip(scanned, *self.alias_limits) != scanned)
        if len(self._unreachable) == self._scan_length:
            self._unreachable = self._unreachable[:0]
        self._waves = Waves(scene.line.offsets_m[:, None], np.array([1 / scene.line.wavelength_m]))
        self._slopes = chart_slopes(antennas).astype("F") * 1j
        self.alias_count = min(math.ceil(np.ptp(self.alias_limits)), _MOST_ALIASES)
        self.scan_flops = rings * 5 * self._scan_length * math.log2(self._scan_length)

    def nearest_allowed(self, alias: Real, clip: bool = True) -> Real:
        """The alias of each u that lies nearest the middle of the users' range."""
        middle = sum(self.alias_limits) / 2
        nearest = middle + wrapped(alias - middle)
        return np.asarray(np.clip(nearest, *self.alias_limits) if clip else nearest)

    def aliases(self, alias: Real) -> Real:
        """``(R, K, 1)`` to ``(R, K, alias_count)``: the same u in each period that has users."""
        low, high = self.alias_limits
        periods = np.rint(np.linspace(0, math.ceil(high - low) - 1, self.alias_count))
        shifted = low + (alias - low) % 1 + periods
        return np.where(shifted <= high, shifted, alias)

    def responses(self, alias: Real, focus: Real) -> Complex:
        """Exact channels up to their gain, path-loss taper included: ``(..., M)``."""
        gamma = np.clip(alias / self.chart.spacing_wavelengths, -1, 1)
        focus = np.minimum(focus, self._broadside_focus * (1 - gamma**2))
        sources = np.stack(self.chart.wavefront(alias, focus), axis=-1)
        return self._waves.response(sources, True, np.complex64)[..., 0, :]

    def scan(self, combiner: Combiner, y: Complex, peaks: int) -> tuple[Real, Real]:
        """The highest separate peaks of |wᴴAᴴy| over the whole chart, by one FFT per ring."""
        projected = back_project(combiner, y[..., None]).reshape(-1, self.scene.array.antennas)
        alias, focus = np.empty((2, len(projected), peaks))
        length = self._scan_length
        lobe = np.arange(-2, 3)
        for block in blocks(len(projected), 2**16 // (len(self._dechirps) * length)):
            heights = np.abs(fft.fft(projected[block, None] * self._dechirps, length))
            rows = np.arange(len(heights))
            heights[..., self._unreachable] = 0
            for peak in range(peaks):
                ring, column = np.divmod(heights.reshape(len(rows), -1).argmax(axis=1), length)
                alias[block, peak], focus[block, peak] = column / length, self._scan_foci[ring]
                rings = np.clip(ring[:, None] + lobe[1:-1], 0, len(self._dechirps) - 1)
                columns = (column[:, None] + lobe) % length
                heights[rows[:, None, None], rings[:, :, None], columns[:, None]] = 0
        shape = (*y.shape[:2], peaks)
        return self.nearest_allowed(alias).reshape(shape), focus.reshape(shape)

    def sensed(self, combiner: Combiner, rows: Complex) -> Complex:
        """A·w for ``(R, ..., M)`` rows: ``(R, ..., P)``."""
        flat = rows.reshape(len(rows), -1, rows.shape[-1], 1)
        return combine(combiner, flat).reshape(*rows.shape[:-1], -1)

    @staticmethod
    def project(sensed: Complex, y: Complex) -> tuple[Complex, Complex]:
        """Least-squares gains ``(R, K, S)`` and the residuals that they leave."""
        gains = np.vecdot(sensed, y[:, :, None]) / np.maximum(energy(sensed), 1e-20)
        return gains, y[:, :, None] - gains[..., None] * sensed

    def step(
        self, combiner: Combiner, y: Complex, alias: Real, focus: Real
    ) -> tuple[Real, Real, Real]:
        """One Gauss-Newton step with the gain eliminated. Also ranks the starts: less is better."""
        rows = self.responses(alias, focus)[..., None, :]
        sensed = self.sensed(combiner, np.concatenate([rows, rows * self._slopes], axis=-2))
        gram = np.vecdot(sensed[..., None, :], sensed[..., None, :, :]).astype(complex)
        correlations = np.vecdot(sensed, y[:, :, None, None])[..., None].astype(complex)
        found = linearise(gram, correlations, 1, ridge=1e-20)
        damping = 1e-4 * found.explained[..., None] + 1e-300
        move = damped_step(found.normal, found.gradient, damping, 1, _LONGEST_STEP_RAD)[..., 0, :]
        moved = alias + move[..., 0] / self.chart.alias_scale
        outside = np.clip(moved, *self.alias_limits) != moved
        moved = np.where(outside, self.nearest_allowed(moved), moved)
        return moved, np.clip(focus + move[..., 1], *self._focus_limits), -found.explained

    def misfits(self, combiner: Combiner, y: Complex, alias: Real, focus: Real) -> Real:
        return energy(self.project(self.sensed(combiner, self.responses(alias, focus)), y)[1])

    def refine(self, combiner: Combiner, y: Complex, alias: Real, focus: Real) -> tuple[Real, Real]:
        """From ``(R, K, S)`` starts to one point per user, ``(R, K, 1)``."""
        for _ in range(2):
            alias, focus, _ = self.step(combiner, y, alias, focus)
        alias, focus, misfits = self.step(combiner, y, alias, focus)
        alias, focus = best_start(misfits, alias, focus)
        if self.alias_count > 1:
            # Aliases agree to second order only: the cubic term and the taper tell them apart.
            alias = self.aliases(alias)
            foci = np.broadcast_to(focus, alias.shape)
            (alias,) = best_start(self.misfits(combiner, y, alias, foci), alias)
        for _ in range(2):
            alias, focus, _ = self.step(combiner, y, alias, focus)
        return alias, focus

    def refine_flops(self, measurements: int, starts: int) -> float:
        products = 3 * (3 * starts + 2) + (self.alias_count if self.alias_count > 1 else 0) + 1
        return 4.0 * measurements * self.scene.array.antennas * products
