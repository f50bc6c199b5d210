"""Why jobs would run: what changed since the last finished run."""

import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from polardict.pipeline.plan import Plan
from polardict.pipeline.publishing import read_manifest


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("name"))
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _change(old: Any, new: Any) -> str:
    if not (isinstance(old, list) and isinstance(new, list)):
        return f"{_spelled(old)} -> {_spelled(new)}"
    added = [f"+{_spelled(value)}" for value in new if value not in old]
    return " ".join(added + [f"without {_spelled(value)}" for value in old if value not in new])


def _changed_keys(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, str]]:
    """Each changed key with a description. A swept key counts as the key itself."""
    changes = [
        (key, f"{key} ({_change(old.get(key), value)})")
        for key, value in new.items()
        if key != "sweep" and old.get(key) != value
    ]
    before, after = old.get("sweep", {}), new["sweep"]
    return changes + [
        (key, f"sweep.{key} ({_change(before.get(key, []), after.get(key, []))})")
        for key in sorted({*before, *after})
        if before.get(key) != after.get(key)
    ]


def explain(plan: Plan) -> str:
    if plan.is_done():
        return "Nothing to run: the results match the config and the code."
    pending, manifest = plan.pending(), read_manifest()
    changes = _changed_keys(manifest["config"], plan.config) if "config" in manifest else []
    known = set(manifest.get("sources", {}).values())
    known_names = {Path(path).name for path in manifest.get("sources", {})}
    edits: dict[str, set[str]] = {}
    causes: dict[str, set[str]] = defaultdict(set)
    stage_edits: dict[str, set[str]] = defaultdict(set)
    for job in pending:
        edited = {Path(path).name for path, value in job.sources.items() if value not in known}
        inherited = (edits.get(plan.makers[path].stem, set()) for path in job.inputs)
        edits[job.stem] = (edited & known_names).union(*inherited)
        causes[job.stage] |= {text for key, text in changes if key in job.keys}
        stage_edits[job.stage] |= edits[job.stem]
    for stage, names in stage_edits.items():
        many = {f"{len(names)} source files were edited"}
        causes[stage] |= many if len(names) > 3 else {f"{name} was edited" for name in names}
    fallback = "not in the store" if manifest else "first run in this folder"
    lines = [
        f"  {stage:<17}{count:>6}  {'; '.join(sorted(causes[stage])) or fallback}"
        for stage, count in Counter(job.stage for job in pending).items()
    ]
    copied = "" if pending else "; ".join(text for _, text in changes) or "a published file changed"
    lines.append(
        f"  {'publish':<17}{1:>6}  {copied or 'copies the tables and figures to results/'}"
    )
    return "\n".join(["Jobs to run, and why:", *lines])
