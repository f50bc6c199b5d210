"""One chunk of Monte Carlo drops."""

from pathlib import Path

from polardict.config.experiments import run_drops
from polardict.config.objects import Settings, scenes_of
from polardict.pipeline.task import check_sources, run
from polardict.tables import stored


def main(
    settings: Settings,
    estimator: Settings,
    level: Settings,
    drops: list[int],
    batch: int,
    site: Path | None,
    dictionary: Path | None,
    shared: list[Path],
    out: Path,
) -> None:
    scenes = scenes_of(settings, stored.read_site(site))
    atoms = stored.read_dictionary(dictionary) if dictionary else None
    outcome = run_drops(
        settings, scenes, estimator, atoms, range(*drops), batch=batch, shared=shared, **level
    )
    check_sources()
    stored.write(
        out,
        outcome.columns,
        flops=outcome.flops,
        seconds_per_estimate=outcome.seconds_per_estimate,
        warnings=outcome.warnings,
    )


run(main)
