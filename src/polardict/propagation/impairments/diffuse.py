"""Dense multipath: a share of the power in weak plane waves from all directions ahead."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import power
from polardict.base.streams import complex_normal
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves, phasors
from polardict.propagation.drops import Drop

# Too many for any pilots to resolve.
_WAVES = 400


def apply(
    drop: Drop,
    scene: Scenario,
    rng: np.random.Generator,
    diffuse_share: float,
    diffuse_delay_ns: float,
) -> Drop:
    """Delays are exponential, after the first path. A line sees the waves uniform in sin θ."""
    channels = drop.channels * (1 - diffuse_share) ** 0.5
    waves = Waves.ideal(scene)
    for user, channel in enumerate(channels):
        directions = rng.standard_normal((_WAVES, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        directions[:, 0] = np.abs(directions[:, 0])
        delays_s = rng.exponential(1e-9 * diffuse_delay_ns, _WAVES)
        delays_s += drop.paths.delays_s[user].min() if drop.paths else 0
        gains = complex_normal(rng, (_WAVES,)) * phasors(np.outer(scene.frequencies_hz, delays_s))
        plane = waves.response(np.insert(directions, 3, 0, axis=1), dtype=np.complex64)
        by_tone = plane.transpose(1, 2, 0).copy() @ gains[..., None].astype(np.complex64)
        diffuse = by_tone[..., 0].T
        wanted = diffuse_share * power(drop.channels[user]).mean()
        channel += diffuse * np.sqrt(wanted / power(diffuse).mean())
    return replace(drop, channels=channels)
