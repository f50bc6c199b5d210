"""P-SOMP inside the Monte Carlo, where each realisation has a combiner of its own."""

from functools import partial

import numpy as np

from polardict.base.arrays import Complex, Index, Real, blocks
from polardict.estimation.correlator import Correlator
from polardict.estimation.interface import Estimator, Pilots, Setup, back_project, combine
from polardict.estimation.psomp.mirrored import correlator_for
from polardict.estimation.psomp.pursuit import Pursuit, pursue, synthesise

# Scores for this many atoms and users stay in the processor's cache between their passes.
_SCORES_PER_BLOCK = 1 << 18


def pursue_batch(
    correlator: Correlator, pilots: Pilots, energies: Real, atoms: int, part: slice
) -> Pursuit:
    """For the realisations in `part`, with axes ``(R, K)`` leading."""

    def overlaps(chosen: Index) -> Complex:
        combiner, columns = pilots.combiner[part], np.moveaxis(correlator.rows[:, chosen], 0, -1)
        return correlator.correlations(back_project(combiner, combine(combiner, columns)))

    correlations = correlator.correlations(pilots.matched[part])
    return pursue(correlations, energies[part, None], overlaps, atoms)


def _estimator(setup: Setup, atoms: int, digital: bool) -> Estimator:
    correlator = correlator_for(setup.atoms(atoms))
    link, subcarriers = setup.link, setup.scene.subcarriers
    sensed_energies = partial(correlator.energies_for, measurements=link.measurements)

    def estimate(pilots: Pilots) -> Complex:
        count = len(pilots.matched)
        shape = (count, correlator.wavelengths, correlator.size)
        energies = np.ones(shape, np.float32) if digital else sensed_energies(pilots)
        # Atoms for each subcarrier are too many for any cache, and are best read just once.
        room = _SCORES_PER_BLOCK * correlator.wavelengths
        found = [
            pursue_batch(correlator, pilots, energies, atoms, part)
            for part in blocks(count, room // (link.users * subcarriers * correlator.size))
        ]
        support, gains, _ = map(np.concatenate, zip(*found, strict=True))
        return synthesise(correlator.rows, support, gains)

    flops = (subcarriers + (atoms - 1) * correlator.wavelengths) * correlator.correlation_flops
    if not digital:
        flops += correlator.energy_flops(link.measurements) / link.users
        flops += 4 * link.measurements * correlator.antennas * (subcarriers + 2 * (atoms - 1))
    return Estimator(estimate, flops, None if digital else sensed_energies)


def hybrid(setup: Setup, *, atoms: int = 1) -> Estimator:
    return _estimator(setup, atoms, digital=False)


def digital(setup: Setup, *, atoms: int = 1) -> Estimator:
    """With an RF chain for every antenna, so that A is the identity."""
    return _estimator(setup, atoms, digital=True)
