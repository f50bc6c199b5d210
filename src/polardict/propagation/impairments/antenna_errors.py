"""An uncalibrated array: each antenna's gain and phase are off by Gaussian errors."""

import numpy as np

from polardict.model.scenario import Scenario
from polardict.propagation.drops import Drop


def apply(
    drop: Drop,
    scene: Scenario,
    rng: np.random.Generator,
    gain_error_db: float,
    phase_error_deg: float,
) -> Drop:
    return drop.miscalibrated(gain_error_db, phase_error_deg, rng)
