"""The dictionaries that estimators choose from where the user gives none."""

from polardict.base.errors import InputError
from polardict.designs.dictionary import Dictionary
from polardict.designs.registry import design
from polardict.estimation.common.all_directions import all_directions
from polardict.model.scenario import Scenario

# Atoms per antenna: the larger of the paper's sizes. Past the second limit a design takes minutes.
_USUAL_SIZE, _MOST_USUAL_ENTRIES = 10, 1 << 22
# The optimised design takes 25 users for each atom anyway; these only pick its start.
_DESIGN_USERS = 5000


def usual_dictionaries(scene: Scenario, seed: int) -> dict[str, Dictionary]:
    """One for the users' region, and some for paths from anywhere. Either may win by 15 dB."""
    antennas = scene.array.antennas
    size = min(_USUAL_SIZE * antennas, max(_MOST_USUAL_ENTRIES // antennas, antennas))
    found = {"optimised": design(scene, "optimised", size, seed=seed, design_users=_DESIGN_USERS)}
    if scene.array.line:
        found["polar_domain"] = design(scene, "polar_domain", size)
    try:
        everywhere = all_directions(scene)
    except InputError:  # The array is too wide for it.
        return found
    return found | ({"all_directions": everywhere} if everywhere.q <= 4 * size else {})
