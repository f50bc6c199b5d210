"""NMSE_opt and coherence of each dictionary."""

from pathlib import Path

from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.designs.scoring import batch_errors, report_positions
from polardict.pipeline.task import check_sources, run
from polardict.quality.measures import coherence
from polardict.tables import stored


def main(settings: Settings, site: Path | None, dictionaries: list[Path], out: Path) -> None:
    _, scene = scenes_of(settings, stored.read_site(site))
    positions = report_positions(scene, settings["seed"], settings["samples"]["report_users"])
    parts = {}
    for path in dictionaries:
        atoms = stored.read_dictionary(path)
        errors = batch_errors(scene, atoms, positions)
        parts[path.stem] = {"error": errors}, {"coherence": coherence(scene, atoms)}
    check_sources()
    stored.write_chunk(out, parts)


run(main)
