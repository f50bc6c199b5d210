"""The carrier and the subcarriers that a container states."""

import re
from dataclasses import dataclass, field

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.exchange.containers import Container, leaf

_UNITS_HZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
_FREQUENCY = r"freq(s|uency|uencies)?"
_CARRIER = rf"f_?[c0]|(carrier|cent(er|re))(_?{_FREQUENCY})?|{_FREQUENCY}"
_SUBCARRIERS = (
    rf"f(_?(k|m|vec|sub))?|((sub_?carrier|sc|baseband)_?)?{_FREQUENCY}(_?(vec|offsets?))?"
)
_BANDWIDTH = r"bw|bandwidth"


@dataclass
class Spectrum:
    carrier_hz: float | None = None
    bandwidth_hz: float | None = None
    # Absolute, or else offsets from a carrier that the file does not give.
    frequencies_hz: Real | None = None
    are_offsets: bool = False
    # What each variable was read as.
    read: dict[str, str] = field(default_factory=dict)


def _find(
    container: Container, pattern: str, is_vector: bool
) -> tuple[str, Real, float | None] | None:
    """The name, the values and the unit in Hz, if the name has one."""
    found = [
        (name, array.ravel().astype(float), _UNITS_HZ.get(match["unit"]))
        for name, array in container.arrays.items()
        if (match := re.fullmatch(rf"({pattern})(_?(?P<unit>[gmk]?hz))?", leaf(name).lower()))
        and array.dtype.kind != "c"
        and array.squeeze().ndim == is_vector
    ]
    for name, values, _ in found:
        if not np.isfinite(values).all():
            raise InputError(f"{container.path}: {name} holds NaN or infinity")
    if len({(values * (unit or 1)).tobytes() for _, values, unit in found}) > 1 and (
        is_vector or np.ptp([np.log10(abs(values[0]) + 1e-30) % 3 for _, values, _ in found]) > 1e-6
    ):
        names = container.describe(name for name, _, _ in found)
        raise InputError(
            f"{container.path}: several variables could be the frequencies ({names}); keep one"
        )
    return found[0] if found else None


def _unclear(container: Container, name: str) -> InputError:
    return InputError(
        f"{container.path}: the unit of {name} is unclear; "
        "give it in Hz, or end its name in _ghz or _mhz"
    )


def _radio_unit(container: Container, name: str, value: float) -> float:
    """A radio frequency under 1000 is in GHz, and one over a million in Hz."""
    if value <= 0 or 1000 < value < 1e6:
        raise _unclear(container, name)
    return 1e9 if value <= 1000 else 1.0


def spectrum_of(container: Container) -> Spectrum:
    spectrum = Spectrum()
    if found := _find(container, _CARRIER, is_vector=False):
        name, (value,), unit = found
        spectrum.carrier_hz = float(value * (unit or _radio_unit(container, name, value)))
        spectrum.read[name] = f"the carrier, {spectrum.carrier_hz / 1e9:g} GHz"
    if found := _find(container, _SUBCARRIERS, is_vector=True):
        name, values, unit = found
        spectrum.are_offsets = bool(values.min() <= 0.05 * values.max())
        if spectrum.are_offsets and not unit and np.ptp(values) < 1e4:
            raise _unclear(container, name)
        values = values * (
            unit or (1 if spectrum.are_offsets else _radio_unit(container, name, values.mean()))
        )
        if spectrum.carrier_hz and (
            spectrum.are_offsets or values.max() < 0.1 * spectrum.carrier_hz
        ):
            spectrum.read[name] = "the subcarriers' offsets from the carrier"
            values, spectrum.are_offsets = values + spectrum.carrier_hz, False
        spectrum.frequencies_hz = values
        spectrum.read.setdefault(name, "the subcarriers")
        if not spectrum.carrier_hz and not spectrum.are_offsets:
            spectrum.carrier_hz = float(values.mean())
            spectrum.read[name] += f", about a carrier of {values.mean() / 1e9:g} GHz"
    elif found := _find(container, _BANDWIDTH, is_vector=False):
        name, (value,), unit = found
        if not unit and 0 < value < 1e4:
            raise _unclear(container, name)
        spectrum.bandwidth_hz = float(value * (unit or 1))
        spectrum.read[name] = "the bandwidth"
    return spectrum
