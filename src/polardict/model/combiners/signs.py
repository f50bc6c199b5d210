"""The paper's combiner: entries ±1/√M."""

import math

import numpy as np

from polardict.base.arrays import Real
from polardict.model.scenario import Scenario


def draw(scene: Scenario, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
    entries, size = math.prod(shape), np.float32(shape[-1] ** -0.5)
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-entries // 8)), np.uint8), count=entries)
    return (bits * (2 * size) - size).reshape(shape)
