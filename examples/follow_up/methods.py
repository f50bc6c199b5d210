"""The two contributions of an imagined paper: a dictionary, and an estimator that leaves its grid.

Both see a point by its direction, sin φ, and its wave's curvature, cos²φ/ρ. They are for a line of
antennas at the users' height, and a band without beam split.
"""

import numpy as np

import polardict as pol


def points(sines: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    cosines = np.sqrt(1 - sines**2)
    return (cosines**2 / curvatures)[:, None] * np.column_stack([cosines, sines, 0 * sines])


def steps_of(scene: pol.Scenario) -> np.ndarray:
    """Steps in direction and in curvature that cost an atom equally much of its correlation."""
    aperture_m = np.ptp(scene.array.positions_m[:, 1])
    return scene.array.wavelength_m / aperture_m * np.array([1, 60**0.5 / aperture_m])


def staggered(scene: pol.Scenario, size: int) -> np.ndarray:
    """The finest hexagonal lattice over the users' region that has at most `size` points."""
    region, grid = scene.region, None
    widest = np.sin(region.phi_max_rad)
    for scale in 2 * 0.98 ** np.arange(400):
        across, deep = scale * steps_of(scene) * [1, 0.75**0.5]
        columns = np.arange(-widest, widest, across) + across / 4
        column, row = np.meshgrid(columns, np.arange(1 / region.rho_min_m / deep + 1))
        sines, curvatures = column + across / 2 * (row % 2), (row + 0.5) * deep
        # A point stays if its cell reaches into the region.
        is_used = (curvatures - deep / 2 < (1 - sines**2) / region.rho_min_m) & (sines < 1)
        if is_used.sum() > size:
            return grid
        grid = points(sines[is_used], curvatures[is_used])
    return grid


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
    ranges_m = np.linalg.norm(grid, axis=1)
    places = np.column_stack([grid[:, 1] / ranges_m, grid[:, 0] ** 2 / ranges_m**3])

    def strongest(sensed: np.ndarray, residual: np.ndarray) -> int:
        matched = np.linalg.norm(sensed.conj().T @ residual, axis=1)
        return int(np.argmax(matched / np.linalg.norm(sensed, axis=0)))

    def refined(place: np.ndarray, residual: np.ndarray) -> np.ndarray:
        for step in range(steps):
            near = np.clip(place + neighbours / 2 ** (step + 2), [-0.999, 1e-4], [0.999, np.inf])
            atoms = pol.steering(scene, points(*near.T))
            place = near[best := strongest(A @ atoms, residual)]
        return atoms[:, best]

    def estimate(y: np.ndarray) -> np.ndarray:
        atoms, residual = [], y
        while len(atoms) < len(A) // 2:
            atoms.append(refined(places[strongest(sensed, residual)], residual))
            channel = np.transpose(atoms) @ np.linalg.lstsq(A @ np.transpose(atoms), y)[0]
            residual = y - A @ channel
            if np.mean(np.abs(residual) ** 2) < 1.1 * noise_variance:
                break
        return channel

    sensed = A @ W
    return np.array([estimate(y) for y in Y])
