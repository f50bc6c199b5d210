"""The energy by which a hypothesis's paths are expected to miss the channel's."""

from dataclasses import replace

import numpy as np

from polardict.base.arrays import Complex, with_diagonal
from polardict.estimation.paths.hypothesis import Hypothesis
from polardict.estimation.paths.visibility import counted

# A step that the pilots say nothing of has this deviation: any further, and the wave is another.
_PRIOR_RAD = 3.0


def paths_error(one: Hypothesis, waves: Complex, dense_weight: float) -> float:
    """The Cramér-Rao bound: how far noise moves each unknown behind A, and what that does before A.

    `waves` are the paths' at the antennas, with their derivatives. Dense multipath counts as noise
    by its `dense_weight`.
    """
    fit, problem, count = one.fit, one.problem, one.count
    assert fit is not None
    variance = one.noise + dense_weight * max(one.levels.mean() - one.noise, 0)
    nothing = np.zeros((len(problem.y), waves.shape[-1]), complex)
    before = replace(problem, y=nothing).products_of(fit.paths, waves).gram
    behind = fit.products.gram
    inverse = np.linalg.inv(with_diagonal(behind[:, :count, :count], fit.ridge))
    of_gains = fit.gains.shape[-1] * np.vdot(inverse, before[:, :count, :count]).real
    # A step moves the wave by its derivative, less what the gains then make up for.
    made_up = inverse @ behind[:, :count, count:]
    steps = np.eye(made_up.shape[-1]) + np.zeros((len(made_up), 1, 1))
    moves = np.concatenate([-made_up, steps], axis=1)
    gains = np.tile(fit.gains, (1, made_up.shape[-1] // count, 1))
    effects = ((moves.mT.conj() @ before @ moves) * (gains.conj() @ gains.mT)).real.sum(axis=0)
    normal = with_diagonal(fit.normal, variance / 2 / _PRIOR_RAD**2)
    of_steps = np.trace(np.linalg.solve(normal, effects)) / 2
    # An edge's place and width count as one more gain.
    edges = 0 if fit.edges is None else counted(fit.edges).sum()
    return float(variance * (of_gains + of_steps + edges / problem.sensing.antenna_energies.mean()))


def unfound_energy(one: Hypothesis) -> float:
    """Of paths under the threshold, guessed from those just above it.

    If there are n paths to each e-fold of energy E, those under T hold n·T, and Σ T/E over the
    others is about n. Every channel has a strongest path, so that one counts half.
    """
    assert one.fit is not None
    # Behind few rows, paths above the threshold still hide each other.
    needed = one.threshold * one.noise * (1 + one.threshold / one.residual.shape[1])
    energies = np.sort(one.fit.losses)
    counts = np.minimum(needed / (energies + 1e-300), 1)
    sensed = needed * (counts.sum() - counts[-1] / 2)
    return float(sensed / one.problem.sensing.antenna_energies.mean())
