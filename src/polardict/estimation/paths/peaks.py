"""The strongest separate waves in a residual, over direction, range and delay."""

import numpy as np

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.common.wave_tables import Table
from polardict.estimation.paths.scan import Joined, Scan
from polardict.estimation.paths.waves import Problem, Sensing

# More candidates in a round cost more to score than the rounds that they save.
_MOST_PEAKS = 12
# Weaker peaks wait for a later round: they may be side lobes of the strongest.
LEAST_SHARE = 0.15
# A delay with under this share of the strongest delay's energy holds only such peaks.
_LEAST_DELAY_SHARE = 0.1
# Peaks nearer than this in direction are one main lobe.
_SEPARATION_RAD = 1.5


class PeakFinder:
    def __init__(self, sensing: Sensing, scan: Scan) -> None:
        self.scan, self._sensing, self._has_near = scan, sensing, False
        # ‖A·w‖² of an average direction. Peaks are only candidates, and are scored exactly later.
        self.mean_energy = float(np.vdot(sensing.combiner, sensing.combiner).real)

    def _over_delays(self, problem: Problem, by_subcarrier: Complex) -> Complex:
        tones = self._sensing.tones
        by_delay = tones.over_delays(by_subcarrier)
        if problem.diffuse:
            by_delay /= problem.diffuse.weight_at(tones.phases(tones.delays_s))[:, None] ** 0.5
        return by_delay

    def _scores(
        self, problem: Problem, scan: Table | Joined, signals: Complex
    ) -> tuple[Real, Real]:
        """About the energy that each wave would take from the residual, ``(n, Q)``, at n delays."""
        delays_s = self._sensing.tones.delays_s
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

    def near(self, problem: Problem, residual: Complex) -> Real:
        """Candidates from the ranges that the table lacks.

        They are many, since behind few rows ‖A·w‖² varies too much for the scan to rank them.
        """
        signals = self._sensing.matched(residual)
        if not len(sources := self.scan.scouts.near_sources(signals)):
            return sources
        scores, delays_s = self._scores(problem, self.scan.of(sources), signals)
        return np.column_stack([sources, delays_s[scores.argmax(axis=0)]])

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
        places_rad = (sources[:, :-1] * self._sensing.aperture.direction_scales).T.copy()
        picked: list[int] = []
        while left.size and len(picked) < _MOST_PEAKS and heights[best := int(heights.argmax())]:
            picked.append(best)
            heights *= sum((row - row[best]) ** 2 for row in places_rad) > _SEPARATION_RAD**2
        delays_s = delays_s[scores[:, left[picked]].argmax(axis=0), None]
        return np.concatenate([sources[picked], delays_s], axis=1)
