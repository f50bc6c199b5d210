"""Dense multipath: the part D of a channel that is no sum of a few waves (Richter, 2005).

D is Gaussian, with a power p_m on each antenna times a covariance over subcarriers,

    R = λ_0·I + Σ_k (λ_k − λ_0)·v_k·v_kᴴ:     a white *floor*, and K *spectra* v_k above it.

With A·diag(p)·Aᴴ = U·diag(s)·Uᴴ, the pilots of D and the noise are uncorrelated along U's columns
and the spectra, with variances s_i·λ_k + σ². Weighting and Wiener's filter are diagonal there.
Arrays are ``(..., S, P)``, as in `Problem`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, apply, energy, power


class Modes(NamedTuple):
    """How a combiner sees a field that is uncorrelated over the antennas."""

    antenna_powers: Real  # p, (M,), scaled so that the gains average one
    gains: Real  # s, (P,)
    basis: Complex | Real | None  # U, or None where the rows are taken to be orthogonal
    combiner: Complex | Real  # Uᴴ·A

    @classmethod
    def of(cls, combiner: Complex | Real, antenna_powers: Real) -> "Modes":
        combiner = combiner.astype(np.result_type(combiner, float))
        gains, basis = np.linalg.eigh((combiner * antenna_powers) @ combiner.conj().T)
        scale = gains.mean()
        rotated = basis.conj().T @ combiner
        return cls(antenna_powers / scale, np.maximum(gains / scale, 0), basis, rotated)

    @classmethod
    def rough(cls, combiner: Complex | Real) -> "Modes":
        """As if A·Aᴴ were a multiple of I, which spares its decomposition."""
        rows, antennas = combiner.shape
        each = rows / float(np.vdot(combiner, combiner).real)
        return cls(np.full(antennas, each), np.ones(rows), None, combiner)

    def rotated(self, pilots: Complex) -> Complex:
        """Uᴴ·y along the last axis."""
        if self.basis is None:
            return pilots
        rows = pilots.reshape(-1, pilots.shape[-1])
        return np.asarray(rows @ self.basis.conj().astype(rows.dtype)).reshape(pilots.shape)


@dataclass(frozen=True)
class Diffuse:
    """The covariance of D and the noise, which together are a path's background."""

    modes: Modes
    spectra: Complex  # v_k, (K, S)
    levels: Real  # λ_0 … λ_K
    noise: float  # σ²
    # The share of each level's Wiener estimate to keep: what was learnt is partly noise.
    trust: Real
    # Minus the log likelihood of the residual it was learnt from, plus its unknowns' price.
    cost: float

    @property
    def is_present(self) -> bool:
        return bool(self.levels.any())

    @property
    def ranks(self) -> Real:
        """How many of the S dimensions have each level."""
        count, subcarriers = self.spectra.shape
        return np.append(subcarriers - count, np.ones(count))

    @property
    def over_noise(self) -> float:
        """The variance that D surely adds to an average pilot, in noise variances."""
        return float(np.average(self.trust * self.levels, weights=self.ranks) / self.noise)

    @cached_property
    def weights(self) -> Real:
        """σ² over the variances, ``(1 + K, P)``."""
        return np.asarray(self.noise / (self.levels[:, None] * self.modes.gains + self.noise))

    @cached_property
    def mean_weights(self) -> Real:
        """The weight that a wave from an average direction meets at each level, ``(1 + K,)``."""
        rows = np.linalg.norm(self.modes.combiner, axis=1) ** 2
        return np.asarray(self.weights @ rows / rows.sum())

    def weight_at(self, over_band: Complex) -> Real:
        """The same for waves with these ``(n, S)`` gains on the subcarriers."""
        shares = power(over_band @ self.spectra.conj().T) / (energy(over_band)[:, None] + 1e-300)
        return np.asarray(
            self.mean_weights[0] + shares @ (self.mean_weights - self.mean_weights[0])[1:]
        )

    def _filtered(self, pilots: Complex, factors: Real) -> Complex:
        rotated = self.modes.rotated(pilots)
        along = self.spectra.conj() @ rotated
        return np.asarray(
            factors[0] * rotated + self.spectra.T @ ((factors[1:] - factors[0]) * along)
        )

    def weighted(self, pilots: Complex) -> Complex:
        """σ²·C⁻¹·y, for the background's covariance C."""
        rotated = self._filtered(pilots, self.weights)
        return rotated if self.modes.basis is None else apply(self.modes.basis, rotated.T).T

    def cost_of(self, residual: Complex) -> float:
        """Minus the log likelihood of a residual, up to a constant."""
        misfit = np.vdot(residual, self.weighted(residual)).real / self.noise
        return float(misfit - self.ranks @ np.log(self.weights).sum(axis=1))

    def gram(self, columns: Complex, over_band: Complex) -> Complex:
        """σ²·ψᴴ·C⁻¹·ψ among ψ = `columns` ``(..., n, 1 or S, P)`` × `over_band` ``(..., n, S)``."""
        rotated, floor = self.modes.rotated(columns), self.weights[0]
        if columns.shape[-2] == 1:
            rows = rotated[..., 0, :]
            gram = ((rows.conj() * floor) @ rows.mT) * (over_band.conj() @ over_band.mT)
            along = rotated * (over_band @ self.spectra.conj().T)[..., None]
        else:
            rotated = rotated * over_band[..., None]
            rows = (rotated * floor**0.5).reshape(*rotated.shape[:-2], -1)
            gram, along = rows.conj() @ rows.mT, self.spectra.conj() @ rotated
        along = along.reshape(*along.shape[:-2], self.weights[1:].size)
        return np.asarray(gram + (along.conj() * (self.weights[1:] - floor).ravel()) @ along.mT)

    def estimate(self, pilots: Complex) -> Complex:
        """Wiener's estimate of D from pilots that hold no paths, ``(..., S, M)``."""
        factors = self.levels[:, None] * self.weights / self.noise
        factors[0] *= self.trust[0]
        factors[1:] = factors[0] + self.trust[1:, None] * (factors[1:] - factors[0])
        lift = self.modes.combiner.conj() * self.modes.antenna_powers
        return np.asarray(self._filtered(pilots, factors) @ lift)

    def error_energy(self) -> float:
        """What that estimate is expected to miss: the trace of D's posterior covariance."""
        powers, (count, subcarriers) = self.modes.antenna_powers, self.spectra.shape
        lifts = np.linalg.norm(self.modes.combiner * powers, axis=1) ** 2
        seen = self.levels**2 * (self.weights @ lifts) / self.noise
        # Each learnt spectrum has S − K unknowns, and each of those takes in one floor's variance.
        strays = (subcarriers - count) * (self.levels[0] + self.noise) / len(self.modes.gains)
        strays = strays * (self.trust[1:] * seen[1:] / (self.levels[1:] + self.noise)).sum()
        return float(self.ranks @ np.maximum(self.levels * powers.sum() - seen, 0) + strays)
