"""The estimate of a method that finds paths."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Complex, Index, Mask, Real
from polardict.estimation.interface import Estimate


@dataclass(frozen=True, eq=False)
class PathFit(Estimate):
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
    expected_nmse
        ``(...)``, linear: the fit's forecast of ‖Ĥ − H‖²/‖H‖², made without the truth.
    doubtful
        ``(...)``, true where the fit would not predict pilots that it has not seen, though they
        stand above the noise. This is what `fit_paths` warns of.
    diffuse_share
        ``(...)``, the share of the channel's power that is dense multipath, seen or not.
    specular
        ``(..., M, S)``, the paths' part of Ĥ. The rest is the estimate of the dense multipath.
    visibility
        ``(..., L, M)``, each path's amplitude on each antenna: one where it is seen best, and zero
        where it is hidden. It does not include the taper.
    position
        ``(..., 3)``: the user, in metres in the scenario's coordinates, from the direct path and
        the users' heights. It is NaN if no wave stands out from the noise.
    position_uncertainty_m
        ``(...)``, the forecast of its RMS error. It takes in the other candidates.
    position_ambiguous
        ``(...)``, true unless `position` has a probability of 99 % and the stated height.
    position_candidates, position_probabilities
        ``(..., C, 3)`` and ``(..., C)``, padded with NaN. The first candidate is `position`.
    world_position, world_candidates
        `position` and its candidates in the coordinates of a `Capture`'s file, or else None.

    Examples
    --------
    >>> from polardict import channels, fit_paths
    >>> fit = fit_paths(Scenario(), channels(Scenario(), [[20, 0, -15]]), np.eye(129))
    >>> print(fit.count, fit.ranges.round(1))
    1 [25.]
    """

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
    # `psigw` makes no forecast, and a `PathFit` may be built without these.
    expected_nmse: Real | float = np.nan
    doubtful: Mask | bool = False
    diffuse_share: Real | float = 0.0
    specular: Complex | None = None
    visibility: Real | None = None
    position: Real | None = None
    position_uncertainty_m: Real | None = None
    position_ambiguous: Mask | None = None
    position_candidates: Real | None = None
    position_probabilities: Real | None = None
    world_position: Real | None = None
    world_candidates: Real | None = None
