"""Random streams, named by purpose so that no result depends on what else is computed."""

from enum import IntEnum

import numpy as np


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


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), index)))
