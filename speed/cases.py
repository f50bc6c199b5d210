"""The field's test cases, with a new combiner for every user."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import polardict as pol
from polardict.base.arrays import Complex, Real
from polardict.base.streams import complex_normal

LINE = pol.LinearArray(256, 0.5, carrier_ghz=100, height_m=0)


class Draw(NamedTuple):
    y: Complex
    A: Real
    noise_variance: float
    H: Complex
    paths: pol.Paths


@dataclass(frozen=True)
class Case:
    scene: pol.Scenario
    measurements: int
    model: str
    settings: dict[str, Any] = field(default_factory=dict)
    snr_db: float = 10
    # If given, the paper's link at this power takes the place of the SNR.
    power_dbm: float | None = None
    random_subcarrier_phases: bool = False

    def draws(self, count: int, seed: int) -> Iterator[Draw]:
        rng, link, antennas = np.random.default_rng(seed), pol.Link(), self.scene.array.antennas
        for _ in range(count):
            drop = pol.draw_channels(self.scene, 1, self.model, rng, **self.settings)
            A = rng.choice([-1.0, 1.0], (self.measurements, antennas)) / antennas**0.5
            if self.power_dbm is None:
                drop, variance = drop.normalised(), 10 ** (-self.snr_db / 10)
            else:
                A = pol.whiten(A[:, :1], A, link.rf_chains)[1]
                variance = link.noise_to_power(self.power_dbm) / link.users
            H = drop.channels[0]
            if self.random_subcarrier_phases:
                H = H * np.exp(2j * np.pi * rng.random(H.shape[1]))
            y = A @ H + variance**0.5 * complex_normal(rng, (len(A), H.shape[1]))
            yield Draw(y, A, variance, H, drop.paths[0])


CUI_DAI = Case(
    pol.Scenario(LINE, pol.Sector(5, 10, 60, "polar"), pol.Band(0.1, 16, False)), 128, "multipath"
)
BEAM_SPLIT = Case(
    pol.Scenario(LINE, pol.Sector(5, 30, 90, "polar"), pol.Band(10, 32)), 48, "clustered"
)
PAPER = Case(pol.Scenario(), 100, "line_of_sight", power_dbm=15)
