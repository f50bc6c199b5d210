"""A partly connected combiner: each RF chain has random signs on its own run of antennas."""

import numpy as np

from polardict.base.arrays import Real
from polardict.model.combiners import signs
from polardict.model.scenario import Scenario


def draw(scene: Scenario, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
    """The runs follow the antennas' order, and differ in length by one at most."""
    chains, antennas = shape[-2:]
    owners = np.arange(antennas) * chains // antennas
    sizes = np.sqrt(antennas / np.bincount(owners)[owners])
    wiring = (owners == np.arange(chains)[:, None]) * sizes.astype(np.float32)
    return np.asarray(signs.draw(scene, rng, (*shape[:-2], 1, antennas)) * wiring)
