"""What a band can tell about a delay, and the delays that a scan tries."""

from functools import lru_cache

import numpy as np
from scipy import fft

from polardict.base.arrays import Complex, Real
from polardict.model.scenario import Scenario

# Tones that are spaced very unevenly would call for any number of delays.
_MOST_DELAYS_PER_SUBCARRIER = 16


class Tones:
    def __init__(self, scene: Scenario) -> None:
        offsets_hz = scene.frequencies_hz - 1e9 * scene.array.carrier_ghz
        self._rates = -2j * np.pi * offsets_hz
        # Radians of RMS phase per second of delay, and the phases' derivative by such a radian.
        self.scale_hz = 2 * np.pi * float(offsets_hz.std())
        self.slopes = self._rates / (self.scale_hz or 1)
        self.delays_s, self.period_s, self._is_even = np.zeros(1), np.inf, False
        if (gaps_hz := np.diff(np.unique(offsets_hz))).size:
            span_hz, gap_hz = np.ptp(offsets_hz), gaps_hz.min()
            most = _MOST_DELAYS_PER_SUBCARRIER * len(offsets_hz)
            count = min(2 * round(span_hz / gap_hz + 1), most)
            self.delays_s, self.period_s = np.arange(count) / (2 * (span_hz + gap_hz)), 1 / gap_hz
            self._is_even = np.abs(np.diff(offsets_hz) / gaps_hz[0] - 1).max() < 1e-4

    def phases(self, delays_s: Real) -> Complex:
        """exp(−j2π(f_s − f_c)τ), ``(..., S)``."""
        return np.asarray(np.exp(delays_s[..., None] * self._rates))

    def over_delays(self, by_subcarrier: Complex) -> Complex:
        """The sums of ``(S, n)`` values at each scanned delay, up to a phase for each delay."""
        if self._is_even:
            return np.asarray(fft.ifft(by_subcarrier, len(self.delays_s), axis=0, norm="forward"))
        return np.asarray(self.phases(self.delays_s).conj().astype(np.complex64) @ by_subcarrier)


tones_of = lru_cache(maxsize=4)(Tones)
