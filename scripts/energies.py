"""‖A·w‖² of one dictionary in a chunk of drops, for the jobs of all powers."""

from pathlib import Path

from polardict.base.targets import resolve
from polardict.config.experiments import experiments_of, method_of
from polardict.config.objects import Settings, scenes_of
from polardict.estimation.interface import Setup
from polardict.pipeline.task import check_sources, run
from polardict.simulation import sharing
from polardict.tables import stored


def main(
    settings: Settings,
    estimator: Settings,
    level: Settings,
    drops: list[int],
    batch: int,
    site: Path | None,
    dictionary: Path,
    grams: Path,
    out: Path,
) -> None:
    scenes = scenes_of(settings, stored.read_site(site))
    _, experiment = experiments_of(settings, scenes, batch=batch, **level)
    setup = Setup(scenes[0], experiment.link, stored.read_dictionary(dictionary))
    prepared = resolve(method_of(estimator).target)(setup)
    check_sources()
    sharing.write_energies(out, grams, experiment, range(*drops), prepared)


run(main)
