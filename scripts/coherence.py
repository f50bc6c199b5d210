"""The baseline's coherence and size against β."""

from pathlib import Path

from polardict.config.objects import scenes_of
from polardict.config.sections import Settings, arguments
from polardict.designs.registry import DESIGNS
from polardict.designs.survey import baseline_coherence
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(settings: Settings, site: Path | None, out: Path) -> None:
    scene, _ = scenes_of(settings, stored.read_site(site))
    rows = list(baseline_coherence(scene, **arguments(settings, DESIGNS["cui_dai"].settings)))
    check_sources()
    stored.write_rows(out, rows)


run(main)
