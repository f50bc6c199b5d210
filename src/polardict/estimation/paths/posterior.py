"""The estimate of the channel and the forecast of its error, from the hypotheses that are left."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, power
from polardict.estimation.paths.dense.profile import profiled_posterior
from polardict.estimation.paths.dense.white import White
from polardict.estimation.paths.forecast import paths_error, unfound_energy
from polardict.estimation.paths.hypothesis import Hypothesis
from polardict.estimation.paths.least_squares import Fit
from polardict.model.sensing import superpose

# A path's weight passes one half so many variances above its threshold, and rises over as many.
_TRUST_MARGIN = 3.0
# Penalties are rough to about this share, so a lead that rests on large ones counts for less.
_PENALTY_ERROR = 0.06
# A rival under these odds is not worth working out.
_LEAST_ODDS = 0.01


class Posterior(NamedTuple):
    """In the units of the problem. Channels are ``(S, M)``."""

    # The search's result, and its paths once they are shrunk.
    hypothesis: Hypothesis
    fit: Fit | None
    specular: Complex
    channel: Complex
    error_energy: float
    dense_energy: float
    noise: float

    @property
    def expected_nmse(self) -> float:
        found = _norm2(self.channel) * (1 - self.hypothesis.problem.sensing.unseen_share)
        return 1 - found / (_norm2(self.channel) + self.error_energy) if found else 1.0

    @property
    def dense_share(self) -> float:
        return self.dense_energy / (self.dense_energy + _norm2(self.specular) + 1e-300)


def _norm2(values: Complex) -> float:
    return float(np.vdot(values, values).real)


def shrunk(one: Hypothesis) -> Fit | None:
    """The fit with Wiener's gains, which scale down weak paths: those are partly noise."""
    if not (fit := one.fit):
        return None
    strengths = power(fit.gains).sum(axis=(0, 2))
    ridge = fit.ridge + one.problem.freedom * one.levels / (strengths + 1e-300)
    # One that barely passed its threshold may be all noise.
    margins = fit.losses / one.levels - one.thresholds
    doubts = np.exp(-np.clip(margins / _TRUST_MARGIN - 1, -30, 30))
    ridge = ridge + fit.norms_beside.mean(axis=0) * doubts
    return one.problem.fit(fit.paths, fit.edges, fit.products, ridge)


def _dense(one: Hypothesis, fit: Fit | None) -> tuple[Complex | float, float]:
    """What is shrunk off the paths goes to D."""
    if one.dense is None:
        return 0.0, 0.0
    residual = one.problem.residual(fit) if fit else one.residual
    if isinstance(one.dense, White):
        return profiled_posterior(replace(one.dense, residual=residual), one.problem.sensing)
    return one.dense.posterior(residual)


def _of(one: Hypothesis) -> Posterior:
    problem, fit = one.problem, shrunk(one)
    dense, error = _dense(one, fit)
    specular = np.zeros((len(problem.y), len(problem.sensing.antenna_energies)), complex)
    dense_energy, noise = (one.dense.energy, one.dense.noise) if one.dense else (0.0, one.noise)
    if fit:
        waves = problem.waves(fit.paths, fit.edges, slopes=True)
        specular = superpose(fit.subcarrier_gains, waves[: one.count])
        # D's estimate makes up for the paths' errors as far as it finds D.
        error += paths_error(one, waves, error / dense_energy if dense_energy else 1)
        error += 0 if dense_energy else unfound_energy(one)
    return Posterior(one, fit, specular, specular + dense, error, dense_energy, noise)


def posterior(best: Hypothesis, rivals: list[Hypothesis]) -> Posterior:
    """The mean of the rivals by their odds. Whatever it adds to the paths of `best` is dense."""
    costs, penalties = np.array([(one.cost, one.rough_penalty) for one in rivals]).T
    spreads = 1 + _PENALTY_ERROR * np.maximum(penalties, penalties[costs.argmin()])
    odds = np.exp((costs.min() - costs) / spreads)
    likely = np.flatnonzero(odds > _LEAST_ODDS)
    found, weights = [_of(rivals[index]) for index in likely], odds[likely] / odds[likely].sum()
    channel = np.tensordot(weights, [one.channel for one in found], 1)
    error = float(weights @ [one.error_energy + _norm2(one.channel - channel) for one in found])
    paths, likeliest = found[0] if likely[0] == 0 else _of(best), found[weights.argmax()]
    dense_energy = _norm2(channel - paths.specular) + error if likeliest.dense_energy else 0.0
    return Posterior(best, paths.fit, paths.specular, channel, error, dense_energy, likeliest.noise)
