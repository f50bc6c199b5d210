"""One chunk of Monte Carlo drops, on each of the dictionaries."""

from contextlib import nullcontext
from pathlib import Path

from polardict.config.experiments import run_drops
from polardict.config.objects import Settings, scenes_of
from polardict.pipeline.task import check_sources, run
from polardict.simulation import sharing
from polardict.tables import stored
from polardict.tables.names import ANY_DICTIONARY


def main(
    settings: Settings,
    estimator: Settings,
    level: Settings,
    drops: list[int],
    batch: int,
    site: Path | None,
    dictionaries: list[Path],
    shared: list[Path],
    out: Path,
) -> None:
    scenes, parts = scenes_of(settings, stored.read_site(site)), {}
    named: dict[str, Path | None] = {path.stem: path for path in dictionaries}
    with sharing.reading(*shared) if shared else nullcontext() as fill:
        for name, path in (named or {ANY_DICTIONARY: None}).items():
            atoms = stored.read_dictionary(path) if path else None
            outcome, facts = run_drops(
                settings, scenes, estimator, atoms, range(*drops), batch=batch, fill=fill, **level
            )
            parts[name] = outcome.columns, facts
    check_sources()
    stored.write_chunk(out, parts)


run(main)
