"""The base station's antenna array."""

from dataclasses import dataclass

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count, require_positive

# Rounded, as in the paper: 300 GHz then has a wavelength of exactly 1 mm.
SPEED_OF_LIGHT_M_PER_S = 3e8


@dataclass(frozen=True)
class LinearArray:
    """A uniform line of antennas on the y axis, centred on the origin, above ground at z = −b."""

    antennas: int = 129
    spacing_wavelengths: float = 5.0
    carrier_ghz: float = 300.0
    height_m: float = 15.0

    def __post_init__(self) -> None:
        require_count("antennas", self.antennas, least=2)
        require_positive("spacing_wavelengths", self.spacing_wavelengths)
        require_positive("carrier_ghz", self.carrier_ghz)
        require_positive("height_m", self.height_m, or_zero=True)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_PER_S / (self.carrier_ghz * 1e9)

    @property
    def spacing_m(self) -> float:
        return self.spacing_wavelengths * self.wavelength_m

    @property
    def offsets_m(self) -> Real:
        """The y coordinate of each antenna, ``(M,)``, ascending."""
        return (np.arange(self.antennas) - (self.antennas - 1) / 2) * self.spacing_m

    @property
    def ring_scale_m(self) -> float:
        """(Mδ)²/2λ. Range rings of factor β lie β²/(this·(1 − Γ²)) apart in 1/R."""
        return (self.antennas * self.spacing_m) ** 2 / (2 * self.wavelength_m)
