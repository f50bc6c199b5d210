"""The array of Yu et al. (2023), its users, and a dictionary for it."""

import numpy as np
from scipy.linalg import block_diag

from polardict.designs.dictionary import Dictionary
from polardict.model.array import ListedArray, PlanarArray
from polardict.model.regions import Sector
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves
from polardict.propagation import reflections
from polardict.propagation.drops import Drop
from polardict.propagation.sources import Source

# The authors' code has λ/5, though its comment says λ/2.
_PANEL = PlanarArray(16, 16, spacing_wavelengths=0.2, carrier_ghz=300)
_GAP_WAVELENGTHS, _RANGE_M, _WALLS = 56, 30, 4


def scenario() -> Scenario:
    """2 × 2 panels, listed one after another. The sector only says how near a source can be."""
    pitch = (_PANEL.columns - 1) * _PANEL.spacing_wavelengths + _GAP_WAVELENGTHS
    centres_m = PlanarArray(2, 2, pitch, _PANEL.carrier_ghz).positions_m
    positions_m = (centres_m[:, None] + _PANEL.positions_m).reshape(-1, 3)
    light = _PANEL.speed_of_light_m_per_s
    array = ListedArray(positions_m, _PANEL.carrier_ghz, 0, speed_of_light_m_per_s=light)
    return Scenario(array, Sector(10, _RANGE_M, 90))


def _draw(scene: Scenario, users: int, rng: np.random.Generator) -> Drop:
    positions = _RANGE_M * reflections.arrivals(rng, (users,))
    paths = reflections.draw(scene, positions, rng, scatterers=_WALLS)
    return Drop(positions, paths.channel(scene), paths)


SOURCE = Source(_draw, ("path loss", "true paths"))


def plane_waves(scene: Scenario, oversampling: int) -> Dictionary:
    """On each panel alone. Waves across the whole array would take 50,000 atoms."""
    half = round(oversampling * _PANEL.columns * _PANEL.spacing_wavelengths)
    cosines = np.mgrid[-half : half + 1, -half : half + 1].reshape(2, -1) / half
    cosines = cosines[:, np.hypot(*cosines) <= 1 + 0.5 / half]
    waves = Waves(_PANEL.positions_m[:, 1:], np.array([1 / _PANEL.wavelength_m]))
    atoms = waves.response(np.insert(-cosines.T, 2, 0, axis=1))[:, 0].T
    panels = scene.array.antennas // _PANEL.antennas
    return Dictionary(bare_matrix=block_diag(*[atoms * _PANEL.antennas**-0.5] * panels))
