"""The antennas' gains, with what is known of their error."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import as_numbers
from polardict.base.errors import require_linear

ERRORS = ("gain_error_variance", "wavefront_error_rad2")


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

    Examples
    --------
    >>> gains = Gains([1, 1j], gain_error_variance=0.01)
    >>> print(gains.conj(), gains.conj().gain_error_variance)
    [1.-0.j 0.-1.j] 0.01
    """

    gain_error_variance: float
    wavefront_error_rad2: float

    def __new__(
        cls, values: ArrayLike, gain_error_variance: float = 0.0, wavefront_error_rad2: float = 0.0
    ) -> "Gains":
        gains: Gains = (as_numbers("gains", values).squeeze() + 0j).view(cls)
        for name, value in zip(ERRORS, (gain_error_variance, wavefront_error_rad2), strict=True):
            setattr(gains, name, require_linear(name, value, or_zero=True))
        return gains

    def __array_finalize__(self, source: Any) -> None:
        vars(self).update(errors_of(source))

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Gains times a mask are still gains. Their sizes, or A times them, are a plain array."""
        if result.shape == self.shape and result.dtype.kind == "c" and result.ndim == 1:
            return super().__array_wrap__(result, context, return_scalar)
        return result[()] if return_scalar else result.view(np.ndarray)

    def __reduce__(self) -> Any:
        return np.ndarray.view, (np.asarray(self), Gains), errors_of(self)

    def __setstate__(self, errors: Any) -> None:
        vars(self).update(errors)


def errors_of(gains: object) -> dict[str, float]:
    return {name: getattr(gains, name, 0.0) for name in ERRORS}
