"""What an estimator is handed, and what it returns.

Axes are R realisations, K users, P measurements or M antennas, and S subcarriers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polardict.base.arrays import Complex, Real, apply
from polardict.base.errors import InputError
from polardict.designs.dictionary import Dictionary
from polardict.model.link import Link
from polardict.model.response import band_steering
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths

Combiner = Real | Complex


def in_single_precision(combiner: Combiner) -> Combiner:
    single: type = np.complex64 if np.iscomplexobj(combiner) else np.float32
    return combiner.astype(single)


def combine(combiner: Combiner, channels: Complex) -> Complex:
    """A·H for ``(R, P, M)`` combiners and ``(R, K, M, S)`` channels: ``(R, K, P, S)``."""
    count, users, antennas, subcarriers = channels.shape
    columns = apply(combiner, channels.swapaxes(1, 2).reshape(count, antennas, -1))
    return np.ascontiguousarray(columns.reshape(count, -1, users, subcarriers).swapaxes(1, 2))


def back_project(combiner: Combiner, y: Complex) -> Complex:
    """Aᴴ·y: ``(R, K, P, S)`` to ``(R, K, M, S)``."""
    adjoint = combiner.mT.conj() if np.iscomplexobj(combiner) else combiner.mT
    return combine(adjoint, y)


class Pilots:
    """y = A·H + n in white noise: eq. (3), whitened and divided by √p·K."""

    # If another job has worked them out: ‖A·w‖² of each atom as ``(R, F, Q)``, and `packed_grams`.
    sensed_energies: Real | None = None
    grams: Real | None = None

    def __init__(self, y: Complex, combiner: Combiner, noise_variance: float) -> None:
        self.y = y  # (R, K, P, S)
        self.combiner = combiner  # (R, P, M)
        self.noise_variance = noise_variance  # of each entry of n

    @cached_property
    def matched(self) -> Complex:
        """Aᴴ·y, ``(R, K, M, S)``."""
        return back_project(self.combiner, self.y)


@dataclass(frozen=True)
class Truth:
    """What only a bound or an ideal reference may see."""

    positions: Real  # (R, K, 3)
    channels: Complex  # (R, K, M, S)
    paths: list[Paths | None]  # R of them, each with K as its leading axis


@dataclass(frozen=True)
class Setup:
    """What an estimator may know in advance."""

    scene: Scenario
    link: Link
    dictionary: Dictionary | None = None
    # Gives up to so many ``(n, M, S)`` channels, none of which the estimator will be judged on.
    training: Callable[[int], Complex] | None = None

    def atoms(self, picked: int = 1) -> Complex:
        """W as ``(F, M, Q)`` in complex64, for an estimator that will pick so many columns.

        F is S where the dictionary can follow a split beam, and otherwise 1.
        """
        if self.dictionary is None:
            raise InputError("this estimator needs a dictionary")
        if picked > self.dictionary.q:
            raise InputError(f"estimation.atoms ({picked}) exceeds Q = {self.dictionary.q}")
        if self.dictionary.grid is not None and len(self.scene.inverse_wavelengths) > 1:
            return band_steering(self.scene, self.dictionary.grid, np.complex64)
        return self.dictionary.matrix(self.scene, np.complex64)[None]


@dataclass(frozen=True)
class Estimator:
    """`estimate` maps `Pilots` to channels ``(R, K, M, S)``; a reference also takes `Truth`."""

    estimate: Callable[..., NDArray[Any]]
    # Real operations of the leading terms, per user, with shared work split among the K users.
    flops: float = float("nan")
    # Gives `Pilots.sensed_energies`, if `estimate` can use them.
    sensed_energies: Callable[[Pilots], Real] | None = None


def as_numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """A finite array in floating point: small integers would overflow in products."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    if array.dtype.kind not in "fc" or array.dtype == np.float16:
        return array.astype(float)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def checked_pilots(
    y: ArrayLike, A: ArrayLike, antennas: int | None = None, last_axis: str = "S"
) -> tuple[Complex, Combiner]:
    pilots, combiner = as_numbers("y", y), as_numbers("A", A)
    if combiner.ndim != 2 or combiner.shape[1] != (antennas or combiner.shape[1]):
        size = f" with M = {antennas}" if antennas else ""
        raise InputError(f"A must be (P, M){size}, not {combiner.shape}")
    if pilots.ndim < 2 or pilots.shape[-2] != len(combiner) or pilots.shape[-1] == 0:
        raise InputError(
            f"y must be (..., P, {last_axis}) with P = {len(combiner)}, not {pilots.shape}"
        )
    return pilots, combiner if np.iscomplexobj(combiner) and combiner.imag.any() else combiner.real


def checked_band_pilots(scene: Scenario, y: ArrayLike, A: ArrayLike) -> tuple[Complex, Combiner]:
    pilots, combiner = checked_pilots(y, A, scene.array.antennas)
    if pilots.shape[-1] != scene.subcarriers or pilots.size == 0:
        raise InputError(
            f"y must be (..., P, S) with the band's S = {scene.subcarriers}, not {pilots.shape}; "
            "users go on a leading axis"
        )
    return pilots, combiner
