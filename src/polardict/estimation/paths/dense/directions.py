"""Whether a residual has directions at all. If not, a spectrum would only learn its chance peaks.

White dense multipath and noise are as likely with any phase on each of the combiner's beams. So the
residual's peaks over delay and direction are held against those of copies with random phases.
"""

import numpy as np

from polardict.base.arrays import apply, energy, power
from polardict.estimation.paths.dense.plane_waves import PlaneWaves
from polardict.estimation.paths.dense.white import White
from polardict.estimation.paths.sensing import Sensing
from polardict.model.waves import phasors

# So many copies are made, of so many of the strongest delays.
_COPIES = 20
# The residual's peaks must exceed theirs by so many of their deviations.
_DEVIATIONS = 4.0


def has_directions(sensing: Sensing, mesh: PlaneWaves, white: White) -> bool:
    beams, tones = white.beams, sensing.tones
    level = white.energy / beams.antenna_powers.sum() / len(white.residual)
    weighted = white.residual @ beams.basis.conj() / (level * beams.gains + white.noise)
    cycles = np.random.default_rng(0).random((1 + _COPIES, 1, len(beams.gains)))
    turns = phasors(cycles, np.complex64)
    turns[0] = 1
    phases = tones.phases(tones.delays_s).conj()
    totals = energy(phases @ weighted)
    phases = phases[np.argsort(-totals)[:_COPIES]] / totals.max() ** 0.5
    matches = np.zeros((len(turns) * len(phases), mesh.waves.shape[2]), np.complex64)
    for own, sensed in zip(mesh.tones, apply(beams.combiner, mesh.waves), strict=True):
        by_delay = (phases[:, own] @ weighted[own]).astype(np.complex64)
        matches += (turns * by_delay).reshape(len(matches), -1) @ sensed.conj()
    heights = mesh.by_cell(power(matches))[:, :-1]
    sizes = np.log(energy(mesh.blurred(mesh.on_mesh(heights), 2).reshape(1 + _COPIES, -1)))
    return bool(sizes[0] > sizes[1:].mean() + _DEVIATIONS * sizes[1:].std())
