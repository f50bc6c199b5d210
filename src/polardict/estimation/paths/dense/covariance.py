"""The covariance C of the pilots of dense multipath with a given spectrum, and of the noise.

Pilots are ``(..., B, K, P)``: along K modes over each of B sub-bands, on P rows. C is too large to
invert, but its diagonal blocks, one for each mode, are not. They precondition conjugate gradients
for C⁻¹·r, and Lanczos's quadrature for log det C (Ubaru, Chen and Saad, 2017).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from polardict.base.arrays import Complex, Real, energy, power, with_diagonal
from polardict.estimation.paths.sensing import SINGLE_PRECISION

# Random draws for the determinant and the error, and the steps of each final iteration.
_DRAWS, _FINE_STEPS = 4, 16


def _dot(first: Complex, second: Complex) -> Real:
    return np.asarray(np.vecdot(first, second).real.sum(axis=(-1, -2))[..., None, None, None])


def _random(rng: np.random.Generator, *shape: int) -> Complex:
    return rng.choice(np.array([1, 1j, -1, -1j], np.complex64), (_DRAWS, *shape))


@dataclass(frozen=True)
class Covariance:
    delays: Complex  # (B, K, T): each delay's phases, along the modes
    sensed: Complex  # (B, P, n): A·w for each of n waves
    powers: Real  # (T, n)
    noise: float

    @cached_property
    def _by_mode(self) -> Real:
        return np.asarray(power(self.delays) @ self.powers)

    @cached_property
    def whitening(self) -> Complex:
        """``(B, K, P, P)``: the inverse of each block's Cholesky factor."""
        pairs = zip(map(np.asfortranarray, self.sensed), self._by_mode**0.5, strict=True)
        scaled = (waves * size for waves, sizes in pairs for size in sizes)
        blocks = np.array([blas.cherk(1, waves, lower=1) for waves in scaled])
        least = SINGLE_PRECISION * blocks.diagonal(0, 1, 2).real.max(axis=1, keepdims=True)
        factors = np.linalg.cholesky(with_diagonal(blocks, np.maximum(least, self.noise)))
        inverses = np.array([lapack.ctrtri(factor, lower=1)[0] for factor in factors])
        return inverses.reshape(*self.delays.shape[:2], *inverses.shape[1:])

    @property
    def due(self) -> Real:
        """``(T, n)``: the mean of |`matches`|² for C⁻¹·r, as the blocks predict it."""
        pairs = zip(self.sensed, self.whitening, strict=True)
        by_mode = np.array([energy(w.T @ block.T) for w, blocks in pairs for block in blocks])
        return np.asarray(power(self.delays).reshape(len(by_mode), -1).T @ by_mode)

    def _whitened(self, pilots: Complex) -> Complex:
        return np.asarray((self.whitening @ pilots[..., None])[..., 0])

    def _whitened_back(self, pilots: Complex) -> Complex:
        return np.asarray((pilots.conj()[..., None, :] @ self.whitening)[..., 0, :].conj())

    def matches(self, pilots: Complex) -> Complex:
        """``(..., T, n)``: the correlation of each wave at each delay with the pilots."""
        by_mode = pilots.conj() @ self.sensed
        by_mode = by_mode.reshape(*pilots.shape[:-3], -1, by_mode.shape[-1])
        return np.asarray((self.delays.reshape(-1, len(self.powers)).T @ by_mode).conj())

    def through(self, waves: Complex, gains: Complex) -> Complex:
        """What ``(..., T, n)`` gains give along the modes, on the rows of ``(B, ·, n)`` waves."""
        by_mode = self.delays.reshape(-1, len(self.powers)) @ gains
        return np.asarray(by_mode.reshape(*gains.shape[:-2], *self.delays.shape[:2], -1) @ waves.mT)

    def times(self, pilots: Complex) -> Complex:
        dense = self.through(self.sensed, self.powers * self.matches(pilots))
        return np.asarray(dense + np.float32(self.noise) * pilots)

    def solved(self, pilots: Complex, start: Complex | None, steps: int = _FINE_STEPS) -> Complex:
        """C⁻¹·r, by conjugate gradients. `start` may be the answer for an earlier C."""
        way = self._whitened_back(self._whitened(pilots)) if start is None else start
        solution, left = 0 * pilots, pilots
        for _ in range(steps + 1):
            image = self.times(way)
            curvature = _dot(way, image) + 1e-30
            length = _dot(way, left) / curvature
            solution, left = solution + length * way, left - length * image
            eased = self._whitened_back(self._whitened(left))
            if _dot(left, eased).max() < 1e-2:
                break
            way = eased - _dot(eased, image) / curvature * way
        return solution

    def _log_determinant(self) -> float:
        """Of C/σ²: the blocks' own, and Lanczos's estimate for C once they have whitened it."""
        diagonals = self.whitening.diagonal(0, -2, -1).real
        latest = _random(np.random.default_rng(0), *diagonals.shape) / diagonals.size**0.5
        earlier, tridiagonal = 0 * latest, np.zeros((_DRAWS, _FINE_STEPS + 1, _FINE_STEPS))
        for step in range(_FINE_STEPS):
            image = self._whitened(self.times(self._whitened_back(latest))) - earlier
            image -= (along := _dot(latest, image)) * latest
            length = _dot(image, image) ** 0.5
            tridiagonal[:, step : step + 2, step] = np.c_[along.ravel(), length.ravel()]
            earlier, latest = length * latest, image / (length + 1e-20)
        values, vectors = np.linalg.eigh(tridiagonal[:, :-1])
        mean_log = np.vecdot(vectors[:, 0] ** 2, np.log(np.maximum(values, 1e-9))).mean()
        return float(diagonals.size * mean_log - np.log(diagonals**2 * self.noise).sum(dtype=float))

    def gain(self, pilots: Complex) -> float:
        """The log likelihood that the dense multipath adds to that of the noise alone."""
        misfit = _dot(pilots, self.solved(pilots, None)).item()
        return float(power(pilots).sum(dtype=float) / self.noise - misfit - self._log_determinant())

    def dense_energy(self, waves: Complex) -> float:
        return float(np.vdot(self._by_mode.sum(axis=1), energy(waves.mT)))

    def estimate(self, waves: Complex, pilots: Complex, start: Complex | None = None) -> Complex:
        """Wiener's estimate of the dense multipath at the antennas, ``(..., B, K, M)``."""
        return self.through(waves, self.powers * self.matches(self.solved(pilots, start)))

    def error_energy(self, waves: Complex) -> float:
        """What that estimate misses of dense multipath that is drawn from this very spectrum."""
        rng = np.random.default_rng(0)
        gains = self.powers**0.5 * _random(rng, *self.powers.shape)
        pilots = self.through(self.sensed, gains)
        pilots += np.float32(self.noise**0.5) * _random(rng, *pilots.shape[1:])
        errors = self.estimate(waves, pilots) - self.through(waves, gains)
        return float(power(errors).sum() / _DRAWS)
