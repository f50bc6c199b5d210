"""A dictionary that assumes nothing of the users' directions."""

from polardict.base.errors import InputError
from polardict.designs.dictionary import Dictionary
from polardict.estimation.common.wave_tables import scan_for
from polardict.model.aperture import Aperture
from polardict.model.scenario import Scenario

_MOST_ENTRIES = 1 << 27


def all_directions(scene: Scenario, far_field: bool = False) -> Dictionary:
    """Twice a DFT's directions, as plane waves or at the ranges that the array tells apart."""
    aperture = Aperture(scene.array)
    # The wavefront's curvature is then a microradian across the array.
    far_m = 1e6 * aperture.focus_scale_m + 100 * aperture.radius_m
    near_m = max(min(aperture.fresnel_distance_m, scene.range_min_m), 3 * aperture.radius_m)
    try:
        sources = scan_for(scene.array, scene.band, far_m if far_field else near_m).sources
        fits = len(sources) * scene.array.antennas * len(scene.inverse_wavelengths) <= _MOST_ENTRIES
    except InputError:
        fits = False
    if not fits:
        raise InputError("this array is too wide for a dictionary of all directions; give your own")
    ranges_m = far_m if far_field else 1 / sources[:, -1:]
    return Dictionary(ranges_m * aperture.directions(sources))


def plane_waves(scene: Scenario) -> Dictionary:
    return all_directions(scene, far_field=True)
