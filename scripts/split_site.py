"""Split a user's positions into a design half and an evaluation half."""

from pathlib import Path

from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(settings: Settings, out: Path) -> None:
    designed, judged = scenes_of(settings)
    check_sources()
    stored.write_site(out, designed.region, judged.region)  # type: ignore[arg-type]


run(main)
