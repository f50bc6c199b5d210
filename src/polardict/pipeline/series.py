"""Jobs that differ only in their dictionaries and drops. Short ones share a start of Python.

A stored file says which dictionaries it holds, so a new job takes only those that none holds.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from polardict.pipeline.fingerprints import digest
from polardict.pipeline.jobs import Job, Jobs
from polardict.tables.names import ANY_DICTIONARY

_NAME = re.compile(r".+-(\w{16})(?:\.drops(\d+)-(\d+))?")


@cache
def _stored(folder: Path) -> dict[str, list[tuple[Path, range]]]:
    """Files and their drops, by the digest of their series."""
    found = defaultdict(list)
    for path in sorted(folder.glob("*.parquet")):
        if name := _NAME.fullmatch(path.stem):
            found[name[1]].append((path, range(int(name[2] or 0), int(name[3] or 0))))
    return found


@cache
def _held(folder: Path, series: str) -> dict[tuple[str, int], tuple[str, range]]:
    """For a dictionary and a first drop, the stem and the drops of its stored or planned file."""
    held = {}
    for path, drops in _stored(folder)[series]:
        from polardict.tables import stored

        for name in stored.read(path, None)[1]["dictionaries"]:
            held[name, drops.start] = path.with_suffix("").as_posix(), drops
    return held


def forget() -> None:
    _stored.cache_clear()
    _held.cache_clear()


def name_of(record: dict[str, Any]) -> str:
    return Path(record["files"][0]).stem if record["files"] else ANY_DICTIONARY


def share_out(
    jobs: Jobs, series: Job, records: list[dict[str, Any]], most: int, drops: range = range(0)
) -> Iterator[Job]:
    """Each record's job, which the caller adds to `jobs`. A new one has at most `most` of them.

    `series` is such a job without dictionaries. A stored file may stop at another drop.
    """
    folder = Path(series.stem).parent
    held = _held(folder, series.name.rpartition("-")[2])
    missing = {name_of(r): r["label"] for r in records if (name_of(r), drops.start) not in held}
    for names in (list(missing)[at : at + most] for at in range(0, len(missing), most)):
        label = f"{'several' if names[1:] else missing[names[0]]}-{digest(names, 8)}"
        stem = f"{folder.as_posix()}/{label}-{series.name}"
        stem += f".drops{drops.start}-{drops.stop}" if drops else ""
        held |= {(name, drops.start): (stem, drops) for name in names}
    for record in records:
        stem, own = held[name_of(record), drops.start]
        params = series.params | ({"drops": [own.start, own.stop]} if own else {})
        # Another record or point may have begun it. It goes back in after its new input.
        job = jobs.by_stem.pop(stem, Job(series.rule, stem, dict(series.inputs), params))
        job.inputs["dictionary"] = sorted({*job.inputs["dictionary"], *record["files"][:1]})
        yield job
