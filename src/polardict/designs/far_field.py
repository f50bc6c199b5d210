"""The oversampled plane-wave dictionary."""

import numpy as np

from polardict.base.arrays import Real
from polardict.base.errors import require_count
from polardict.designs.dictionary import Dictionary
from polardict.model.response import place
from polardict.model.scenario import Scenario

# A wave from this many ring scales away is plane to a microradian across the array.
_RING_SCALES_AWAY = 2e6


def far_field_grid(scene: Scenario, size: int) -> Real:
    """`size` very distant points, even in Γ over the users' directions: ``(size, 3)``.

    Where those directions alias, one period of Γ is enough, and no atom repeats another.
    """
    require_count("size", size)
    half_span = min(scene.gamma_max, 0.5 / scene.line.spacing_wavelengths)
    gamma = half_span * (2 * np.arange(size) - size + 1) / size
    inverse_range = np.full(size, 1 / (_RING_SCALES_AWAY * scene.line.ring_scale_m))
    return place(gamma, inverse_range, scene.array.height_m)


def design(scene: Scenario, size: int) -> Dictionary:
    return Dictionary(far_field_grid(scene, size))
