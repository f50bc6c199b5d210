"""What the error of a calibration adds to a fit's forecast, and to its position's uncertainty."""

from dataclasses import replace
from typing import Any

import numpy as np

from polardict.base.arrays import Real, energy
from polardict.model.gains import Gains
from polardict.model.regions import SAME_SPOT_M
from polardict.model.scenario import Scenario
from polardict.model.waves import Waves, by_position, sources_at, tangents


def _drift_m2(scene: Scenario, positions: Real, variance_rad2: float) -> Real:
    """The mean square shift of positions, if each shape of their wavefront has that variance."""
    waves, sources = Waves.ideal(scene), sources_at(positions)
    slopes = waves.slopes(*waves.distances(sources), tangents(sources)).mT @ by_position(sources)
    slopes = 2 * np.pi / scene.array.wavelength_m * (slopes - slopes.mean(axis=-2, keepdims=True))
    information = slopes.mT @ slopes / scene.array.antennas / variance_rad2
    # The users' heights are known in advance, and no position is wrong by much more than its range.
    low_m, high_m = scene.region.bounds_m(scene.array.height_m)
    information[..., 2, 2] += 12 / (high_m[2] - low_m[2] + SAME_SPOT_M / 10) ** 2
    information += np.eye(3) / (energy(positions)[..., None, None] + SAME_SPOT_M**2)
    return np.asarray(np.trace(np.linalg.inv(information), axis1=-2, axis2=-1))


def with_gain_errors(found: Any, scene: Scenario, measurements: int) -> Any:
    """An estimate that was made as if the scenario's gains were exact."""
    gains = scene.gains
    if not isinstance(gains, Gains) or getattr(found, "position_uncertainty_m", None) is None:
        return found
    # A large error shows in the pilots, and the fit has then counted it as diffuse power.
    unseen = gains.gain_error_variance * (1 - found.diffuse_share) - found.diffuse_share
    found = replace(found, expected_nmse=np.minimum(found.expected_nmse + unseen.clip(0), 1))
    # A combiner mixes the antennas, and so turns a part of their errors into ramp and curvature.
    variance_rad2 = (gains.wavefront_error_rad2 + gains.gain_error_variance / measurements) / 2
    if not variance_rad2:
        return found
    drift_m = np.sqrt(_drift_m2(scene, np.nan_to_num(found.position, nan=1), variance_rad2))
    return replace(found, position_uncertainty_m=np.hypot(found.position_uncertainty_m, drift_m))
