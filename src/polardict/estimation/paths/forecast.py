"""The estimate of the channel, and the forecast of its error.

Each unknown of a path takes in one noise variance. To that come the posterior variance of D, and
any doubt about which account is right.
"""

from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, energy, power
from polardict.estimation.paths.account import Account, odds_against
from polardict.estimation.paths.diffuse import Diffuse
from polardict.estimation.paths.pathset import PathSet
from polardict.estimation.paths.profile import with_profiles
from polardict.estimation.paths.pruning import shrunk, unfound_energy
from polardict.estimation.paths.visibility import counted
from polardict.estimation.paths.waves import Fit
from polardict.model.sensing import superpose


class Posterior(NamedTuple):
    """In the units of the account's problem. Channels are ``(S, M)``."""

    account: Account
    fit: Fit | None
    specular: Complex
    diffuse: Complex
    error_energy: float
    # Of D itself, where `diffuse` is only the part that the pilots show.
    diffuse_energy: float

    @property
    def expected_nmse(self) -> float:
        total = _norm2(self.specular + self.diffuse) + self.error_energy
        return self.error_energy / total if total else 1.0

    @property
    def diffuse_share(self) -> float:
        return self.diffuse_energy / (self.diffuse_energy + _norm2(self.specular) + 1e-300)


def _norm2(values: Complex) -> float:
    return float(np.vdot(values, values).real)


def _paths_error(paths: PathSet, fit: Fit, waves: Complex, background: Diffuse) -> float:
    problem, gains = paths.problem, fit.subcarrier_gains
    sizes = (power(gains) * energy(waves)).sum(axis=1)
    if problem.diffuse:
        # D's estimate makes up for a part of each path's error.
        taken = background.estimate(gains[..., None] * fit.products.sensed)
        sizes = energy(gains[..., None] * waves - taken).sum(axis=1)
    # An edge's place and width count as one complex unknown.
    unknowns = problem.freedom + (0 if fit.edges is None else counted(fit.edges))
    error = paths.noise * float((unknowns * sizes / (fit.energies + 1e-300)).sum())
    if not background.is_present:
        error += unfound_energy(paths) / problem.sensing.antenna_energies.mean()
    return error


def _of_account(account: Account) -> Posterior:
    paths, background = account.paths, account.background
    if paths.problem.tied and (background.is_present or paths.problem.diffuse):
        paths = paths.against(background)
    problem, fit = paths.problem, shrunk(paths)
    specular = diffuse = np.zeros((len(problem.y), problem.sensing.combiner.shape[1]), complex)
    error = 0.0
    if fit:
        waves = problem.waves(fit.paths, fit.edges)
        specular = superpose(fit.subcarrier_gains, waves)
        error = _paths_error(paths, fit, waves, background)
    if background.is_present:
        residual = problem.residual(fit) if fit else problem.y
        for weight, part in with_profiles(background, residual, problem.sensing):
            diffuse = diffuse + weight * part.estimate(residual)
            error += weight * part.error_energy()
    diffuse_energy = background.ranks @ background.levels * background.modes.antenna_powers.sum()
    return Posterior(account, fit, specular, diffuse, error, float(diffuse_energy))


def posterior(best: Account, rival: Account | None = None) -> Posterior:
    """The best account's paths. What the rival says otherwise goes into the diffuse part."""
    found = _of_account(best)
    if rival is None:
        return found
    other, odds = _of_account(rival), odds_against(best, rival)
    gap = other.specular + other.diffuse - found.specular - found.diffuse
    return found._replace(
        diffuse=found.diffuse + odds * gap,
        error_energy=(1 - odds) * (found.error_energy + odds * _norm2(gap))
        + odds * other.error_energy,
        diffuse_energy=(1 - odds) * found.diffuse_energy + odds * other.diffuse_energy,
    )
