"""The copies under results/: whether they are current, and the record of the run that made them."""

import filecmp
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from polardict.base.files import file_digest, require_readable_version
from polardict.base.locations import PACKAGE, SNAKEFILE, WORKFLOW
from polardict.pipeline.fingerprints import digest
from polardict.pipeline.layout import MANIFEST, STORE, STUDIES, SUMMARY


def read_manifest(results: Path) -> dict[str, Any]:
    """What the last finished run published. Empty if there was none, or the record is damaged."""
    try:
        manifest = dict(json.loads((results / MANIFEST).read_text(encoding="utf-8")))
        stamp = int(manifest["format_version"])
    except (OSError, ValueError, TypeError, KeyError):
        return {}
    require_readable_version(results / MANIFEST, stamp)
    return manifest


def _strays_in(results: Path, folder: Path, copies: dict[str, str]) -> set[Path]:
    """A file that no run has made is the user's own."""
    current = {Path(path) for path in copies}
    listed = {Path(path) for path in read_manifest(folder).get("copies") or ()} - current
    # A run of single targets leaves no manifest. An empty file stands for a format not asked for.
    made = {path.name for path in (results / STORE).glob("all/*/*/*") if path.stat().st_size}
    made -= {path.name for path in current if path.parent.parent == folder}
    found = [path for name in ("tables", "figures") for path in (folder / name).glob("*")]
    return {
        *listed.intersection([*found, *folder.glob("*")]),
        *(p for p in found if p.name in made),
    }


def strays(results: Path, folder: Path, copies: dict[str, str]) -> list[str]:
    """What earlier settings left in the folder, and in those of studies that are gone."""
    found = _strays_in(results, folder, copies)
    for study in (folder / STUDIES).glob("*/"):
        if (study / SUMMARY).as_posix() not in copies:
            found |= {*_strays_in(results, study, {}), *study.glob(MANIFEST)}
    return sorted(path.as_posix() for path in found)


def stale(results: Path, folder: Path, copies: dict[str, str]) -> set[str]:
    """The published files that must be made again."""
    same = {
        path
        for path, source in copies.items()
        if Path(path).is_file() and Path(source).is_file() and filecmp.cmp(path, source, False)
    }
    is_recorded = read_manifest(folder).get("copies") == copies
    is_tidy = is_recorded and not strays(results, folder, copies)
    return (copies.keys() - same) | (set() if is_tidy else {(folder / MANIFEST).as_posix()})


def state(results: Path, sources: Iterable[str]) -> str:
    """A digest of all that a plan depends on, beside the config and the store."""
    files = [SNAKEFILE, *WORKFLOW.glob("workflow/*/*"), *WORKFLOW.glob("scripts/*.py")]
    files += [path for path in PACKAGE.rglob("*.*") if path.suffix in (".py", ".toml", ".html")]
    files += [Path(name) for name in sources if "/" in name]
    contents = {str(path): path.is_file() and file_digest(path) for path in set(files)}
    # With the folder's place, or else a copy would go by the original's own files.
    return digest([contents, [version(n) for n in sources if "/" not in n], str(results.resolve())])


def closing_words(results: Path) -> str:
    places = {"Figures": "figures", "Tables": "tables", "Report": "report.html"}
    places |= {"Studies": STUDIES} if (results / STUDIES).is_dir() else {}
    lines = [f"{label + ':':<9}{(results / name).absolute()}" for label, name in places.items()]
    return "\n".join(["", (results / SUMMARY).read_text(encoding="utf-8"), *lines])
