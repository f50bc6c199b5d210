"""References that see the truth: least squares on the true paths, and the true channel."""

import numpy as np

from polardict.estimation.interface import Estimate, Estimator, Pilots, Setup, Truth


def oracle_least_squares(setup: Setup) -> Estimator:
    """Knows where every path comes from, and fits its gain on each subcarrier by itself."""
    scene = setup.scene

    def estimate(pilots: Pilots, truth: Truth) -> Estimate:
        channels = np.empty(truth.channels.shape, complex)
        for index, paths in enumerate(truth.paths):
            assert paths is not None
            waves = [paths.response(scene, path) for path in range(paths.gains.shape[1])]
            atoms = np.stack(waves, axis=-1).swapaxes(1, 2)  # (K, F, M, L)
            atoms = atoms if scene.cables is None else atoms * scene.cables[..., None]
            gains = np.linalg.pinv(pilots.combiner[index] @ atoms) @ pilots.y[index].mT[..., None]
            channels[index] = (atoms @ gains)[..., 0].mT
        return Estimate(channels)

    return Estimator(estimate)


def perfect_csi(setup: Setup) -> Estimator:
    def estimate(pilots: Pilots, truth: Truth) -> Estimate:
        return Estimate(truth.channels)

    return Estimator(estimate)
