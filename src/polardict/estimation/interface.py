"""What an estimator is handed, and what it returns.

Axes are R realisations, K users, P measurements or M antennas, and S subcarriers.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from polardict.base.arrays import Complex, Real, apply, as_numbers, energy
from polardict.base.errors import InputError
from polardict.designs.dictionary import Dictionary
from polardict.model.link import Link
from polardict.model.response import band_steering
from polardict.model.scenario import Scenario
from polardict.propagation.paths import Paths

Combiner = Real | Complex


def combine(combiner: Combiner, channels: Complex) -> Complex:
    """A·H for ``(R, P, M)`` combiners and ``(R, K, M, S)`` channels: ``(R, K, P, S)``."""
    count, users, antennas, subcarriers = channels.shape
    columns = apply(combiner, channels.swapaxes(1, 2).reshape(count, antennas, -1))
    return np.ascontiguousarray(columns.reshape(count, -1, users, subcarriers).swapaxes(1, 2))


def back_project(combiner: Combiner, y: Complex) -> Complex:
    """Aᴴ·y: ``(R, K, P, S)`` to ``(R, K, M, S)``."""
    adjoint = combiner.mT.conj() if np.iscomplexobj(combiner) else combiner.mT
    return combine(adjoint, y)


@dataclass(frozen=True, eq=False)
class Pilots:
    """y = A·H + n in white noise: eq. (3), whitened and divided by √p·K."""

    y: Complex  # (R, K, P, S)
    combiner: Combiner  # (R, P, M)
    noise_variance: float | None  # of each entry of n, if it is known
    # Whether R is 1 because all users share A, so that what is worked out from A is used often.
    one_combiner: bool = False

    @classmethod
    def of_users(cls, y: Complex, combiner: Combiner, noise_variance: float | None) -> "Pilots":
        """From ``(K, P, S)`` pilots under one ``(P, M)`` combiner."""
        return cls(y[None], combiner[None], noise_variance, one_combiner=True)

    @property
    def known_variance(self) -> float:
        if self.noise_variance is None:
            raise InputError(
                "this estimator needs the noise variance: give noise_variance, or --noise-variance"
            )
        return self.noise_variance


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
    # Only for counting flops.
    link: Link = field(default_factory=Link)
    dictionary: Dictionary | None = None
    # Gives up to so many ``(n, M, S)`` channels, none of which the estimator will be judged on.
    training: Callable[[int], Complex] | None = None

    def atoms(self) -> Complex:
        """W as ``(F, M, Q)`` in complex64. F is S where it can follow a split beam or the antennas'
        delays, and else 1.
        """
        assert self.dictionary is not None
        if self.dictionary.grid is not None and len(self.scene.inverse_wavelengths) > 1:
            matrix = band_steering(self.scene, self.dictionary.grid, np.complex64)
        else:
            matrix = self.dictionary.matrix(self.scene, np.complex64)
        if self.scene.cables is not None:
            matrix = matrix * self.scene.cables[..., None].astype(np.complex64)
        return matrix.reshape(-1, *matrix.shape[-2:])

    def training_channels(self, name: str, wanted: int, fewest: int) -> Complex:
        samples = self.training(wanted) if self.training else np.zeros((0, 1, 1), complex)
        if len(samples) < fewest:
            raise InputError(
                f"{name} needs at least {fewest} other users' channels to learn from, as "
                f"training=H or in channel.model; it has {len(samples)}"
            )
        return samples


@dataclass(frozen=True, eq=False)
class Estimate:
    """What every estimator returns. Some add fields, as `PathFit` and `PsompResult` do.

    As an array, an estimate is its `channel`.

    Attributes
    ----------
    channel
        Ĥ, ``(..., M, S)``, with the leading axes of y.

    Examples
    --------
    >>> np.shape(Estimate(np.zeros((4, 129, 1), complex)))
    (4, 129, 1)
    """

    channel: Complex

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.channel, dtype, copy=copy)


@dataclass(frozen=True)
class Estimator:
    """`estimate` maps `Pilots` to an `Estimate` with the leading axes ``(R, K)``.

    One that sees the truth also takes `Truth`. A bound returns a function for each metric that
    it limits, which gives the limit.
    """

    estimate: Callable[..., Any]
    # Real operations of the leading terms, per user, with shared work split among the K users.
    flops: float = float("nan")
    # For a greedy method that passes them on its way: the channels at each of some atom counts.
    at_counts: Callable[[Pilots, Sequence[int]], Iterator[Complex]] | None = None


Found = TypeVar("Found", bound=Estimate)


def joined(parts: Sequence[Found], batch: tuple[int, ...]) -> Found:
    """The users of some estimates in one, with these leading axes. Short lists are padded."""

    leading = [part.channel.shape[:-2] for part in parts]

    def gathered(name: str) -> NDArray[Any]:
        arrays = [np.asarray(getattr(part, name)) for part in parts]
        if len(arrays) == 1:
            return arrays[0].reshape(batch + arrays[0].shape[len(leading[0]) :])[()]
        arrays = [
            array.reshape(math.prod(own), *array.shape[len(own) :])
            for array, own in zip(arrays, leading, strict=True)
        ]
        shape = tuple(map(max, zip(*(array.shape[1:] for array in arrays), strict=True)))
        for index, array in enumerate(arrays):
            if array.shape[1:] != shape:
                arrays[index] = np.full_like(
                    array, np.nan if array.dtype.kind == "f" else 0, shape=(len(array), *shape)
                )
                arrays[index][tuple(map(slice, array.shape))] = array
        return np.concatenate(arrays).reshape((*batch, *shape))[()]

    names = [
        field.name
        for field in fields(parts[0])
        if isinstance(getattr(parts[0], field.name), np.ndarray | np.generic | int | float)
    ]
    return replace(parts[0], **{name: gathered(name) for name in names})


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


def nmse(estimates: ArrayLike | Estimate, channels: ArrayLike) -> Real:
    """Each user's ‖Ĥ − H‖²/‖H‖², linear. The field's NMSE in dB is 10·log₁₀ of their mean.

    Parameters
    ----------
    estimates, channels
        Ĥ and H, both ``(..., M, S)``.

    Returns
    -------
    errors
        ``(...)``.

    Examples
    --------
    >>> nmse(np.full((2, 4, 1), 0.9), np.ones((2, 4, 1))).round(6)
    array([0.01, 0.01])
    """
    found, true = as_numbers("estimates", estimates), as_numbers("channels", channels)
    if found.shape != true.shape or true.ndim < 2:
        raise InputError(
            f"estimates and channels must both be (..., M, S), not {found.shape} and {true.shape}"
        )
    rows = true.reshape(*true.shape[:-2], -1).astype(complex)
    if not energy(rows).all():
        raise InputError("channels holds a user whose channel is zero, which has no NMSE")
    return energy(found.reshape(rows.shape) - rows) / energy(rows)
