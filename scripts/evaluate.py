"""NMSE_opt and coherence of one dictionary."""

from pathlib import Path

from polardict.config.objects import Settings, scenes_of
from polardict.designs.scoring import batch_errors, coherence_of, report_positions
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(settings: Settings, site: Path | None, dictionary: Path, out: Path) -> None:
    _, scene = scenes_of(settings, stored.read_site(site))
    atoms = stored.read_dictionary(dictionary)
    positions = report_positions(scene, settings["seed"], settings["samples"]["report_users"])
    errors, coherence = batch_errors(scene, atoms, positions), coherence_of(scene, atoms)
    check_sources()
    stored.write(out, {"error": errors}, coherence=coherence)


run(main)
