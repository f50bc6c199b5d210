"""A user's function as an estimator."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.base.own_code import OwnFunction, seeded_by
from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup, joined
from polardict.model.scenario import own_copy


@dataclass(frozen=True, eq=False)
class OwnEstimate(Estimate):
    position: Real | None = None


def estimator(setup: Setup, *, function: OwnFunction) -> Estimator:
    """Calls it once for each combiner, on copies in double precision."""
    scene, matrix, grid = setup.scene, None, None
    if setup.dictionary:
        matrix, grid = setup.dictionary.matrix(scene).view(), setup.dictionary.grid
        # A copy for each call would count against the function's time.
        matrix.flags.writeable = False

    def estimate(pilots: Pilots) -> Estimate:
        if pilots.noise_variance is not None or "noise_variance" in function.requires:
            noise = {"noise_variance": pilots.known_variance}
        else:
            noise = {}
        results, users = [], pilots.y.shape[1]
        for y, combiner in zip(pilots.y, pilots.combiner, strict=True):
            # Signs, unlike digits, survive a file's rounding.
            with seeded_by((y.real > 0).tobytes()) as seed:
                result = function(
                    y=(y[..., 0].T if scene.subcarriers == 1 else y).astype(complex),
                    Y=y.astype(complex) if "Y" in function.names else None,
                    rng=np.random.default_rng(seed) if "rng" in function.names else None,
                    A=combiner.astype(np.result_type(combiner, float)),
                    W=matrix,
                    grid=None if grid is None else grid.copy(),
                    scene=own_copy(scene),
                    **noise,
                )
            shape = (users, scene.array.antennas, scene.subcarriers)
            channel = function.channels(getattr(result, "channel", result), shape)
            if (position := getattr(result, "position", None)) is not None:
                if (position := function.numbers(position)).size != 3 * users:
                    raise InputError(f"{function.label}: position must be (K, 3) with K = {users}")
                position = position.reshape(users, 3)
            results.append(OwnEstimate(channel, position))
        return joined(results, pilots.y.shape[:2])

    return Estimator(estimate)
