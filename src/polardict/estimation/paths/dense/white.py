"""Dense multipath that is uncorrelated between antennas, as on an uncalibrated array.

Antenna m has the power p_m. Over the band, D has the level λ_k along each eigenmode, and a floor
λ_0 along the rest. With A·diag(p)·Aᴴ = U·diag(s)·Uᴴ, the pilots are uncorrelated along U's columns
and the modes, with variances s_i·λ_k + σ². The likelihood and Wiener's filter are diagonal there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from polardict.base.arrays import Complex, Real, energy, power
from polardict.estimation.paths.dense.eigenmodes import Eigenmodes
from polardict.estimation.paths.sensing import LEAST_NOISE

# The log likelihood that a floor must add: three standard deviations, z²/2. It takes twice as much
# to overrule a stated noise variance, and half as much where the channel would else be nothing.
_FLOOR_PENALTY = 4.5
# The floor's possible shares of the rest. The last ones serve high SNRs.
_FLOOR_SHARES = np.r_[0:0.96:20j, 0.99, 0.999][:, None]


class Beams(NamedTuple):
    """How a combiner sees a field that is uncorrelated between antennas."""

    antenna_powers: Real  # p, (M,), scaled so that the gains average one
    gains: Real  # s, (P,)
    basis: Complex | Real  # U
    combiner: Complex | Real  # Uᴴ·A

    @classmethod
    def of(cls, combiner: Complex | Real, antenna_powers: Real) -> "Beams":
        combiner = combiner.astype(np.result_type(combiner, float))
        gains, basis = np.linalg.eigh((combiner * antenna_powers) @ combiner.conj().T)
        scale, rotated = gains.mean(), basis.conj().T @ combiner
        return cls(antenna_powers / scale, np.maximum(gains / scale, 0), basis, rotated)


@dataclass(frozen=True)
class White:
    residual: Complex  # (S, P)
    beams: Beams
    modes: Complex  # (K, S)
    levels: Real  # λ_0 … λ_K
    noise: float  # σ²
    # The share of each mode's Wiener estimate to keep, since a learnt mode is partly noise.
    trust: Real
    penalty: float

    @cached_property
    def ranks(self) -> Real:
        """How many of the S dimensions have each level."""
        return np.append(len(self.residual) - len(self.modes), np.ones(len(self.modes)))

    @cached_property
    def variances(self) -> Real:
        return np.asarray(self.levels[:, None] * self.beams.gains + self.noise)

    @cached_property
    def _parts(self) -> tuple[Complex, Complex]:
        """The residual along U's columns: its rest ``(S, P)``, and its ``(K, P)`` modes."""
        rotated = self.residual @ self.beams.basis.conj()
        along = self.modes.conj() @ rotated
        return rotated - self.modes.T @ along, along

    @cached_property
    def cost(self) -> float:
        """Minus the residual's log likelihood, plus the penalty."""
        rest, along = self._parts
        misfit = (np.vstack([energy(rest.T), power(along)]) / self.variances).sum()
        return float(misfit + self.ranks @ np.log(self.variances).sum(axis=1) + self.penalty)

    @cached_property
    def matches(self) -> tuple[Complex, Complex]:
        """Aᴴ·C⁻¹·r for both parts."""
        (rest, along), combiner = self._parts, self.beams.combiner.conj()
        return rest / self.variances[0] @ combiner, along / self.variances[1:] @ combiner

    @property
    def energy(self) -> float:
        """Of D itself, of which the pilots show only a part."""
        return float(self.ranks @ self.levels * self.beams.antenna_powers.sum())

    def posterior(self) -> tuple[Complex, float]:
        """Wiener's ``(S, M)`` estimate of D, and the energy that it is expected to miss."""
        (rest, along), beams, floor = self.matches, self.beams, self.levels[0]
        as_floor = self._parts[1] / self.variances[0] @ beams.combiner.conj() * floor
        along = as_floor + self.trust[:, None] * (self.levels[1:, None] * along - as_floor)
        lifts = energy(beams.combiner * beams.antenna_powers)
        found = self.levels**2 * (lifts @ (1 / self.variances.T))
        # A learnt mode has S − K unknowns, and each takes in one variance of the rest.
        strays = self.ranks[0] * (floor + self.noise) / len(beams.gains)
        strays *= (self.trust * found[1:] / (self.levels[1:] + self.noise)).sum()
        error = max(self.energy - self.ranks @ found, 0) + strays
        return (floor * rest + self.modes.T @ along) * beams.antenna_powers, float(error)


def _floor_and_noise(
    variances: Real, samples: float, gains: Real, stated: float | None, is_alone: bool
) -> tuple[float, float, float]:
    """λ_0, σ² and their penalty, from each beam's sample variance of s_i·λ_0 + σ².

    The floor is what follows the beams' gains, or exceeds a stated variance.
    """
    totals = (variances / (1 + _FLOOR_SHARES * (gains - 1))).mean(axis=1, keepdims=True)
    pairs = np.hstack([_FLOOR_SHARES * totals, (1 - _FLOOR_SHARES) * totals])
    penalties: Real = np.zeros(len(pairs))
    if stated is not None:
        excesses = np.unique(np.append(0, np.maximum(totals - stated, 0)))
        as_stated = np.c_[excesses, np.full(len(excesses), stated)]
        pairs = np.vstack([as_stated, pairs[pairs[:, 1] > stated]])
        penalties = 2 * _FLOOR_PENALTY * (pairs[:, 1] > stated)
    penalties = penalties + _FLOOR_PENALTY / (1 + is_alone) * (pairs[:, 0] > 0)
    expected = pairs[:, :1] * gains + np.maximum(pairs[:, 1:], LEAST_NOISE)
    costs = samples * (np.log(expected) + variances / expected).sum(axis=1) + penalties
    is_alike = penalties == penalties[costs.argmin()]
    floor, noise = special.softmax(-costs[is_alike]) @ pairs[is_alike]
    return float(floor), max(float(noise), LEAST_NOISE), float(penalties[costs.argmin()])


def white(
    residual: Complex, beams: Beams, modes: Eigenmodes, stated: float | None, spare: float
) -> White:
    """Learnt from a residual with `spare` degrees of freedom."""
    (tones, rows), count = residual.shape, len(modes.vectors)
    blank = White(residual, beams, modes.vectors, np.zeros(count + 1), 0.0, np.ones(count), 0.0)
    rest, along = blank._parts
    samples = (tones - count) * max(spare / tones - count, 1e-6) / rows
    variances, is_alone = energy(rest.T) / samples + 1e-300, spare == residual.size
    floor, noise, penalty = _floor_and_noise(variances, samples, beams.gains, stated, is_alone)
    # One step of Fisher's scoring, from the mean over the beams.
    weights = beams.gains / (beams.gains * modes.levels[:, None] + noise) ** 2
    levels = np.maximum(np.vecdot(weights, power(along) - noise) / (weights @ beams.gains), floor)
    # The best shrinking of a singular value (Gavish and Donoho, 2017), over Wiener's.
    ratios, aspect = np.maximum(modes.levels / (floor + noise), 1 + 1e-9), (tones - count) / rows
    roots = np.sqrt(np.maximum(np.maximum(ratios - aspect - 1, 0) ** 2 - 4 * aspect, 0))
    trust = roots / (ratios - 1)
    levels = np.append(floor, levels)
    return White(residual, beams, modes.vectors, levels, noise, trust, penalty + modes.penalty)
