"""A user's function as an estimator."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.own_code import OwnFunction
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup, joined


@dataclass(frozen=True, eq=False)
class OwnEstimate(Estimate):
    position: Real | None = None


def estimator(setup: Setup, *, function: OwnFunction) -> Estimator:
    """Calls it once for each combiner, in double precision."""
    scene, known = setup.scene, {}
    if setup.dictionary:
        matrix = setup.dictionary.matrix(scene).view()
        matrix.flags.writeable = False
        known = {"W": matrix, "grid": setup.dictionary.grid}

    def estimate(pilots: Pilots) -> Estimate:
        if pilots.noise_variance is not None or "noise_variance" in function.requires:
            noise = {"noise_variance": pilots.known_variance}
        else:
            noise = {}
        results, users = [], pilots.y.shape[1]
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            result = function(
                y=(y[..., 0].T if scene.subcarriers == 1 else y).astype(complex),
                A=combiner.astype(np.result_type(combiner, float)),
                scene=scene,
                **noise | known,
            )
            shape = (users, scene.array.antennas, scene.subcarriers)
            channel = function.channels(getattr(result, "channel", result), shape)
            position = getattr(result, "position", None)
            if position is not None and np.size(position) != 3 * users:
                raise InputError(f"{function.label}: position must be (K, 3) with K = {users}")
            results.append(
                OwnEstimate(channel, None if position is None else np.reshape(position, (users, 3)))
            )
        return joined(results, pilots.y.shape[:2])

    return Estimator(estimate)
