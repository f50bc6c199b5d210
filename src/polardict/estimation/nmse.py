"""The error of an estimate."""

from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_numbers, energy
from polardict.base.errors import InputError
from polardict.estimation.interface import Estimate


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
