"""The strongest separate waves in a residual, over direction, range and delay."""

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.paths.scan import Joined, Scan, Table
from polardict.estimation.paths.waves import Problem, Sensing

# More candidates in a round cost more to score than the rounds that they save.
_MOST_PEAKS = 12
# Weaker peaks wait for a later round: they may be side lobes of the strongest.
LEAST_SHARE = 0.15
# A delay with under this share of the strongest delay's energy holds only such peaks.
_LEAST_DELAY_SHARE = 0.1
# Peaks nearer than this in direction are one main lobe.
_SEPARATION_RAD = 1.5
# Tones that are spaced very unevenly would call for any number of delays.
_MOST_DELAYS_PER_SUBCARRIER = 16


class PeakFinder:
    def __init__(self, sensing: Sensing, scan: Scan) -> None:
        self.scan, self._sensing, self._has_near = scan, sensing, False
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

    def _over_delays(self, problem: Problem, by_subcarrier: Complex) -> Complex:
        if self._is_even and not problem.diffuse:
            return np.asarray(fft.ifft(by_subcarrier, len(self.delays_s), axis=0, norm="forward"))
        phases = self._sensing.delay_phases(self.delays_s)
        if problem.diffuse:
            phases = phases / problem.diffuse.weight_at(phases)[:, None] ** 0.5
        return np.asarray(phases.conj().astype(np.complex64) @ by_subcarrier)

    def _scores(
        self, problem: Problem, scan: Table | Joined, signals: Complex
    ) -> tuple[Real, Real]:
        """About the energy that each wave would take from the residual, ``(n, Q)``, at n delays."""
        delays_s = self.delays_s
        if not problem.tied:
            return power(scan.correlate(signals)).sum(axis=0, keepdims=True), np.zeros(1)
        signals *= len(signals) ** -0.5
        if scan.is_split:
            return power(self._over_delays(problem, scan.correlate(signals))), delays_s
        # No wave is stronger than all that arrives at its delay, so faint delays can wait.
        by_delay = self._over_delays(problem, signals)
        totals = energy(by_delay)
        live = totals >= _LEAST_DELAY_SHARE * totals.max()
        return power(scan.correlate(by_delay[live])), delays_s[live]

    def __call__(
        self,
        problem: Problem,
        residual: Complex,
        least_energy: float,
        has_signal: bool,
        is_due: bool,
    ) -> Real:
        """Candidate paths, strongest first. Near ones are sought if that `is_due`, or has paid."""
        signals = self._sensing.matched(problem.weighted(residual))
        scan = self.scan.towards(signals, residual.shape[1], has_signal, is_due or self._has_near)
        self._has_near |= isinstance(scan, Joined)
        scores, delays_s = self._scores(problem, scan, signals)
        heights = scores.max(axis=0)
        floor = max(least_energy * self.mean_energy, LEAST_SHARE * heights.max())
        left = np.flatnonzero(heights > floor)
        heights, sources = heights[left], scan.sources[left]
        places_rad = sources[:, :-1] * self._sensing.aperture.direction_scales
        picked: list[int] = []
        while left.size and len(picked) < _MOST_PEAKS and heights[best := int(heights.argmax())]:
            picked.append(best)
            heights *= np.square(places_rad - places_rad[best]).sum(axis=1) > _SEPARATION_RAD**2
        delays_s = delays_s[scores[:, left[picked]].argmax(axis=0), None]
        return np.concatenate([sources[picked], delays_s], axis=1)
