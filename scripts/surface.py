"""One chunk of the NMSE_opt surface."""

from pathlib import Path

from polardict.config.objects import scenes_of
from polardict.config.sections import Settings, arguments
from polardict.designs.survey import surface, surface_betas
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(
    settings: Settings, curves: list[int], largest_size: int, site: Path | None, out: Path
) -> None:
    scene, _ = scenes_of(settings, stored.read_site(site))
    betas = surface_betas(scene, largest_size, settings["surface"]["betas"])
    options = arguments(settings, ("seed", "surface.users", "readings.level_curves"))
    rows = list(surface(scene, range(*curves), betas, **options))
    check_sources()
    stored.write_rows(out, rows)


run(main)
