"""One chunk of Monte Carlo drops, on each of the dictionaries."""

from contextlib import nullcontext
from pathlib import Path

from polardict.base.targets import resolve
from polardict.config.experiments import SHARED_WORK, can_share, run_drops
from polardict.config.objects import scenes_of
from polardict.config.sections import Settings
from polardict.pipeline.task import check_sources, run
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
    with resolve(SHARED_WORK)(shared) if can_share(settings, estimator) else nullcontext() as work:
        for name, path in (named or {ANY_DICTIONARY: None}).items():
            atoms = stored.read_dictionary(path) if path else None
            outcome, facts = run_drops(
                settings, scenes, estimator, atoms, range(*drops), batch=batch, shared=work, **level
            )
            parts[name] = outcome.columns, facts
    check_sources()
    stored.write_chunk(out, parts)


run(main)
