"""Copying a run's tables, figures and report out of the store, and knowing whose they are."""

import json
import shutil
from pathlib import Path
from typing import Any

from polardict.base.files import (
    FORMAT_VERSION,
    atomic,
    file_digest,
    require_readable_version,
    write_text,
)
from polardict.pipeline.layout import FROZEN_PLAN, MANIFEST, RESULTS, SUMMARY


def read_manifest(folder: Path = Path()) -> dict[str, Any]:
    """What the last finished run published. Empty if there was none, or the record is damaged."""
    try:
        manifest = dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8")))
        version = int(manifest["format_version"])
    except (OSError, ValueError, TypeError, KeyError):
        return {}
    require_readable_version(folder / MANIFEST, version)
    return manifest


def is_published(copies: dict[str, str]) -> bool:
    """Whether results/ holds exactly these copies, byte for byte."""
    manifest = read_manifest()
    return manifest.get("copies") == copies and all(
        Path(path).is_file() and file_digest(Path(path)) == manifest["digests"].get(path)
        for path in copies
    )


def publish() -> None:
    plan, before = json.loads(FROZEN_PLAN.read_text(encoding="utf-8")), read_manifest()
    copies = plan["copies"]
    # Claim the new files first, so that the run after a crash still knows what it may remove.
    owned = sorted({*before.get("owned", ()), *copies})
    claim = {"format_version": FORMAT_VERSION, "owned": owned, "copies": None}
    write_text(MANIFEST, json.dumps(before | claim))
    for path in map(Path, set(owned) - copies.keys()):
        if path.parent in (RESULTS / "tables", RESULTS / "figures"):
            path.unlink(missing_ok=True)
    for target, source in copies.items():
        with atomic(Path(target)) as partial:
            shutil.copyfile(source, partial)
    manifest = claim | {
        "owned": sorted(copies),
        "copies": copies,
        "digests": {path: file_digest(Path(path)) for path in copies},
        "config": plan["config"],
        "sources": plan["sources"],
        "stems": list(plan["jobs"]),
    }
    write_text(MANIFEST, json.dumps(manifest))


def closing_words() -> str:
    places = {"Figures": "figures", "Tables": "tables", "Report": "report.html"}
    lines = [f"{label + ':':<9}{(RESULTS / name).absolute()}" for label, name in places.items()]
    return "\n".join(["", SUMMARY.read_text(encoding="utf-8"), *lines])
