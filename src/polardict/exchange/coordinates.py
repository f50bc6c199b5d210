"""Points from named columns: x, y, z; x, y on the ground; or ρ, φ."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.model.regions import ground_points

_QUANTITIES = {
    **{axis: axis for axis in "xyz"},
    "height": "height",
    **dict.fromkeys(("rho", "ρ", "radius"), "rho"),
    **dict.fromkeys(("phi", "varphi", "φ", "azimuth"), "phi"),
}
# Words that may stand beside a coordinate and change nothing, as in pos_x or "X coordinate".
_FILLERS = {
    "pos",
    "position",
    "coord",
    "coordinate",
    "loc",
    "grid",
    "point",
    "ue",
    "user",
    "ant",
    "antenna",
    "element",
    "rx",
    "in",
}
_LENGTHS_M: dict[str, float] = {
    "": 1,
    "m": 1,
    "metres": 1,
    "meters": 1,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1000,
}
_ANGLES_RAD = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), np.pi / 180),
}


def split_name(name: str) -> tuple[str | None, str]:
    """The quantity that a column name means, if any, and its unit: ``"Rho [m]"`` is (rho, m)."""
    text = re.sub(r"(?<=[a-z]{2})(?=[XYZ]\b)", " ", unicodedata.normalize("NFKC", name)).lower()
    words = re.findall(r"[^\W_]+|°", re.sub(r"^([xyz])(pos|coord|grid)", r"\1", text))
    # Only at the end is "in" a unit.
    words = [w for n, w in enumerate(words, 1) if w not in _FILLERS or (w, n) == ("in", len(words))]
    return (_QUANTITIES.get(words[0]), " ".join(words[1:])) if words else (None, "")


def names_points(names: Sequence[str]) -> bool:
    found = {split_name(name)[0] for name in names}
    return len(found & {"x", "y", "z"}) > 1 or found >= {"rho", "phi"}


def on_ground(xy_m: Real, height_m: float) -> Real:
    return np.column_stack([xy_m, np.full(len(xy_m), 0.0 - height_m)])


@dataclass(frozen=True)
class Points:
    """``(n, 3)`` in metres, and the indices of the columns that gave them."""

    xyz_m: Real
    columns: list[int]
    notes: tuple[str, ...]
    has_units: bool


def named_points(
    path: Path,
    names: Sequence[str],
    column: Callable[[int], Real | Complex],
    height_m: float | None,
) -> Points:
    """x and y win over ρ and φ, and z over a height.

    Without a `height_m` the points are antennas, and an axis that is not given is zero.
    """
    meanings = [split_name(name) for name in names]
    used: list[int] = []
    notes: list[str] = []

    def values(quantity: str, units: dict[str, float]) -> Real:
        matches = [index for index, meaning in enumerate(meanings) if meaning[0] == quantity]
        usable = [index for index in matches if meanings[index][1] in (*units, "")]
        # Beside x, a column such as ue_x is something else.
        usable = [i for i in usable if names[i].lower().startswith(quantity)] or usable
        if len(usable) > 1:
            raise InputError(f"{path}: several columns give {quantity}; keep one")
        index = (usable or matches)[0]
        used.append(index)
        unit, data = meanings[index][1], column(index)
        if data.dtype.kind not in "fiu" or not np.isfinite(data).all():
            raise InputError(f"{path}: column {names[index]!r} holds NaN, or is not real numbers")
        if quantity == "phi" and not unit and np.abs(data).max() > 2 * np.pi:
            unit = "deg"
            notes.append(f"{names[index]!r} exceeds 2π, and was read in degrees")
        if unit not in units:
            advice = "phi_deg or phi_rad" if quantity == "phi" else f"{quantity}_m, in metres"
            raise InputError(
                f"{path}: the unit of column {names[index]!r} is unclear; name it {advice}"
            )
        return np.asarray(data * units[unit], dtype=float)

    found = {quantity for quantity, _ in meanings}
    if not (found >= {"x", "y"} or found >= {"rho", "phi"}):
        if height_m is not None:
            raise InputError(f"{path}: the columns {', '.join(names[:8])} lack x or y")
        axes = {axis: values(axis, _LENGTHS_M) for axis in "xyz" if axis in found}
        points = np.stack([axes.get(axis, 0 * axes["z"]) for axis in "xyz"], axis=1)
        return Points(points, used, (), True)
    height_m = height_m or 0.0
    if found >= {"x", "y"}:
        points = on_ground(np.stack([values(axis, _LENGTHS_M) for axis in "xy"], axis=1), height_m)
    else:
        points = ground_points(values("rho", _LENGTHS_M), values("phi", _ANGLES_RAD), height_m)
    if "z" in found:
        points[:, 2] = values("z", _LENGTHS_M)
    elif "height" in found:
        points[:, 2] += values("height", _LENGTHS_M)
        notes.append(
            f"{names[used[-1]]!r} was read as the height above the ground, which is "
            f"z = {0.0 - height_m:g} m; name it z if it is measured from the array"
        )
    return Points(points, used, tuple(notes), all(meanings[index][1] for index in used[:2]))
