"""Points from named columns: x, y, z; x, y on the ground; or ρ, φ."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from polardict.base.arrays import Complex, Real
from polardict.base.errors import InputError
from polardict.model.regions import ground_points
from polardict.model.world import on_ground

_QUANTITIES = {
    **{axis: axis for axis in "xyz"},
    "height": "height",
    **dict.fromkeys(("rho", "ρ", "radius"), "rho"),
    **dict.fromkeys(("phi", "varphi", "φ", "azimuth"), "phi"),
}
# Words that may stand beside a coordinate and change nothing, as in pos_x or "X coordinate".
_FILLER = re.compile(r"pos(ition)?|coord(inate)?|loc|grid|point|ue|user|ant(enna)?|element|rx")
_LENGTHS_M = dict.fromkeys(("", "m", "metres", "meters"), 1.0) | {"cm": 0.01, "mm": 1e-3, "km": 1e3}
_ANGLES_RAD = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), np.pi / 180),
}


def split_name(name: str) -> tuple[str | None, str]:
    """The quantity that a column name means, if any, and its unit: ``"Rho [m]"`` is (rho, m)."""
    text = re.sub(r"(?<=[a-z]{2})(?=[XYZ]\b)", " ", unicodedata.normalize("NFKC", name)).lower()
    words = re.findall(r"[^\W_]+|°", re.sub(r"^([xyz])(pos|coord|grid)", r"\1", text))
    # Only at the end is "in" a unit.
    words = [word for word in words[:-1] if word != "in"] + words[-1:]
    words = [word for word in words if not _FILLER.fullmatch(word)]
    return (_QUANTITIES.get(words[0]), " ".join(words[1:])) if words else (None, "")


def names_points(names: Iterable[object]) -> bool:
    found = {split_name(str(name))[0] for name in names}
    return len(found & {"x", "y", "z"}) > 1 or found >= {"rho", "phi"}


@dataclass
class Columns:
    """Named columns, and what `points` made of them."""

    names: Sequence[str]
    column: Callable[[int], Real | Complex]
    used: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def has_units(self) -> bool:
        return all(split_name(self.names[index])[1] for index in self.used[:2])

    def _values(self, quantity: str, units: dict[str, float] = _LENGTHS_M) -> Real:
        matches = [i for i, name in enumerate(self.names) if split_name(name)[0] == quantity]
        usable = [i for i in matches if split_name(self.names[i])[1] in (*units, "")]
        # Beside x, a column such as ue_x is something else.
        usable = [i for i in usable if self.names[i].lower().startswith(quantity)] or usable
        if len(usable) > 1:
            raise InputError(f"several columns give {quantity}; keep one")
        self.used.append(index := (usable or matches)[0])
        name, unit, data = self.names[index], split_name(self.names[index])[1], self.column(index)
        if data.dtype.kind not in "fiu" or not np.isfinite(data).all():
            raise InputError(f"column {name!r} holds NaN, or is not real numbers")
        if quantity == "phi" and not unit and np.abs(data).max() > 2 * np.pi:
            unit = "deg"
            self.notes.append(f"{name!r} exceeds 2π, and was read in degrees")
        if unit not in units:
            advice = "phi_deg or phi_rad" if quantity == "phi" else f"{quantity}_m, in metres"
            raise InputError(f"the unit of column {name!r} is unclear; name it {advice}")
        return np.asarray(data * units[unit], dtype=float)

    def points(self, height_m: float | None) -> Real:
        """``(n, 3)`` in metres. x and y win over ρ and φ, and z over a height.

        Without a `height_m` the points are antennas, and an axis that is not given is zero.
        """
        found, ground_m = {split_name(name)[0] for name in self.names}, height_m or 0.0
        if found >= {"x", "y"}:
            points = on_ground(np.stack([self._values(axis) for axis in "xy"], axis=1), ground_m)
        elif found >= {"rho", "phi"}:
            points = ground_points(self._values("rho"), self._values("phi", _ANGLES_RAD), ground_m)
        elif height_m is None:
            axes = {axis: self._values(axis) for axis in "xyz" if axis in found}
            return np.stack([axes.get(axis, 0 * axes["z"]) for axis in "xyz"], axis=1)
        else:
            raise InputError(f"the columns {', '.join(self.names[:8])} lack x or y")
        if "z" in found:
            points[:, 2] = self._values("z")
        elif "height" in found:
            points[:, 2] += self._values("height")
            self.notes.append(
                f"{self.names[self.used[-1]]!r} was read as the height above the ground, which is "
                f"z = {0.0 - ground_m:g} m; name it z if it is measured from the array"
            )
        return points
