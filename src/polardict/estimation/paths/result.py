"""A fit in the user's units."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from polardict.base.arrays import Complex, Index, Mask, Real, apply
from polardict.estimation.paths.waves import Fit, Problem
from polardict.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class PathFit:
    """What `fit_paths` found, in the terms of `Paths`.

    Leading axes are those of y. The axis L holds each user's paths, strongest first, and is padded
    past that user's `count` with zero gains and NaN. As an array, a fit is its `channel`.

    Attributes
    ----------
    channel
        Ĥ, ``(..., M, S)``.
    count
        ``(...)``, the number of paths.
    gains
        ``(..., L)`` complex amplitudes. Under `free_gains` they are RMS sizes over the band.
    delays
        ``(..., L)`` in seconds, known modulo one over the subcarrier spacing. They are zero on a
        single carrier, and NaN under `free_gains`.
    directions
        ``(..., L, 3)`` unit vectors towards the paths' last points. Of directions that the array
        cannot tell apart, such as the cone about a line, this is the one most ahead.
    ranges
        ``(..., L)`` in metres, and infinite for a plane wave.
    subcarrier_gains
        ``(..., L, S)``: each path's g·exp(−j2π·f_s·τ), or its free gains.
    free_gains
        ``(...)``, true where the pilots showed no delay structure.
    tapered
        ``(...)``, true where waves that fall as 1/r across the array fitted better.
    noise_variance
        ``(...)``, as given or as estimated.
    residual
        y − A·Ĥ, ``(..., P, S)``.

    Examples
    --------
    >>> from polardict import channels, fit_paths
    >>> fit = fit_paths(Scenario(), channels(Scenario(), [[20, 0, -15]]), np.eye(129))
    >>> print(fit.count, fit.ranges.round(1))
    1 [25.]
    """

    channel: Complex
    count: Index
    gains: Complex
    delays: Real
    directions: Real
    ranges: Real
    subcarrier_gains: Complex
    free_gains: Mask
    tapered: Mask
    noise_variance: Real
    residual: Complex

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.channel, dtype, copy=copy)


def described(
    scene: Scenario, problem: Problem, fit: Fit | None, y: Complex, noise: float | None = None
) -> PathFit:
    """One user's fit to ``(P, S)`` pilots. Without `noise`, the residual gives the variance."""
    sensing, unit = problem.sensing, problem.scale / problem.sensing.scale
    paths: Real = np.zeros((0, sensing.aperture.rank + 2))
    by_subcarrier: Complex = np.zeros((0, scene.subcarriers), complex)
    channel = np.zeros((scene.array.antennas, scene.subcarriers), complex)
    if fit and y.any():
        paths, by_subcarrier = fit.paths, problem.subcarrier_gains(fit)
        channel = unit * problem.channel(fit).T
    sizes = np.linalg.norm(by_subcarrier, axis=1) / scene.subcarriers**0.5
    order = np.argsort(-sizes)
    paths, by_subcarrier, delays_s = paths[order], unit * by_subcarrier[order], paths[order, -1]
    gains = by_subcarrier[:, 0] * np.exp(2j * np.pi * delays_s * scene.frequencies_hz[0])
    residual = y - apply(sensing.given, channel)
    spare = max(problem.y.size - len(paths) * problem.freedom, 1)
    values: dict[str, Any] = {
        "count": len(paths),
        "gains": gains if problem.tied else unit * sizes[order] + 0j,
        "delays": delays_s if problem.tied else np.full(len(paths), np.nan),
        "free_gains": not problem.tied,
        "tapered": problem.tapered,
        "noise_variance": np.vdot(residual, residual).real / spare if noise is None else noise,
    }
    with np.errstate(divide="ignore"):
        return PathFit(
            channel=channel,
            directions=sensing.aperture.directions(paths[:, :-1]),
            ranges=1 / paths[:, -2],
            subcarrier_gains=by_subcarrier,
            residual=residual,
            **values,
        )


def stacked(fits: list[PathFit], batch: tuple[int, ...]) -> PathFit:
    """Users' fits as one, with these leading axes."""
    most = max(int(fit.count) for fit in fits)

    def gathered(name: str) -> NDArray[Any]:
        parts = [np.asarray(getattr(fit, name)) for fit in fits]
        if name not in ("gains", "delays", "directions", "ranges", "subcarrier_gains"):
            return np.array(parts).reshape((*batch, *parts[0].shape))[()]
        padded = np.full((len(fits), most, *parts[0].shape[1:]), 0j if "gains" in name else np.nan)
        for row, part in zip(padded, parts, strict=True):
            row[: len(part)] = part
        return padded.reshape(*batch, *padded.shape[1:])

    return PathFit(**{field.name: gathered(field.name) for field in fields(PathFit)})
