"""Seeded cases far from any benchmark: five arrays, few rows, near sources, any combiner."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import polardict as pol
from polardict.base.arrays import Complex, Real
from polardict.base.streams import complex_normal

_Matrix = Complex | Real


class Case(NamedTuple):
    array: str
    combiner: str
    snr_db: float
    scene: pol.Scenario
    # The first is the direct one.
    paths: pol.Paths
    H: Complex
    A: _Matrix
    y: Complex
    noise_variance: float
    is_noise_known: bool


def _upright(y: Real, z: Real | float = 0.0) -> Real:
    return np.stack(np.broadcast_arrays(0.0, y, z), axis=1)


def _ring(antennas: int) -> Real:
    turn = np.exp(2j * np.pi * np.arange(antennas) / antennas) * antennas / (2 * np.pi)
    return _upright(turn.real, turn.imag)


# Positions in half wavelengths.
_LAYOUTS: dict[str, Callable[[np.random.Generator, int], Real]] = {
    "line": lambda rng, m: _upright(np.arange(m, dtype=float)),
    "panel": lambda rng, m: _upright(np.arange(m) // 8 * 1.0, np.arange(m) % 8 * -1.0),
    "ring": lambda rng, m: _ring(m),
    "thinned line": lambda rng, m: _upright(np.sort(rng.permutation(3 * m)[:m]) * 1.0),
    "four lines": lambda rng, m: _upright(np.arange(m) + np.arange(m) * 4 // m * m / 4),
}


def _signs(rng: np.random.Generator, rows: int, antennas: int) -> Real:
    return np.asarray(rng.choice([-1.0, 1.0], (rows, antennas)))


def _dft(antennas: int) -> Complex:
    return np.fft.fft(np.eye(antennas))


# Each takes a generator, the rows and the antennas. Rows are scaled to unit norm afterwards.
_Combiners = dict[str, Callable[[np.random.Generator, int, int], _Matrix]]
RANDOM: _Combiners = {
    "signs": _signs,
    "phases": lambda rng, p, m: np.exp(2j * np.pi * rng.random((p, m))),
}
STRUCTURED: _Combiners = {
    "all DFT beams": lambda rng, p, m: _dft(m),
    "every nth DFT beam": lambda rng, p, m: _dft(m)[:: m // p],
    "adjacent DFT beams": lambda rng, p, m: _dft(m)[np.arange(p) - p // 2],
    "random DFT beams": lambda rng, p, m: rng.permutation(_dft(m))[:p],
    "every nth antenna": lambda rng, p, m: np.eye(m)[:: m // p],
    "the middle antennas": lambda rng, p, m: np.eye(p, m, (m - p) // 2),
    "random antennas": lambda rng, p, m: rng.permutation(np.eye(m))[:p],
    "each row four times": lambda rng, p, m: np.tile(_signs(rng, p // 4, m), (4, 1)),
    "a quarter of the rank": lambda rng, p, m: (
        complex_normal(rng, (p, p // 4)) @ complex_normal(rng, (p // 4, m))
    ),
}


def _scene(rng: np.random.Generator, array: str, antennas: int, tones: int) -> pol.Scenario:
    carrier_ghz, bandwidth_ghz = rng.choice([7, 28, 100]), rng.choice([0.05, 0.1, 0.4])
    positions_m = _LAYOUTS[array](rng, antennas) * 0.15 / carrier_ghz
    near_m = max(2 * float(np.linalg.norm(np.ptp(positions_m, axis=0))), 1)
    listed = pol.ListedArray(positions_m - positions_m.mean(axis=0), carrier_ghz, near_m / 2)
    band = pol.Band(bandwidth_ghz, tones) if tones > 1 else None
    return pol.Scenario(listed, pol.Sector(near_m, 5 * near_m), band)


def _paths(rng: np.random.Generator, scene: pol.Scenario, count: int) -> pol.Paths:
    """A user, and reflections 3 to 15 dB weaker. One in four bounces close to the array."""
    points = scene.sample_positions(count, rng)
    points[1:, 2] *= rng.random(count - 1)
    points[1:] *= np.where(rng.random((count - 1, 1)) < 1 / 4, 0.3, 1)
    sizes = 10 ** (np.append(0, rng.uniform(-15, -3, count - 1)) / 20)
    lengths_m = np.linalg.norm(points, axis=1) + np.linalg.norm(points - points[0], axis=1)
    delays_s = lengths_m / scene.array.speed_of_light_m_per_s
    return pol.Paths(points, sizes * np.exp(2j * np.pi * rng.random(count)), delays_s)


def _case(
    rng: np.random.Generator,
    names: tuple[str, str],
    scene: pol.Scenario,
    paths: pol.Paths,
    rows: int,
    snr_db: float,
) -> Case:
    H, A = paths.channel(scene), (RANDOM | STRUCTURED)[names[1]](rng, rows, scene.array.antennas)
    A = A / np.linalg.norm(A, axis=1, keepdims=True)
    variance = float(np.mean(np.abs(H) ** 2)) * 10 ** (-snr_db / 10)
    y = A @ H + variance**0.5 * complex_normal(rng, (len(A), scene.subcarriers))
    return Case(*names, snr_db, scene, paths, H, A, y, variance, rng.random() < 1 / 2)


def random_case(seed: int) -> Case:
    """Everything varies, behind a random combiner."""
    rng, array = np.random.default_rng([seed, 0]), list(_LAYOUTS)[seed % len(_LAYOUTS)]
    antennas, tones = rng.choice([64, 64, 128, 128, 128, 256]), rng.choice([1, 1, 4, 4, 16, 16, 64])
    scene = _scene(rng, array, antennas, tones)
    paths = _paths(rng, scene, rng.choice([1, 1, 2, 3, 4, 6, 8]))
    rows, snr_db = rng.choice([8, 16, 32, 48, 64, 128]), rng.choice([-15, -5, 0, 5, 10, 20, 30, 40])
    return _case(rng, (array, str(rng.choice(list(RANDOM)))), scene, paths, rows, snr_db)


def structured_cases(seed: int) -> list[Case]:
    """One easy channel behind each structured combiner, so that only A is hard."""
    rng = np.random.default_rng([seed, 1])
    scene = _scene(rng, "line", 128, rng.choice([1, 16]))
    paths = _paths(rng, scene, rng.integers(1, 4))
    rows, snr_db = rng.choice([32, 64]), rng.choice([10, 20, 30])
    return [_case(rng, ("line", name), scene, paths, rows, snr_db) for name in STRUCTURED]
