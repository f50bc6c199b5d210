"""Other ways to write the same data: another phase sign, or order of the antennas or tones."""

from itertools import product

import numpy as np

from polardict.base.arrays import Complex, Index, Real, power
from polardict.base.errors import require_choice
from polardict.model.array import Array

# After the first two, the axis that runs fastest comes first: a PlanarArray is "-z+y".
ELEMENT_ORDERS = (
    "as_listed",
    "reversed",
    *(f"{a}{fast}{b}{slow}" for fast, slow in ("yz", "zy") for a in "+-" for b in "-+"),
)
FFT_ORDER = (
    "the tones look to be in FFT order, with the carrier first (fftshift them, or save freqs in "
    "their order)"
)

# Whether to conjugate, and the element order.
Convention = tuple[bool, str]
PLAIN: Convention = (False, "as_listed")


def element_order(array: Array, name: str) -> Index:
    """The array's element at each place of a list in that order."""
    require_choice("element_order", name, ELEMENT_ORDERS)
    if name in ELEMENT_ORDERS[:2]:
        return np.arange(array.antennas)[:: -1 if name == "reversed" else 1]
    steps = np.round(array.positions_m / array.wavelength_m, 2)
    keys = [int(f"{name[at]}1") * steps[:, "xyz".index(name[at + 1])] for at in (0, 2)]
    return np.asarray(np.lexsort(keys))


def mended(rows: Complex, array: Array, convention: Convention, back: bool = False) -> Complex:
    """``(n, M, ...)`` data of that convention in ours, or `back` from ours."""
    conjugate, name = convention
    if name != "as_listed":
        order = element_order(array, name)
        rows = rows[:, order if back else np.argsort(order)]
    return rows.conj() if conjugate else rows


def mended_pilots(
    y: Complex, combiners: Real | Complex, array: Array, convention: Convention
) -> tuple[Complex, Complex]:
    """y and ``(n, P, M)`` combiners for the `mended` channel."""
    return y.conj() if convention[0] else y, mended(combiners.mT, array, convention).mT  # type: ignore[arg-type]


def conventions_of(array: Array) -> list[Convention]:
    """Those that differ for this array, the plain one first."""
    orders: dict[bytes, str] = {}
    for name in ELEMENT_ORDERS:
        orders.setdefault(element_order(array, name).tobytes(), name)
    return list(product((False, True), orders.values()))


def convention_advice(better: Convention, given: Convention) -> str:
    faults, keys = [], []
    if better[0] != given[0]:
        faults.append("the phase sign looks conjugated, opposite to exp(-j2πr/λ)")
        keys.append(f"channel.conjugate: {str(better[0]).lower()}")
    if better[1] != given[1]:
        looks = "reversed" if better[1] == "reversed" else "different"
        faults.append(f"the element order looks {looks}")
        keys.append(f"channel.element_order: {better[1]}")
    return f"{' and '.join(faults)} (set {' and '.join(keys)})"


def beam_split_advice(is_split: bool) -> str:
    response = "follow each tone" if is_split else "be the carrier's on every tone"
    return (
        f"the array's response seems to {response} (set band.beam_split: {str(is_split).lower()})"
    )


def delay_spreads(rows: Complex, frequencies_hz: Real) -> Real:
    """The share of all delays that each user's ``(n, P, S)`` power fills: 1/S for one path.

    Tones in a wrong order have a jump in phase, which smears it. Tones that are not an FFT's, such
    as those of a logarithmic sweep, have no such order, and count as filling all delays.
    """
    offsets_hz = frequencies_hz - frequencies_hz.min()
    step_hz = max(np.median(np.diff(np.sort(offsets_hz))), offsets_hz.max() / 8 / len(offsets_hz))
    places = np.rint(offsets_hz / (step_hz or 1)).astype(int)
    if np.abs(offsets_hz - places * offsets_hz.max() / max(places.max(), 1)).max() > step_hz / 20:
        return np.ones(len(rows))
    # Twice the length makes the sum of squares the same wherever the delays fall.
    padded = np.zeros((*rows.shape[:2], 2 * places.max() + 2), complex)
    padded[..., places] = np.nan_to_num(rows, posinf=0, neginf=0)
    padded /= np.abs(padded).max(axis=(1, 2), keepdims=True) + 1e-300
    profiles = power(np.fft.fft(padded)).sum(axis=1) + 1e-30
    return np.asarray(profiles.mean(axis=1) ** 2 / np.mean(profiles**2, axis=1))
