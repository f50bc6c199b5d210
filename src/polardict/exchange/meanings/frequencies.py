"""The carrier and the subcarriers that a container states."""

import re

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import InputError
from polardict.exchange.formats.containers import Container, leaf
from polardict.exchange.formats.stamps import stamped_array
from polardict.exchange.formats.variables import long_axes
from polardict.model.facts import Facts

_UNITS_HZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
_FREQUENCY = r"freq(s|uency|uencies)?"
_CARRIER = rf"f_?[c0]|(carrier|cent(er|re))(_?{_FREQUENCY})?|{_FREQUENCY}"
_SUBCARRIERS = (
    rf"f(_?(k|m|vec|sub))?|((sub_?carrier|sc|baseband)_?)?{_FREQUENCY}(_?(vec|offsets?))?"
)
_BANDWIDTH = r"bw|bandwidth"


def _are_offsets(values: Real) -> bool:
    return bool(values.min() <= 0.05 * values.max())


def _unit_hz(name: str, values: Real, is_width: bool) -> float:
    """A radio frequency under 1000 is in GHz, and one over a million in Hz. Widths are in Hz."""
    if is_width and not 0 < (np.ptp(values) or values[0]) < 1e4:
        return 1.0
    if not is_width and (0 < values.mean() <= 1000 or values.mean() >= 1e6):
        return 1e9 if values.mean() <= 1000 else 1.0
    raise InputError(
        f"the unit of {name} is unclear; give it in Hz, or end its name in _ghz or _mhz"
    )


def _find(container: Container, pattern: str) -> tuple[str, Real] | None:
    """The name, and the values in Hz."""
    is_vector = pattern == _SUBCARRIERS
    found = [
        (name, array.ravel().astype(float), _UNITS_HZ.get(match["unit"]))
        for name, array in container.arrays.items()
        if (match := re.fullmatch(rf"({pattern})(_?(?P<unit>[gmk]?hz))?", leaf(name).lower()))
        and not container.is_complex(name)
        and len(long_axes(array)) == is_vector
    ]
    if not found:
        return None
    for name, values, _ in found:
        if not np.isfinite(values).all():
            raise InputError(f"{name} holds NaN or infinity")
    if len({(values * (unit or 1)).tobytes() for _, values, unit in found}) > 1 and (
        is_vector or np.ptp([np.log10(abs(values[0]) + 1e-30) % 3 for _, values, _ in found]) > 1e-6
    ):
        names = container.describe(name for name, _, _ in found)
        raise InputError(f"several variables could be the frequencies ({names}); keep one")
    name, values, unit = found[0]
    is_width = _are_offsets(values) if is_vector else pattern == _BANDWIDTH
    return name, values * (unit or _unit_hz(name, values, is_width))


def band_facts(container: Container) -> Facts:
    """All that a container states but positions and sizes."""
    stamp, read = container.stamp, container.read
    facts = Facts(array=stamped_array(stamp), beam_split=(stamp or {}).get("beam_split"))
    if found := _find(container, _CARRIER):
        facts.carrier_hz = float(found[1][0])
        read[found[0]] = f"the carrier, {facts.carrier_hz / 1e9:g} GHz"
    if found := _find(container, _SUBCARRIERS):
        name, values = found
        facts.frequencies_hz, read[name] = values, "the subcarriers"
        if facts.carrier_hz and (_are_offsets(values) or values.max() < 0.1 * facts.carrier_hz):
            facts.frequencies_hz = values + facts.carrier_hz
            read[name] += "' offsets from the carrier"
        elif _are_offsets(values):
            facts.are_offsets = True
        elif not facts.carrier_hz:
            # The mean of a wide and uneven sweep is too far from its upper end.
            is_central = values.max() < 1.9 * values.mean()
            facts.carrier_hz = float(
                values.mean() if is_central else values.min() + np.ptp(values) / 2
            )
            read[name] += f", about a carrier of {facts.carrier_hz / 1e9:g} GHz"
    elif found := _find(container, _BANDWIDTH):
        facts.bandwidth_hz, read[found[0]] = float(found[1][0]), "the bandwidth"
    return facts
