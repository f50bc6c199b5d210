"""A chunk's channels and matched pilots, for the jobs of all dictionaries and powers."""

from pathlib import Path

from polardict.config.experiments import experiments_of
from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.pipeline.task import check_sources, run
from polardict.simulation import sharing
from polardict.tables import stored


def main(
    settings: Settings,
    level: Settings,
    drops: list[int],
    batch: int,
    site: Path | None,
    out: list[Path],
) -> None:
    scenes = scenes_of(settings, stored.read_site(site))
    _, experiment = experiments_of(settings, scenes, batch=batch, **level)
    check_sources()
    pilots, grams = out
    sharing.write_pilots(pilots, grams, experiment, range(*drops))


run(main)
