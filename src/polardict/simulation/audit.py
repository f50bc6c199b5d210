"""Whether a user's estimates are what the user meant them to be.

A score is only as good as the saving of the estimates. The truth and the pilots are both at hand
here, so each usual slip is undone on trial, and named if that clearly helps.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from polardict.base.arrays import Complex, Mask, Real, decibels, power
from polardict.base.errors import AssumptionWarning, InputError
from polardict.estimation.interface import Pilots, combine, nmse
from polardict.estimation.preprocessing.screening import numbered

# Single precision rounds by less than this share. No estimate from noisy pilots comes so close.
_ROUNDING = 2e-7
# A repair must lower the error by this, and leave it this far under that of answering zero.
_CLEAR_DB, _WORSE_THAN_ZERO_DB = 2.0, 0.2
# Zero is a fair answer to pilots that hold less than this many times the noise's power.
_AUDIBLE = 1.5
_REPAIRS = {
    "scale": "have another scale or phase than the pilots call for: was a normalisation undone?",
    "conjugate": "fit better when conjugated: was ' used for .', or another sign of phase?",
    "order": "fit better with the antennas in reverse order",
}


def _rescaled(estimates: Complex, pilots: Pilots) -> Complex:
    """With each user's factor that best explains the pilots. The truth has no say in it."""
    sensed = combine(pilots.combiner, estimates)
    overlaps = np.sum(sensed.conj() * pilots.y, axis=(2, 3), keepdims=True)
    energies = power(sensed).sum(axis=(2, 3), keepdims=True)
    return np.asarray(estimates * (overlaps / np.where(energies > 0, energies, 1)))


class Audit:
    """It takes the users in turn, and then tells what looks wrong."""

    def __init__(self) -> None:
        self._errors: list[Real] = []
        self._is_silent: list[Mask] = []
        self._filled_tones: Any = False
        self._parts = np.zeros(2, bool)

    def add(self, estimates: Complex, channels: Complex, pilots: Pilots) -> None:
        """Both are ``(R, K, M, S)``."""
        estimates = np.asarray(estimates, complex)
        trials = estimates, _rescaled(estimates, pilots), estimates.conj(), estimates[:, :, ::-1]
        self._errors.append(np.array([nmse(one, channels).ravel() for one in trials]))
        is_audible = power(pilots.y).mean(axis=(2, 3)) > _AUDIBLE * pilots.known_variance
        self._is_silent.append(np.ravel(is_audible & ~estimates.any(axis=(2, 3))))
        self._filled_tones |= estimates.any(axis=(0, 1, 2))
        self._parts |= [estimates.real.any(), estimates.imag.any()]

    def slips(self) -> Iterator[tuple[str, str]]:
        """What is wrong with the estimates, in words that repeat; and the figures behind it."""
        if not self._parts.any():
            return
        if not self._parts.all():
            yield f"have no {'imaginary' if self._parts[0] else 'real'} part: was it lost?", ""
        if (is_silent := np.concatenate(self._is_silent)).any():
            yield "are all zero for users who have a signal", numbered("row", is_silent)
        if not np.all(self._filled_tones):
            yield (
                "are all zero on some subcarriers",
                numbered("tone", ~np.ravel(self._filled_tones)),
            )
        now_db, *repaired_db = decibels(np.hstack(self._errors).mean(axis=1))
        error_db, slip = min(zip(repaired_db, _REPAIRS.values(), strict=True))
        if error_db < min(now_db, 0) - _CLEAR_DB:
            yield slip, f"so mended, they would score {error_db:.1f} dB"

    def warnings(self) -> list[str]:
        """For a file of estimates."""
        found = [f"the estimates {slip}{f' ({how})' * bool(how)}" for slip, how in self.slips()]
        if found or decibels(np.hstack(self._errors)[0].mean()) < _WORSE_THAN_ZERO_DB:
            return found
        return ["scores worse than all zeros; check its scale, phase sign and order of users"]


def warn_of_slips(name: str, estimates: Complex, channels: Complex, pilots: Pilots) -> None:
    """For a function, a few users at a time. `spread` keeps the warnings that are common."""
    audit = Audit()
    audit.add(estimates, channels, pilots)
    for slip, _ in audit.slips():
        warnings.warn(f"the estimates of {name} {slip}", AssumptionWarning, stacklevel=2)


def refuse_truth(estimates: Complex, channels: Complex) -> None:
    """Even on one subcarrier of one user, as when an array of estimates began as a copy of H."""
    is_copy = np.abs(estimates - channels) <= _ROUNDING * np.abs(channels)
    if (is_copy.all(axis=-2) & channels.any(axis=-2)).any():
        raise InputError(
            "holds the true channels in place of estimates, for some users at least; save the "
            "estimates in a variable of their own, and if need be name it with --variable"
        )
