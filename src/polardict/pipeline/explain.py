"""Why jobs would run: what changed since the last finished run."""

import json
import os
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from polardict.pipeline.jobs import Job
from polardict.pipeline.plan import Plan
from polardict.pipeline.publishing import read_manifest
from polardict.pipeline.settings import AXES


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
        (key, f"{key} ({_change(old[key], value)})")
        for key, value in new.items()
        if key != "sweep" and old.get(key, value) != value
    ]
    before, after = old.get("sweep", new["sweep"]), new["sweep"]
    return changes + [
        (key, f"sweep.{key} ({_change(before.get(key, []), after.get(key, []))})")
        for key in sorted({*before, *after})
        if before.get(key) != after.get(key)
    ]


def _decides(key: str, job: Job) -> bool:
    settings, (section, _, name) = job.params["settings"], key.partition(".")
    is_given = key in settings or name in settings.get(section, ())
    return is_given or job.rule in AXES.get(key, ())


def _edits(used: dict[str, str], known: dict[str, str]) -> set[str]:
    """Files are matched by name and contents, since the folder or the install may have moved."""
    before = {(Path(name).name, value) for name, value in known.items()}
    names = {name for name, _ in before}
    return {
        f"{Path(name).name} was edited" if os.path.isabs(name) else f"{name} is now {value}"
        for name, value in used.items()
        if Path(name).name in names and (Path(name).name, value) not in before
    }


def explain(plan: Plan, pending: list[Job], forced: set[str]) -> str:
    if not pending:
        return "Nothing to run: the results match the config and the code."
    manifest = read_manifest(plan.results)
    changes = _changed_keys(manifest.get("config", {}), plan.config)
    edits = {key: _edits(used, manifest.get("sources", {})) for key, used in plan.jobs.code.items()}
    of_file: dict[str, set[str]] = {}
    of_rule: dict[str, set[str]] = defaultdict(set)
    for job in pending:
        causes = set().union(*(of_file.get(path, ()) for path in job.files_in))
        if job.code:
            causes |= edits[job.code] | {text for key, text in changes if _decides(key, job)}
        causes |= {"forced"} if forced.intersection(job.outputs) else set()
        of_file |= dict.fromkeys(job.outputs, causes)
        of_rule[job.rule] |= causes
    lines = ["Jobs to run, and why:"]
    for rule, count in Counter(job.rule for job in pending).items():
        edited = {cause for cause in of_rule[rule] if cause.endswith(" was edited")}
        if len(edited) > 3:
            of_rule[rule] = of_rule[rule] - edited | {f"{len(edited)} source files were edited"}
        why = "; ".join(sorted(of_rule[rule])) or "not in the store"
        if rule.startswith("publish"):
            why = "; ".join(text for _, text in changes) or "copies from the store to results/"
        lines.append(f"  {rule:<18}{count:>6}  {why if manifest else 'first run in this folder'}")
    return "\n".join(lines)
