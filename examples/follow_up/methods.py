"""The two contributions of an imagined paper: a dictionary, and an estimator that leaves its grid.

To both, a point's place is its direction, sin φ, and its wave's curvature, cos²φ/ρ. They are for a
line of antennas at the users' height, and a band without beam split.
"""

import numpy as np
from scipy.cluster.vq import kmeans2

import polardict as pol


def places(points_m: np.ndarray) -> np.ndarray:
    ranges_m = np.linalg.norm(points_m, axis=1)
    return np.column_stack([points_m[:, 1] / ranges_m, points_m[:, 0] ** 2 / ranges_m**3])


def points(some_places: np.ndarray) -> np.ndarray:
    sines, curvatures = some_places.T
    cosines = np.sqrt(1 - sines**2)
    return (cosines**2 / curvatures)[:, None] * np.column_stack([cosines, sines, 0 * sines])


def steps_of(scene: pol.Scenario) -> np.ndarray:
    """Steps in direction and in curvature that cost an atom equally much of its correlation."""
    aperture_m = np.ptp(scene.array.positions_m[:, 1])
    return scene.array.wavelength_m / aperture_m * np.array([1, 60**0.5 / aperture_m])


def centroids(scene: pol.Scenario, size: int, rng: np.random.Generator) -> np.ndarray:
    """Atoms where the users are: k-means on a sample of them, in units of those steps."""
    users = places(scene.sample_positions(30 * size, rng)) / steps_of(scene)
    return points(kmeans2(users, users[:size], iter=20)[0] * steps_of(scene))


def zoom(
    Y: np.ndarray,
    A: np.ndarray,
    W: np.ndarray,
    grid: np.ndarray,
    scene: pol.Scenario,
    noise_variance: float,
    steps: int,
) -> np.ndarray:
    """SOMP that moves each pick to the best of its neighbours, on ever finer grids.

    Y is (K, P, S), and the result (K, M, S). It stops when only noise is left.
    """
    neighbours = np.mgrid[-1:2, -1:2].reshape(2, -1).T * steps_of(scene)
    starts, on_grid = places(grid), A @ W

    def strongest(sensed: np.ndarray, residual: np.ndarray) -> int:
        matched = np.linalg.norm(sensed.conj().T @ residual, axis=1)
        return int(np.argmax(matched / np.linalg.norm(sensed, axis=0)))

    def refined(place: np.ndarray, residual: np.ndarray) -> np.ndarray:
        for step in range(steps):
            near = np.clip(place + neighbours / 2 ** (step + 2), [-0.999, 1e-4], [0.999, np.inf])
            atoms = pol.steering(scene, points(near))
            place = near[best := strongest(A @ atoms, residual)]
        return atoms[:, best]

    def estimate(y: np.ndarray) -> np.ndarray:
        atoms, residual = [], y
        while len(atoms) < len(A) // 2:
            atoms.append(refined(starts[strongest(on_grid, residual)], residual))
            channel = np.transpose(atoms) @ np.linalg.lstsq(A @ np.transpose(atoms), y)[0]
            residual = y - A @ channel
            if np.mean(np.abs(residual) ** 2) < 1.1 * noise_variance:
                break
        return channel

    return np.array([estimate(y) for y in Y])
