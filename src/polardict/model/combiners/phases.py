"""Phase shifters: entries exp(jθ)/√M, with θ free or on 2^bits even steps."""

import numpy as np

from polardict.base.arrays import Complex
from polardict.model.scenario import Scenario
from polardict.model.waves import phasors


def draw(
    scene: Scenario, rng: np.random.Generator, shape: tuple[int, ...], bits: int | None = None
) -> Complex:
    cycles = rng.random(shape)
    if bits:
        cycles = np.floor(cycles * 2**bits) / 2**bits
    return phasors(cycles, np.complex64) * np.float32(shape[-1] ** -0.5)
