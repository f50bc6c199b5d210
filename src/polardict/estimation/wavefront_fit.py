"""Maximum-likelihood fit of one spherical wave to each user's pilots, off any grid.

Arrays have axes ``(R, K, S)``: realisation, user and start. Positions are points of the `Chart`.
"""

import math

import numpy as np

from polardict.base.arrays import Complex, Real, blocks, energy, power
from polardict.base.streams import Stream, generator
from polardict.estimation.matcher import back_project, sense
from polardict.model.chart import Chart, unit_chirp, wrapped
from polardict.model.response import path_lengths, phasors, wavefront
from polardict.model.scenario import Scenario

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
        alias, bend = self.chart.locate(gamma, inverse_range)
        # Near end-fire a little bend means a very short range, which no user has.
        self._broadside_bend = 1.5 * inverse_range.max() * self.chart.bend_scale_m
        margin = _MARGIN_RAD / self.chart.alias_scale
        end_fire = self.chart.spacing_wavelengths
        self.alias_limits = (
            max(alias.min() - margin, -end_fire),
            min(alias.max() + margin, end_fire),
        )
        self._bend_limits = max(bend.min() - _MARGIN_RAD, 0), bend.max() + _MARGIN_RAD
        rings = min(math.ceil(np.ptp(bend) / _SCAN_STEP_RAD) + 1, _MOST_SCAN_RINGS)
        self._scan_bends = bend.min() + np.ptp(bend) * (np.arange(rings) + 0.5) / rings
        self._dechirps = np.exp(1j * np.outer(self._scan_bends, unit_chirp(antennas))).astype("F")
        self._scan_length = 2 ** math.ceil(math.log2(2.5 * antennas))
        scanned = self.nearest_allowed(np.arange(self._scan_length) / self._scan_length, clip=False)
        self._unreachable = np.flatnonzero(np.clip(scanned, *self.alias_limits) != scanned)
        if len(self._unreachable) == self._scan_length:
            self._unreachable = self._unreachable[:0]
        index = np.arange(antennas) - (antennas - 1) / 2
        self._slopes = np.stack([index / index.std(), -unit_chirp(antennas)]).astype(np.float32)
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

    def responses(self, alias: Real, bend: Real) -> Complex:
        """Exact channels up to their gain, path-loss taper included: ``(..., M)``."""
        gamma = np.clip(alias / self.chart.spacing_wavelengths, -1, 1)
        bend = np.minimum(bend, self._broadside_bend * (1 - gamma**2))
        cycles, stretch = path_lengths(self.scene.line, *self.chart.wavefront(alias, bend))
        rows = phasors(cycles, np.complex64)
        rows *= 1 / np.maximum(stretch.astype(np.float32), 1e-3)
        return rows

    def scan(self, combiner: Real, y: Complex, peaks: int) -> tuple[Real, Real]:
        """The highest separate peaks of |wᴴAᵀy| over the whole chart, by one FFT per ring."""
        from scipy import fft  # a slow import, which most jobs never need

        projected = back_project(combiner, y).reshape(-1, self.scene.array.antennas)
        alias, bend = np.empty((2, len(projected), peaks))
        length = self._scan_length
        lobe = np.arange(-2, 3)
        for block in blocks(len(projected), 2**16 // (len(self._dechirps) * length)):
            heights = np.abs(fft.fft(projected[block, None] * self._dechirps, length))
            rows = np.arange(len(heights))
            heights[..., self._unreachable] = 0
            for peak in range(peaks):
                ring, column = np.divmod(heights.reshape(len(rows), -1).argmax(axis=1), length)
                alias[block, peak], bend[block, peak] = column / length, self._scan_bends[ring]
                rings = np.clip(ring[:, None] + lobe[1:-1], 0, len(self._dechirps) - 1)
                columns = (column[:, None] + lobe) % length
                heights[rows[:, None, None], rings[:, :, None], columns[:, None]] = 0
        shape = (*y.shape[:2], peaks)
        return self.nearest_allowed(alias).reshape(shape), bend.reshape(shape)

    def sensed(self, combiner: Real, rows: Complex) -> Complex:
        """A·w for ``(R, ..., M)`` rows: ``(R, ..., P)``."""
        flat = rows.reshape(len(rows), -1, rows.shape[-1])
        return sense(combiner, flat).reshape(*rows.shape[:-1], -1)

    @staticmethod
    def project(sensed: Complex, y: Complex) -> tuple[Complex, Complex]:
        """Least-squares gains ``(R, K, S)`` and the residuals that they leave."""
        gains = np.vecdot(sensed, y[:, :, None]) / np.maximum(energy(sensed), 1e-20)
        return gains, y[:, :, None] - gains[..., None] * sensed

    def step(self, combiner: Real, y: Complex, alias: Real, bend: Real) -> tuple[Real, Real, Real]:
        """One Gauss-Newton step with the gain eliminated. Also returns the misfit before it."""
        rows = self.responses(alias, bend)[..., None, :]
        sensed = self.sensed(combiner, np.concatenate([rows, rows * self._slopes], axis=-2))
        atom, slopes = sensed[..., 0, :], sensed[..., 1:, :]
        gains, residual = self.project(atom, y)
        overlap = np.vecdot(atom[..., None, :], slopes) / np.maximum(energy(atom), 1e-20)[..., None]
        slopes = slopes - overlap[..., None] * atom[..., None, :]
        pull = (np.vecdot(slopes, residual[..., None, :]) * gains.conj()[..., None]).imag
        pull = pull.astype(float) / np.maximum(power(gains.astype(complex)), 1e-60)[..., None]
        diagonal = energy(slopes).astype(float) + 1e-4 * energy(atom)[..., None] + 1e-20
        cross = np.vecdot(slopes[..., 0, :], slopes[..., 1, :]).real
        move = diagonal[..., ::-1] * pull - cross[..., None] * pull[..., ::-1]
        move /= (diagonal.prod(axis=-1) - cross**2)[..., None]
        move /= np.maximum(np.linalg.norm(move, axis=-1, keepdims=True) / _LONGEST_STEP_RAD, 1)
        moved = alias + move[..., 0] / self.chart.alias_scale
        outside = np.clip(moved, *self.alias_limits) != moved
        moved = np.where(outside, self.nearest_allowed(moved), moved)
        return moved, np.clip(bend + move[..., 1], *self._bend_limits), energy(residual)

    def misfits(self, combiner: Real, y: Complex, alias: Real, bend: Real) -> Real:
        return energy(self.project(self.sensed(combiner, self.responses(alias, bend)), y)[1])

    def refine(self, combiner: Real, y: Complex, alias: Real, bend: Real) -> tuple[Real, Real]:
        """From ``(R, K, S)`` starts to one point per user, ``(R, K, 1)``."""
        for _ in range(2):
            alias, bend, _ = self.step(combiner, y, alias, bend)
        alias, bend, misfits = self.step(combiner, y, alias, bend)
        alias, bend = best_start(misfits, alias, bend)
        if self.alias_count > 1:
            # Aliases agree to second order only: the cubic term and the taper tell them apart.
            alias = self.aliases(alias)
            bends = np.broadcast_to(bend, alias.shape)
            (alias,) = best_start(self.misfits(combiner, y, alias, bends), alias)
        for _ in range(2):
            alias, bend, _ = self.step(combiner, y, alias, bend)
        return alias, bend

    def refine_flops(self, measurements: int, starts: int) -> float:
        products = 3 * (3 * starts + 2) + (self.alias_count if self.alias_count > 1 else 0) + 1
        return 4.0 * measurements * self.scene.array.antennas * products
