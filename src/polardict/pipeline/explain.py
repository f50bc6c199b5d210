"""Why jobs would run: what changed since the last finished run."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from polardict.pipeline.jobs import Job
from polardict.pipeline.outputs import Outputs
from polardict.pipeline.publishing import read_manifest


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        value = value.get("name") or value.get("label") or value
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _settings(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, now in new.items():
        then = old.get(key, [] if prefix == "sweep." else now)
        if key == "sweep":
            yield from _settings(then, {name: [] for name in then} | now, "sweep.")
        elif key == "studies":
            for name in (name for name in then | now if then.get(name) != now.get(name)):
                how = "new" if name not in then else "changed" if name in now else "gone"
                yield f"studies.{name} ({how})"
        elif then != now and isinstance(then, list) and isinstance(now, list):
            added = [f"+{_spelled(value)}" for value in now if value not in then]
            gone = [f"without {_spelled(value)}" for value in then if value not in now]
            yield f"{prefix}{key} ({' '.join(added + gone)})"
        elif then != now:
            yield f"{key} ({_spelled(then)} -> {_spelled(now)})"


def _sources(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """Files are matched by name and contents, since the folder or the install may have moved."""
    names = {Path(name).name for name in old}
    changed = {Path(n).name for n, value in new.items() if value not in old.values()} & names
    texts = [f"{name} was {'edited' if '.' in name else 'replaced'}" for name in sorted(changed)]
    return texts if len(texts) <= 5 else [f"{len(texts)} source files were edited"]


def explain(outputs: Outputs, sources: dict[str, str], pending: list[Job]) -> str:
    if not pending:
        return "Nothing to be done: the results match the config and the code."
    last = read_manifest(outputs.folder)
    causes = [*_settings(last.get("config", {}), outputs.config)]
    causes += _sources(last.get("sources", {}), sources)
    why = "; ".join(causes) or "files are missing, edited or forced"
    whose = f" for {outputs.name}" * bool(outputs.name)
    counts = [f"  {rule:<18}{n:>6}" for rule, n in Counter(job.rule for job in pending).items()]
    return "\n".join([f"Jobs to run{whose}: {why if last else 'the first run here'}", *counts])
