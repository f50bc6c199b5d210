"""The jobs behind Figures 1 and 4."""

from polardict.designs.registry import DESIGNS
from polardict.pipeline.jobs import Job
from polardict.pipeline.planning import needs
from polardict.pipeline.planning.point import Point

SURFACE_GRIDS_PER_JOB = 4800
_SETTINGS = ("seed", "surface.users", "readings.level_curves")
_RANGES = (
    "surface.betas",
    "surface.curves_max",
    "surface.enabled",
    "dictionary.sizes",
    "dictionary.designs",
)


def surface(point: Point) -> list[Job]:
    """Chunks over every integer N_Γ. Sizes from M to 10M leave the ranges as they are."""
    config, antennas = point.config, point.config.array.antennas
    if not config.surface.enabled or all(
        e.name != "level_curve" for e in config.dictionary.designs
    ):
        return []
    largest = max(10 * antennas, *point.sizes)
    last = config.surface.curves_max or largest
    first = antennas if min(point.sizes) >= antennas and last > antennas else 1
    step = max(SURFACE_GRIDS_PER_JOB // config.surface.betas, 1)
    jobs = []
    for start in range(first, last + 1, step):
        curves = range(start, min(start + step, last + 1))
        params = {
            "curves": [curves.start, curves.stop],
            "betas": {"largest_size": largest, "count": config.surface.betas},
            "arguments": config.arguments(_SETTINGS),
        }
        spec = point.spec("surface", f"curves{start}", params, _SETTINGS + _RANGES)
        jobs.append(point.jobs.add(spec.job(needs.surface(config, curves, largest))))
    return jobs


def coherence(point: Point) -> Job:
    keys = DESIGNS["cui_dai"].settings
    spec = point.spec("coherence", "cui_dai", {"arguments": point.config.arguments(keys)}, keys)
    return point.jobs.add(spec.job(needs.coherence(point.config)))
