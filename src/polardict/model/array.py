"""The base station's antenna array: a line, a plane, or any list of positions.

The array's centre is the origin, x points ahead and z up, and the ground is z = −height.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from polardict.base.arrays import Real, as_points
from polardict.base.errors import InputError, keep_count, keep_positive

# Rounded, as in the paper: 300 GHz then has a wavelength of exactly 1 mm.
SPEED_OF_LIGHT_M_PER_S = 3e8
TRUE_SPEED_OF_LIGHT_M_PER_S = 299_792_458.0
_LINE_TOLERANCE_WAVELENGTHS = 1e-3


def _centred(count: int) -> Real:
    return np.arange(count) - (count - 1) / 2


class _Mounted:
    """What every array has beside its element positions."""

    carrier_ghz: float
    height_m: float
    speed_of_light_m_per_s: float

    def _check_mounting(self) -> None:
        keep_positive(self, "carrier_ghz", "speed_of_light_m_per_s")
        keep_positive(self, "height_m", or_zero=True)

    @property
    def wavelength_m(self) -> float:
        """λ at the carrier."""
        return self.speed_of_light_m_per_s / (self.carrier_ghz * 1e9)

    def _line(self, antennas: int, spacing_wavelengths: float) -> "LinearArray":
        return LinearArray(
            antennas,
            spacing_wavelengths,
            self.carrier_ghz,
            self.height_m,
            speed_of_light_m_per_s=self.speed_of_light_m_per_s,
        )


@dataclass(frozen=True)
class LinearArray(_Mounted):
    """A uniform line of antennas on the y axis: y_m = (m − (M − 1)/2)·δ, as in the paper's Sec. II.

    Parameters
    ----------
    antennas
        Their number M.
    spacing_wavelengths
        δ/λ.
    carrier_ghz
        The carrier frequency, in GHz.
    height_m
        The height b above the ground, in metres.
    speed_of_light_m_per_s
        The paper's round value by default.

    Examples
    --------
    >>> LinearArray(antennas=3, spacing_wavelengths=0.5, carrier_ghz=30).offsets_m
    array([-0.005,  0.   ,  0.005])
    """

    antennas: int = 129
    spacing_wavelengths: float = 5.0
    carrier_ghz: float = 300.0
    height_m: float = 15.0
    _: KW_ONLY
    speed_of_light_m_per_s: float = SPEED_OF_LIGHT_M_PER_S

    def __post_init__(self) -> None:
        keep_count(self, "antennas", least=2)
        keep_positive(self, "spacing_wavelengths")
        self._check_mounting()

    @property
    def spacing_m(self) -> float:
        """The spacing δ, in metres."""
        return self.spacing_wavelengths * self.wavelength_m

    @property
    def offsets_m(self) -> Real:
        """The y coordinate of each antenna, ``(M,)``, ascending."""
        return _centred(self.antennas) * self.spacing_m

    @property
    def positions_m(self) -> Real:
        """``(M, 3)`` element positions."""
        return np.outer(self.offsets_m, [0, 1, 0]) + 0.0

    @property
    def ring_scale_m(self) -> float:
        """(Mδ)²/2λ, from eq. (12). Rings of factor β lie β²/(this·(1 − Γ²)) apart in 1/R."""
        return (self.antennas * self.spacing_m) ** 2 / (2 * self.wavelength_m)

    @property
    def line(self) -> "LinearArray":
        """The array itself. Other arrays give the uniform line that they equal, or None."""
        return self


@dataclass(frozen=True)
class PlanarArray(_Mounted):
    """A uniform rectangle in the y-z plane, facing +x.

    Element ``rows·column + row`` has y ascending with the column and z descending with the row, as
    in Sionna and in MATLAB's ``phased.URA``.

    Parameters
    ----------
    columns, rows
        Elements along y and along z. M is their product.
    spacing_wavelengths
        δ/λ, in both directions.
    carrier_ghz
        The carrier frequency, in GHz.
    height_m
        The height of the centre above the ground, in metres.
    speed_of_light_m_per_s
        The paper's round value by default, which is harmless while lengths are in wavelengths.

    Examples
    --------
    >>> PlanarArray(columns=2, rows=2, spacing_wavelengths=0.5, carrier_ghz=15).positions_m[:2]
    array([[ 0.   , -0.005,  0.005],
           [ 0.   , -0.005, -0.005]])
    """

    columns: int
    rows: int
    spacing_wavelengths: float = 5.0
    carrier_ghz: float = 300.0
    height_m: float = 15.0
    _: KW_ONLY
    speed_of_light_m_per_s: float = SPEED_OF_LIGHT_M_PER_S

    def __post_init__(self) -> None:
        keep_count(self, "columns", "rows")
        keep_positive(self, "spacing_wavelengths")
        self._check_mounting()
        if self.antennas < 2:
            raise InputError("columns × rows must be at least 2")

    @property
    def antennas(self) -> int:
        """Their number M."""
        return self.columns * self.rows

    @property
    def spacing_m(self) -> float:
        """The spacing δ, in metres."""
        return self.spacing_wavelengths * self.wavelength_m

    @property
    def positions_m(self) -> Real:
        """``(M, 3)`` element positions."""
        y, z = np.meshgrid(_centred(self.columns), -_centred(self.rows), indexing="ij")
        return np.stack([np.zeros(y.size), y.ravel(), z.ravel()], axis=1) * self.spacing_m + 0.0

    @property
    def line(self) -> LinearArray | None:
        """The uniform line that a single row is, or None."""
        return self._line(self.columns, self.spacing_wavelengths) if self.rows == 1 else None


@dataclass(frozen=True, eq=False, init=False)
class ListedArray(_Mounted):
    """Antennas at any positions: a circle, a sparse array, or modules.

    Parameters
    ----------
    positions_m
        ``(M, 3)`` positions about the array's centre, in metres.
    carrier_ghz
        The carrier frequency, in GHz.
    height_m
        The height of the centre above the ground, in metres.
    speed_of_light_m_per_s
        The true value by default, since the positions are in metres.

    Examples
    --------
    >>> turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    >>> circle = 0.02 * np.stack([0 * turn, np.cos(turn), np.sin(turn)], axis=1)
    >>> ListedArray(circle, carrier_ghz=28, height_m=6).antennas
    16
    """

    positions_m: Real
    carrier_ghz: float
    height_m: float
    speed_of_light_m_per_s: float

    def __init__(
        self,
        positions_m: ArrayLike,
        carrier_ghz: float = 300.0,
        height_m: float = 15.0,
        *,
        speed_of_light_m_per_s: float = TRUE_SPEED_OF_LIGHT_M_PER_S,
    ) -> None:
        positions = as_points("positions_m", positions_m).copy()
        positions.flags.writeable = False
        vars(self).update(
            positions_m=positions,
            carrier_ghz=carrier_ghz,
            height_m=height_m,
            speed_of_light_m_per_s=speed_of_light_m_per_s,
        )
        self._check_mounting()
        if len(np.unique(positions, axis=0)) < 2:
            raise InputError("positions_m must hold at least two different positions")
        offset_m = np.linalg.norm(positions.mean(axis=0))
        if offset_m > np.linalg.norm(np.ptp(positions, axis=0)):
            raise InputError(
                f"positions_m must lie about the array's centre, but their mean is "
                f"{offset_m:.3g} m from the origin; subtract it"
            )

    @property
    def antennas(self) -> int:
        """Their number M."""
        return len(self.positions_m)

    @cached_property
    def line(self) -> LinearArray | None:
        """The uniform line on the y axis that these positions are, in this order, or None."""
        spacing_m = (self.positions_m[-1, 1] - self.positions_m[0, 1]) / (self.antennas - 1)
        if spacing_m <= 0:
            return None
        line = self._line(self.antennas, spacing_m / self.wavelength_m)
        error_m = np.abs(line.positions_m - self.positions_m).max()
        return line if error_m < _LINE_TOLERANCE_WAVELENGTHS * self.wavelength_m else None


Array = LinearArray | PlanarArray | ListedArray
