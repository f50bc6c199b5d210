"""The antennas' gains, with what is known of their error."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_numbers
from polardict.base.errors import InputError, require_linear

# What `Gains` carry beside their values, with the defaults.
EXTRAS = {"gain_error_variance": 0.0, "wavefront_error_rad2": 0.0, "delays_s": None}
# No cable is this long, so larger numbers are in another unit.
_LONGEST_DELAY_S = 1e-5


def _checked_delays(delays_s: ArrayLike, shape: tuple[int, ...]) -> Real:
    found = as_numbers("delays_s", delays_s).squeeze()
    if found.shape != shape or found.dtype.kind == "c":
        raise InputError(f"delays_s must be {math.prod(shape)} real numbers, one for each gain")
    if np.abs(found).max() > _LONGEST_DELAY_S:
        raise InputError(f"delays_s must be in seconds, but reaches {np.abs(found).max():g}")
    return found.astype(float)


class Gains(np.ndarray[Any, Any]):
    """An ``(M,)`` array of complex gains that carries its own error, as `calibrate` returns it.

    In a `Scenario`, the error enters the forecast and the position's uncertainty of `fit_paths`.
    A plain array counts as exact.

    Parameters
    ----------
    values
        The ``(M,)`` gains.
    gain_error_variance
        The mean of |error|² over that of |gain|², linear. No channel's NMSE can be much below it.
    wavefront_error_rad2
        The variance of the error's ramp and curvature of phase across the array, in rad². These
        do not harm channels, but move positions.
    delays_s
        ``(M,)`` delays, as of unequal cables. Antenna m then has the gain
        g_m·exp(−j2π(f − f_c)·τ_m) at the frequency f, where f_c is the array's carrier.

    Examples
    --------
    >>> gains = Gains([1, 1j], gain_error_variance=0.01)
    >>> print(gains.conj(), gains.conj().gain_error_variance)
    [1.-0.j 0.-1.j] 0.01
    """

    gain_error_variance: float
    wavefront_error_rad2: float
    delays_s: Real | None

    def __new__(
        cls,
        values: ArrayLike,
        gain_error_variance: float = 0.0,
        wavefront_error_rad2: float = 0.0,
        delays_s: ArrayLike | None = None,
    ) -> "Gains":
        gains: Gains = (as_numbers("gains", values).squeeze() + 0j).view(cls)
        errors = gain_error_variance, wavefront_error_rad2
        for name, value in zip(EXTRAS, errors, strict=False):
            setattr(gains, name, require_linear(name, value, or_zero=True))
        gains.delays_s = None if delays_s is None else _checked_delays(delays_s, gains.shape)
        return gains

    def __array_finalize__(self, source: Any) -> None:
        vars(self).update(extras_of(source))

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Gains times a mask are still gains. Their sizes, or A times them, are a plain array."""
        if result.shape == self.shape and result.dtype.kind == "c" and result.ndim == 1:
            return super().__array_wrap__(result, context, return_scalar)
        return result[()] if return_scalar else result.view(np.ndarray)

    def __reduce__(self) -> Any:
        return np.ndarray.view, (np.asarray(self), Gains), extras_of(self)

    def __setstate__(self, extras: Any) -> None:
        # A pickle of version 0.3 has no delays.
        vars(self).update(EXTRAS | extras)


def extras_of(gains: object) -> dict[str, Any]:
    return {name: getattr(gains, name, default) for name, default in EXTRAS.items()}
