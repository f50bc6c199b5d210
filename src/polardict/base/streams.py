"""Random streams, named by purpose so that no result depends on what else is computed."""

from enum import IntEnum

import numpy as np

from polardict.base.arrays import Complex


class Stream(IntEnum):
    """The values are part of every result: never renumber them."""

    DESIGN = 1
    REPORT = 2
    SURFACE = 3
    DROP = 4
    COMBINER = 5
    NOISE = 6
    TRAINING = 7
    PRIOR = 8
    SITE_SPLIT = 9
    USER_DESIGN = 10
    RECEIVER = 11


def generator(seed: int, stream: Stream, index: int = 0, *more: int) -> np.random.Generator:
    return np.random.default_rng(
        np.random.SeedSequence(int(seed), spawn_key=(int(stream), index, *more))
    )


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular Gaussian entries of unit variance, in complex64."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]
