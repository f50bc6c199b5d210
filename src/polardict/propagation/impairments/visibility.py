"""Visibility regions: each path reaches one stretch of the array, along its longest axis."""

from dataclasses import replace

import numpy as np

from polardict.base.errors import InputError
from polardict.model.scenario import Scenario
from polardict.propagation.drops import Drop


def apply(
    drop: Drop,
    scene: Scenario,
    rng: np.random.Generator,
    visible_share: float,
    visibility_edge_share: float,
) -> Drop:
    """A stretch's length is uniform from `visible_share` to 1, and its place is uniform."""
    if drop.paths is None:
        raise InputError("visible_share needs a channel model that gives its paths, and not just H")
    positions_m, antennas = scene.array.positions_m, scene.array.antennas
    along_m = positions_m[:, np.ptp(positions_m, axis=0).argmax()]
    # By rank, so that no stretch falls in a gap between antennas.
    ranks = np.unique(along_m, return_inverse=True)[1]
    places = (ranks + 0.5) / (ranks.max() + 1)
    lengths = rng.uniform(visible_share, 1, (*drop.paths.gains.shape, 1))
    lengths = np.maximum(lengths, 1 / (ranks.max() + 1))
    starts = rng.random(lengths.shape) * (1 - lengths)
    inside = np.minimum(places - starts, starts + lengths - places)
    ramp = np.clip(inside / max(visibility_edge_share, 1e-9 / antennas), -0.5, 0.5)
    visibility = (1 + np.sin(np.pi * ramp)) / 2
    terms = (
        (drop.paths.gains[:, path, None] * seen)[..., None] * drop.paths.wave(scene, path)
        for path, seen in enumerate(visibility.swapaxes(0, 1))
    )
    return replace(drop, channels=np.asarray(sum(terms)), visibility=visibility)
