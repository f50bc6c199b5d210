"""The strongest separate waves in a residual, over direction, range and delay."""

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real, apply, energy, power
from polardict.estimation.paths.scan import Scan
from polardict.estimation.paths.waves import Problem, Sensing

_MOST_PEAKS = 12
# Weaker peaks wait for a later round: they may be side lobes of the strongest.
LEAST_SHARE = 0.15
_LEAST_DELAY_SHARE = 0.1
_SEPARATION_RAD = 1.5
_MOST_DELAYS_PER_SUBCARRIER = 16


class PeakFinder:
    def __init__(self, sensing: Sensing, scan: Scan) -> None:
        self.scan, self._sensing = scan, sensing
        self._adjoint = sensing.combiner.conj().T
        # ‖A·w‖² of an average direction. Peaks are only candidates, and are scored exactly later.
        self.mean_energy = float(np.vdot(sensing.combiner, sensing.combiner).real)
        offsets_hz = sensing.offsets_hz
        gaps_hz = np.diff(np.unique(offsets_hz))
        self._is_even = (
            bool(gaps_hz.size) and np.abs(np.diff(offsets_hz) / gaps_hz[0] - 1).max() < 1e-4
        )
        if gaps_hz.size:
            most = _MOST_DELAYS_PER_SUBCARRIER * len(offsets_hz)
            count = min(2 * round(np.ptp(offsets_hz) / gaps_hz.min() + 1), most)
            self.delays_s = np.arange(count) / (2 * (np.ptp(offsets_hz) + gaps_hz.min()))
        else:
            self.delays_s = np.zeros(1)

    def _over_delays(self, by_subcarrier: Complex) -> Complex:
        if self._is_even:
            return np.asarray(fft.ifft(by_subcarrier, len(self.delays_s), axis=0, norm="forward"))
        phases = self._sensing.delay_phases(self.delays_s).conj().astype(np.complex64)
        return np.asarray(phases @ by_subcarrier)

    def _scores(self, problem: Problem, residual: Complex) -> tuple[Real, Real]:
        """About the energy that each wave would take from the residual, ``(n, Q)``, at n delays."""
        signals, delays_s = apply(self._adjoint, residual.T.astype(np.complex64)).T, self.delays_s
        if not problem.tied:
            return power(self.scan.correlate(signals)).sum(axis=0, keepdims=True), np.zeros(1)
        signals *= len(signals) ** -0.5
        if self.scan.is_split:
            return power(self._over_delays(self.scan.correlate(signals))), delays_s
        # No wave is stronger than all that arrives at its delay, so faint delays can wait.
        by_delay = self._over_delays(signals)
        totals = energy(by_delay)
        live = totals >= _LEAST_DELAY_SHARE * totals.max()
        return power(self.scan.correlate(by_delay[live])), delays_s[live]

    def __call__(self, problem: Problem, residual: Complex, least_energy: float) -> Real:
        """Candidate paths, strongest first."""
        scores, delays_s = self._scores(problem, residual)
        heights = scores.max(axis=0)
        floor = max(least_energy * self.mean_energy, LEAST_SHARE * heights.max())
        left = np.flatnonzero(heights > floor)
        left = left[np.argsort(-heights[left])]
        places_rad = self.scan.sources[left, :-1] * self._sensing.aperture.direction_scales
        picked: list[int] = []
        while left.size and len(picked) < _MOST_PEAKS:
            picked.append(left[0])
            gaps_rad = places_rad - places_rad[0]
            apart = np.vecdot(gaps_rad, gaps_rad) > _SEPARATION_RAD**2
            left, places_rad = left[apart], places_rad[apart]
        return np.column_stack([self.scan.sources[picked], delays_s[scores[:, picked].argmax(0)]])
