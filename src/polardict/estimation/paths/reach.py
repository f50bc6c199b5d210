"""What a search for paths scans: a table where one fits, and zooms for the rest."""

import contextlib
from functools import lru_cache

from polardict.base.errors import InputError
from polardict.estimation.common.wave_tables import MOST_ENTRIES, DenseScan, scan_for
from polardict.estimation.paths.scan import Scan
from polardict.estimation.paths.scouts import MAIN_ENTRIES, Scouts, nearest_user_m
from polardict.estimation.paths.subarrays import down_to_gaps, levels_of
from polardict.model.aperture import Aperture
from polardict.model.scenario import Scenario

# Unless users are nearer, the table ends at the Fresnel distance or at this many radii.
_FAR_RADII = 10
# It goes this much nearer than the nearest user, for scatterers about the users.
_USER_MARGIN = 0.8
# A matrix meets every delay and the scouts only a few, so they may have this many times its cells.
_NEAR_PER_FAR = 4


@lru_cache(maxsize=4)
def aperture_and_scan(scene: Scenario) -> tuple[Aperture, Scan]:
    radius_m = Aperture(scene.array).radius_m
    aperture = Aperture(scene.array, min(nearest_user_m(scene, radius_m), radius_m))
    levels = levels_of(aperture.elements_m)
    unlikely_m = max(aperture.fresnel_distance_m, _FAR_RADII * radius_m)
    users_m = min(unlikely_m, max(_USER_MARGIN * scene.range_min_m, radius_m))
    # Across wide gaps, a zoom finds what a table would, in far less memory.
    most = MAIN_ENTRIES if down_to_gaps(levels) else MOST_ENTRIES
    for far_m in (users_m, unlikely_m):
        with contextlib.suppress(InputError):  # It does not fit in memory.
            table = scan_for(scene.array, scene.band, far_m, most)
            is_matrix = isinstance(table, DenseScan)
            spare = is_matrix * min(
                _NEAR_PER_FAR * len(table.sources) * scene.array.antennas, MAIN_ENTRIES
            )
            scouts = Scouts(aperture, scene, levels, far_m, spare)
            return aperture, Scan(aperture, scene, table, scouts)
    return aperture, Scan(aperture, scene, None, Scouts(aperture, scene, levels, users_m))
