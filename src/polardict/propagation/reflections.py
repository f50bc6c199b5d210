"""The direct ray, and reflections off rough walls at terahertz frequencies, after Yu et al. (2023).

A wave from beyond the array's Rayleigh distance is taken as plane.
"""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count
from polardict.model.scenario import Scenario
from polardict.model.waves import phasors
from polardict.propagation.hybrid_field import PLANE_WAVE_FACTOR
from polardict.propagation.line_of_sight import flight_time_s, free_space_gain
from polardict.propagation.paths import Paths

_REFRACTIVE_INDEX = 2.24 - 0.025j
_ROUGHNESS_M = 0.088e-3
# Of the user's range: the walls' ranges, and the most that a reflection's way is longer.
_WALL_SHARES, _DETOUR_SHARE = (1 / 3, 5 / 6), 0.1


def arrivals(rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
    """``(*shape, 3)`` directions, uniform in the angle from the x axis and in the turn about it."""
    polar, turn = rng.uniform(0, np.pi / 2, shape), rng.uniform(-np.pi, np.pi, shape)
    return np.stack([np.cos(polar), np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn)], -1)


def reflection_gain(incidence_rad: Real, wavelength_m: float) -> Real:
    """Fresnel's amplitude for a field along the wall, times Rayleigh's factor for roughness."""
    outside = np.cos(incidence_rad)
    inside = np.sqrt(_REFRACTIVE_INDEX**2 - np.sin(incidence_rad) ** 2)
    roughness = np.exp(-8 * (np.pi * _ROUGHNESS_M * outside / wavelength_m) ** 2)
    return np.asarray(np.abs((outside - inside) / (outside + inside)) * roughness)


def draw(
    scene: Scenario, positions: Real, rng: np.random.Generator, *, scatterers: int = 3
) -> Paths:
    array, shape = scene.array, (len(positions), require_count("scatterers", scatterers))
    ranges_m = np.linalg.norm(positions, axis=1, keepdims=True) * rng.uniform(*_WALL_SHARES, shape)
    points = np.concatenate([positions[:, None], ranges_m[..., None] * arrivals(rng, shape)], 1)
    rayleigh_m = 2 * np.sum(np.ptp(array.positions_m, axis=0) ** 2) / array.wavelength_m
    points[np.linalg.norm(points, axis=2) > rayleigh_m] *= PLANE_WAVE_FACTOR
    reflected = reflection_gain(rng.uniform(0, np.pi / 2, shape), array.wavelength_m)
    gains = np.insert(reflected * phasors(rng.random(shape)), 0, 1, axis=1)
    detours = np.insert(rng.uniform(0, _DETOUR_SHARE, shape), 0, 0, axis=1)
    delays_s = flight_time_s(scene, positions)[:, None] * (1 + detours)
    return Paths(points, free_space_gain(scene, positions) * gains, delays_s)
