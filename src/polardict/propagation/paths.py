"""A channel as a sum of spherical waves."""

from dataclasses import dataclass, replace

import numpy as np

from polardict.base.arrays import Complex, Real, as_points
from polardict.base.errors import InputError
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves, phasors, sources_at


@dataclass(frozen=True, eq=False)
class Paths:
    """H[m, s] = Σ_l g_l·exp(−j2π·f_s·τ_l)·exp(−j2π(r_lm − R_l)/λ_s).

    r_lm and R_l are the exact distances from path l's last point to antenna m and to the array's
    centre. λ_s is the subcarrier's wavelength under beam split, and the carrier's without it.

    Parameters
    ----------
    points
        ``(..., L, 3)`` last points, in metres: a user or a scatterer. Leading axes are users.
    gains
        ``(..., L)`` complex amplitudes g.
    delays_s
        ``(..., L)`` delays τ, in seconds.
    tapered
        Whether each wave also falls as R_l/r_lm across the array, as in eq. (2).

    Examples
    --------
    >>> from polardict import Band
    >>> two = Paths([[9, 2, -15], [6, -4, -15]], gains=[1, 0.5j], delays_s=[60e-9, 85e-9])
    >>> two.channel(Scenario(band=Band(0.1, 8))).shape
    (129, 8)
    """

    points: Real
    gains: Complex
    delays_s: Real
    tapered: bool = False

    def __post_init__(self) -> None:
        shape = np.shape(self.points)
        if len(shape) < 2 or not shape[:-1] == np.shape(self.gains) == np.shape(self.delays_s):
            raise InputError(
                "points must be (..., L, 3), and gains and delays_s (..., L), not "
                f"{shape}, {np.shape(self.gains)} and {np.shape(self.delays_s)}"
            )
        vars(self).update(
            points=as_points("points", np.reshape(self.points, (-1, shape[-1]))).reshape(shape),
            gains=np.asarray(self.gains, complex),
            delays_s=np.asarray(self.delays_s, float),
        )
        if not np.isfinite(self.gains.sum() + self.delays_s.sum()):
            raise InputError("gains or delays_s holds NaN or infinity")

    def __getitem__(self, user: int | tuple[int, ...]) -> "Paths":
        return Paths(self.points[user], self.gains[user], self.delays_s[user], self.tapered)

    def scaled(self, factors: Real) -> "Paths":
        """The paths with each user's gains times that user's factor."""
        return replace(self, gains=self.gains * factors[..., None])

    def response(self, scene: Scenario, path: int) -> Complex:
        """One path across the array: ``(..., M, S)`` under beam split, else ``(..., M, 1)``."""
        across = Waves.ideal(scene).response(sources_at(self.points[..., path, :]), self.tapered)
        return np.ascontiguousarray(across.mT)

    def wave(self, scene: Scenario, path: int) -> Complex:
        """One path's term of the sum at unit gain, ``(..., M, S)``."""
        cycles = self.delays_s[..., path, None, None] * scene.frequencies_hz
        return self.response(scene, path) * phasors(cycles)

    def channel(self, scene: Scenario) -> Complex:
        """H, ``(..., M, S)``, on the scenario's array and band."""
        terms = (
            self.gains[..., path, None, None] * self.wave(scene, path)
            for path in range(self.gains.shape[-1])
        )
        return np.asarray(sum(terms))
