"""The pilot phase: random ±1 combiners, their whitening, and what an estimator is handed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError, require_count
from polardict.model.link import Link
from polardict.model.scenario import Scenario


@dataclass(frozen=True)
class Pilots:
    """y = A·h + n in R realisations, whitened and divided by √p·K."""

    y: Complex  # (R, P, K): a column per user
    combiner: Real  # (R, P, M)
    noise_variance: float  # of each entry of n: σ²/(pK)


@dataclass(frozen=True)
class Truth:
    """What only a bound or an ideal reference may see."""

    positions: Real  # (R, K, 3)
    channels: Complex  # (R, M, K)


@dataclass(frozen=True)
class Setup:
    """What an estimator may know in advance."""

    scene: Scenario
    link: Link
    grid: Real | None = None
    matrix: Complex | None = None

    def dictionary(self, atoms: int = 1) -> Complex:
        """W, for an estimator that will pick `atoms` of its columns."""
        if self.matrix is None:
            raise InputError("this estimator needs a dictionary")
        if atoms > self.matrix.shape[1]:
            raise InputError(f"estimation.atoms ({atoms}) exceeds Q = {self.matrix.shape[1]}")
        return self.matrix


@dataclass(frozen=True)
class Estimator:
    """`estimate` maps `Pilots` to channels ``(R, M, K)``; a reference also takes `Truth`."""

    estimate: Callable[..., NDArray[Any]]
    # Real operations of the leading terms, per user, with shared work split among the K users.
    flops: float = float("nan")


def draw_combiners(rng: np.random.Generator, count: int, link: Link, antennas: int) -> Real:
    """``(count, τ, N_RF, M)`` entries ±1/√M in float32."""
    shape = (count, link.pilot_slots, link.rf_chains, antennas)
    entries = int(np.prod(shape))
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-entries // 8)), np.uint8), count=entries)
    combiners = np.multiply(bits, np.float32(2 * antennas**-0.5), dtype=np.float32)
    combiners -= np.float32(antennas**-0.5)
    return combiners.reshape(shape)


def draw_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular Gaussian entries of unit variance, in complex64."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def whitening(slots: NDArray[Any]) -> NDArray[Any]:
    """Per ``(..., N_RF, M)`` slot A_i, the triangular T with orthonormal rows in T·A_i.

    This is Gram-Schmidt, run on all slots at once. A row that repeats earlier ones carries neither
    new signal nor new noise, and gets a zero row in T.
    """
    chains = slots.shape[-2]
    # The copy steers NumPy from its symmetric product, which is slower on matrices this small.
    gram = slots @ slots.conj().swapaxes(-1, -2).copy()
    work = np.zeros((chains, 2 * chains, gram.size // chains**2), np.result_type(gram, np.float64))
    work[:, :chains] = gram.reshape(-1, chains, chains).transpose(1, 2, 0)
    work[np.arange(chains), chains + np.arange(chains)] = 1
    floors = 1e3 * np.finfo(gram.dtype).eps * work[np.arange(chains), np.arange(chains)].real
    for row in range(chains):
        pivot = work[row, row].real
        band = work[row, row : chains + row + 1]
        band *= (pivot > floors[row]) / np.sqrt(np.maximum(pivot, 1e-300))
        work[row + 1 :, row : chains + row + 1] -= band[1 : chains - row, None].conj() * band
    transform = np.ascontiguousarray(work[:, chains:].transpose(2, 0, 1), dtype=gram.dtype)
    return transform.reshape(gram.shape)


def whiten(y: ArrayLike, combiner: ArrayLike, rf_chains: int) -> tuple[Complex, Real | Complex]:
    """Whiten ``(..., P, S)`` pilots and their ``(P, M)`` combiner, `rf_chains` rows to a slot.

    Noise of covariance σ²·A_i·A_iᴴ in slot i comes out white, of variance σ².
    """
    require_count("rf_chains", rf_chains)
    pilots, matrix = np.asarray(y), np.asarray(combiner) * 1.0
    if matrix.ndim != 2 or pilots.ndim < 2 or pilots.shape[-2] != len(matrix):
        raise InputError(
            f"y must be (..., P, S) and A (P, M), not {pilots.shape} and {matrix.shape}"
        )
    if len(matrix) % rf_chains:
        raise InputError(f"the {len(matrix)} rows of A are not whole slots of {rf_chains} chains")
    slots = matrix.reshape(-1, rf_chains, matrix.shape[1])
    transform = whitening(slots)
    by_slot = pilots.reshape(*pilots.shape[:-2], -1, rf_chains, pilots.shape[-1])
    return (transform @ by_slot).reshape(pilots.shape), (transform @ slots).reshape(matrix.shape)
