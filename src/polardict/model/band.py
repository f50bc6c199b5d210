"""The subcarriers of an OFDM band."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real
from polardict.base.errors import InputError, keep_count, keep_positive


@dataclass(frozen=True)
class Band:
    """S subcarriers f_s = f_c + (B/S)(s − (S − 1)/2) about the array's carrier f_c.

    Parameters
    ----------
    bandwidth_ghz
        B, in GHz.
    subcarriers
        Their number S. ``Band()`` is the carrier alone.
    beam_split
        Whether the array's response follows each subcarrier's wavelength, as it does in nature.
        Without it the response is the carrier's, and only the delays vary over the band.
    listed_hz
        Frequencies that replace the formula. `listed` sets them.

    Examples
    --------
    >>> Band(bandwidth_ghz=2, subcarriers=2).frequencies_hz(carrier_ghz=28) / 1e9
    array([27.5, 28.5])
    """

    bandwidth_ghz: float = 0.0
    subcarriers: int = 1
    beam_split: bool = True
    _: KW_ONLY
    listed_hz: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        keep_positive(self, "bandwidth_ghz", or_zero=True)
        keep_count(self, "subcarriers")
        if self.beam_split not in (True, False):
            raise InputError(f"beam_split must be True or False, not {self.beam_split!r}")

    @classmethod
    def listed(cls, frequencies_hz: ArrayLike, beam_split: bool = True) -> "Band":
        """The band of any ``(S,)`` frequencies in Hz, which are absolute and not offsets."""
        given = np.squeeze(frequencies_hz)
        if given.dtype.kind not in "fiu" or given.ndim > 1 or given.size == 0:
            raise InputError(f"frequencies_hz must be (S,) real numbers, not {given.shape}")
        values = np.atleast_1d(given).astype(float)
        if not (np.isfinite(values) & (values > 0)).all():
            raise InputError("frequencies_hz must be positive; to offsets, add the carrier")
        count = len(values)
        bandwidth_ghz = np.ptp(values) / 1e9 * count / max(count - 1, 1)
        return cls(bandwidth_ghz, count, beam_split, listed_hz=tuple(values.tolist()))

    def frequencies_hz(self, carrier_ghz: float) -> Real:
        """``(S,)`` frequencies about a carrier in GHz."""
        steps = (np.arange(self.subcarriers) - (self.subcarriers - 1) / 2) / self.subcarriers
        values = np.array(self.listed_hz or 1e9 * (carrier_ghz + self.bandwidth_ghz * steps))
        if np.abs(values / (1e9 * carrier_ghz) - 1).max() >= 0.9:
            raise InputError(
                f"the band runs from {values.min() / 1e9:.4g} to {values.max() / 1e9:.4g} GHz, too "
                f"far from the carrier at {carrier_ghz:g} GHz; bandwidth_ghz is in GHz, and "
                "frequencies_hz in Hz"
            )
        return values
