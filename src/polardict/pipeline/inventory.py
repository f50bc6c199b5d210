"""What the store keeps, and dropping the part that the current results do not rest on."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.files import PARTIAL_SUFFIX
from polardict.pipeline import lock
from polardict.pipeline.layout import LOGS, RESULTS, STORE, STUDIES
from polardict.pipeline.publishing import read_manifest

_ENDING = re.compile(r"(\.candidates)?\.(parquet|arrays|grams|json|log)$")


def _files(results: Path, area: str) -> Iterator[tuple[Path, str]]:
    """Each job's files under the store or the logs, with the job's stem."""
    for path in sorted((results / area).glob("*/*/**/*")):
        if path.is_file():
            scenario, stage, name = path.relative_to(results / area).parts[:3]
            yield path, (RESULTS / STORE / scenario / stage / _ENDING.sub("", name)).as_posix()


def _current(results: Path) -> set[str]:
    if not (results / STORE).is_dir():
        raise InputError(f"{results / STORE}: no such folder; nothing has run here")
    folders = (results, *(results / STUDIES).glob("*/"))
    return {stem for folder in folders for stem in read_manifest(folder).get("stems", ())}


def listing(folder: Path, every_job: bool = False) -> str:
    results = folder / RESULTS
    current = _current(results)
    stems: dict[tuple[str, ...], set[str]] = defaultdict(set)
    sizes: dict[tuple[str, ...], int] = defaultdict(int)
    for path, stem in _files(results, STORE):
        scenario, stage, name = Path(stem).parts[-3:]
        age = "current" if stem in current else "earlier"
        row = (scenario, stage, age, name if every_job else "")
        stems[row].add(stem)
        sizes[row] += path.stat().st_size
    layout = "{:<19}{:<19}{:<9}{:>6}{:>9}  {}"
    rows: list[tuple[object, ...]] = [("scenario", "stage", "settings", "jobs", "MB", "")]
    rows += [(*r[:3], len(stems[r]), f"{sizes[r] / 1e6:.2f}", r[3]) for r in sorted(stems)]
    lines = [layout.format(*row).rstrip() for row in rows]
    earlier_mb = sum(size for row, size in sizes.items() if row[2] == "earlier") / 1e6
    kept_mb = sum(sizes.values()) / 1e6
    total = f"{kept_mb:.1f} MB kept; `polardict store prune` would free {earlier_mb:.1f} MB."
    return "\n".join([*lines, total])


def prune(folder: Path) -> str:
    results = folder / RESULTS
    current = _current(results)
    lock.acquire(results)
    if not current:
        raise InputError(f"{results}: no run has finished here, so nothing counts as current")
    doomed = {
        path
        for area in (STORE, LOGS)
        for path, stem in _files(results, area)
        if stem not in current
    }
    doomed |= set(results.rglob(f".*{PARTIAL_SUFFIX}"))
    freed_mb = sum(path.stat().st_size for path in doomed) / 1e6
    for path in doomed:
        path.unlink()
    for area in (STORE, LOGS):
        for path in sorted((results / area).rglob("*"), reverse=True):
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()
    return f"Removed {len(doomed)} files, {freed_mb:.1f} MB. The current results need none of them."
