"""The combiners of the pilot phase: drawn in advance, or chosen slot by slot."""

import numpy as np

from polardict.base.arrays import Complex
from polardict.base.targets import resolve
from polardict.estimation.interface import Combiner, Pilots
from polardict.estimation.preprocessing.whitening import whitened
from polardict.model.combiners.fixed import FixedCombiner
from polardict.model.combiners.registry import combiner_line
from polardict.model.link import Link
from polardict.model.scenario import Scenario


def is_adaptive(link: Link) -> bool:
    return isinstance(link.combiner, str) and combiner_line(link.combiner)[0].is_adaptive


def draw_slots(
    scene: Scenario, link: Link, rng: np.random.Generator, shape: tuple[int, ...], *earlier: Pilots
) -> Combiner:
    """The link's analogue weights, ``(R, τ, N_RF, M)``."""
    if isinstance(link.combiner, FixedCombiner):
        return link.combiner.slots(shape)
    line, options = combiner_line(str(link.combiner))
    return np.asarray(resolve(line.target)(scene, rng, shape, *earlier, **options))


def white_combiner(link: Link, slots: Combiner) -> Combiner:
    """A as ``(R, P, M)``, whitened where the noise comes in at the antennas."""
    slots = whitened(slots)[0] if link.noise_at == "antennas" else slots
    return slots.reshape(len(slots), -1, slots.shape[-1])


def adapted(
    scene: Scenario,
    link: Link,
    rng: np.random.Generator,
    channels: Complex,
    noise: Complex,
    variance: float,
) -> Combiner:
    """The ``(P, M)`` A of an adaptive combiner, which sees the pilots so far and not the channels.

    Those are ``(K, M, S)``. The noise of all slots is ``(K, P, S)``, of unit variance.
    """
    antennas = scene.array.antennas
    combiner: Combiner = np.zeros((0, antennas), np.float32)
    for _ in range(link.pilot_slots):
        heard = variance**0.5 * noise[:, : len(combiner)] * combiner.any(axis=1, keepdims=True)
        earlier = Pilots.of_users(combiner @ channels + heard, combiner, variance)
        slot = draw_slots(scene, link, rng, (1, 1, link.rf_chains, antennas), earlier)
        combiner = np.vstack([combiner, white_combiner(link, slot)[0]])
    return combiner
