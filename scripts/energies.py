"""‖A·w‖² of each dictionary in a chunk of drops, for the jobs of all powers."""

from pathlib import Path

from polardict.config.experiments import experiments_of
from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.estimation.interface import Setup
from polardict.pipeline.task import check_sources, run
from polardict.simulation import sharing
from polardict.tables import stored


def main(
    settings: Settings,
    level: Settings,
    drops: list[int],
    batch: int,
    site: Path | None,
    dictionaries: list[Path],
    grams: Path,
    out: Path,
) -> None:
    scenes = scenes_of(settings, stored.read_site(site))
    _, experiment = experiments_of(settings, scenes, batch=batch, **level)
    setups = (Setup(scenes[0], experiment.link, stored.read_dictionary(d)) for d in dictionaries)
    check_sources()
    sharing.write_energies(out, grams, experiment, range(*drops), map(Setup.atoms, setups))


run(main)
