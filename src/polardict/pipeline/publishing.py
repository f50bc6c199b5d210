"""The copies under results/: whether they are current, and the record of the run that made them."""

import filecmp
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polardict.base.files import FORMAT_VERSION, file_digest, require_readable_version
from polardict.base.locations import PACKAGE, SNAKEFILE, WORKFLOW
from polardict.pipeline.fingerprints import digest, versions
from polardict.pipeline.layout import MANIFEST, RESULTS, STORE, SUMMARY

if TYPE_CHECKING:
    from polardict.pipeline.plan import Plan

_SHOWN_LIBRARIES = ("snakemake", "pyarrow")


def read_manifest(results: Path) -> dict[str, Any]:
    """What the last finished run published. Empty if there was none, or the record is damaged."""
    try:
        manifest = dict(json.loads((results / MANIFEST).read_text(encoding="utf-8")))
        version = int(manifest["format_version"])
    except (OSError, ValueError, TypeError, KeyError):
        return {}
    require_readable_version(results / MANIFEST, version)
    return manifest


def _is_copy(target: Path, source: Path) -> bool:
    return target.is_file() and source.is_file() and filecmp.cmp(target, source, shallow=False)


def strays(results: Path, copies: dict[str, str]) -> list[str]:
    """Tables and figures of earlier settings. A file that no run has made is the user's own."""
    made = {path.name for path in (results / STORE).glob("all/*/*/*")}
    made |= {Path(path).name for path in read_manifest(results).get("copies") or ()}
    found = (path for name in ("tables", "figures") for path in (results / name).glob("*"))
    current = {Path(path).name for path in copies}
    return sorted(path.as_posix() for path in found if path.name in made - current)


def stale_copies(plan: "Plan") -> set[str]:
    stale = {path for path, source in plan.copies.items() if not _is_copy(Path(path), Path(source))}
    is_recorded = read_manifest(plan.results).get("copies") == plan.copies
    if not is_recorded or strays(plan.results, plan.copies):
        stale.add(plan.last.outputs[-1])
    return stale


def _state(used: dict[str, str]) -> str:
    """A digest of every byte that a plan could depend on, beside the config and the store."""
    ours = [SNAKEFILE, *(WORKFLOW / "workflow").rglob("*.*"), *(WORKFLOW / "scripts").glob("*.py")]
    ours += [path for path in PACKAGE.rglob("*.*") if path.suffix in (".py", ".toml", ".html")]
    files = sorted({*ours, *(Path(name) for name in used if Path(name).is_absolute())})
    libraries = [name for name in used if not Path(name).is_absolute()]
    contents = [path.is_file() and file_digest(path) for path in files]
    return digest([contents, versions(frozenset([*libraries, *_SHOWN_LIBRARIES]))])


def manifest(plan: "Plan") -> dict[str, Any]:
    used = {name: value for code in plan.jobs.code.values() for name, value in code.items()}
    prefix = plan.results.as_posix()
    return {
        "format_version": FORMAT_VERSION,
        "config": plan.config,
        "copies": plan.copies,
        "sources": used,
        "stems": [RESULTS.name + stem.removeprefix(prefix) for stem in plan.jobs.by_stem],
        "state": None if plan.jobs.rules.uses_conda else _state(used),
    }


def is_untouched(folder: Path, config: dict[str, Any]) -> bool:
    """Whether nothing at all has changed since the last run, which spares starting Snakemake."""
    last = read_manifest(folder / RESULTS)
    return (
        last.get("config") == config
        and last.get("state") == _state(last["sources"])
        and all(_is_copy(folder / path, folder / source) for path, source in last["copies"].items())
        and not strays(folder / RESULTS, last["copies"])
    )


def closing_words(results: Path) -> str:
    places = {"Figures": "figures", "Tables": "tables", "Report": "report.html"}
    lines = [f"{label + ':':<9}{(results / name).absolute()}" for label, name in places.items()]
    return "\n".join(["", (results / SUMMARY).read_text(encoding="utf-8"), *lines])
