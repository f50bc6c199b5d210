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
from polardict.pipeline.layout import MANIFEST, STORE, SUMMARY


def read_manifest(results: Path) -> dict[str, Any]:
    """What the last finished run published. Empty if there was none, or the record is damaged."""
    try:
        manifest = dict(json.loads((results / MANIFEST).read_text(encoding="utf-8")))
        stamp = int(manifest["format_version"])
    except (OSError, ValueError, TypeError, KeyError):
        return {}
    require_readable_version(results / MANIFEST, stamp)
    return manifest


def strays(results: Path, copies: dict[str, str]) -> list[str]:
    """Tables and figures of earlier settings. A file that no run has made is the user's own."""
    made = [*(results / STORE).glob("all/*/*/*"), *(read_manifest(results).get("copies") or ())]
    earlier = {Path(path).name for path in made} - {Path(path).name for path in copies}
    found = (path for name in ("tables", "figures") for path in (results / name).glob("*"))
    return sorted(path.as_posix() for path in found if path.name in earlier)


def stale(results: Path, copies: dict[str, str]) -> set[str]:
    """The published files that must be made again."""
    same = {
        path
        for path, source in copies.items()
        if Path(path).is_file() and Path(source).is_file() and filecmp.cmp(path, source, False)
    }
    is_recorded = read_manifest(results).get("copies") == copies and not strays(results, copies)
    return (copies.keys() - same) | (set() if is_recorded else {(results / MANIFEST).as_posix()})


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
    lines = [f"{label + ':':<9}{(results / name).absolute()}" for label, name in places.items()]
    return "\n".join(["", (results / SUMMARY).read_text(encoding="utf-8"), *lines])
