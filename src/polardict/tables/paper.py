"""The paper's scenario and numbers, and how the verdicts on them are counted."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from polardict.base.locations import PACKAGE

VERDICTS = ("reproduced", "close", "differs")
_PHYSICS = ("array.", "region.", "band.", "channel.", "link.")
# The paper sweeps the first, and does not state the second.
_FREE = ("link.powers_dbm", "link.coherence_block")


@cache
def published() -> dict[str, Any]:
    return tomllib.loads((PACKAGE / "published.toml").read_text(encoding="utf-8"))


def is_papers_scenario(flat: Mapping[str, Any], defaults: Mapping[str, Any]) -> bool:
    """Whether the physics has the paper's values, and its defaults where the paper has none."""
    papers = {**defaults, **published()["scenario"]}
    return all(flat[k] == papers[k] for k in flat if k.startswith(_PHYSICS) and k not in _FREE)


def count_verdicts(stated: Sequence[str], judged: Sequence[tuple[str, str]]) -> Counter[str]:
    """Numbers by verdict. `stated` names the number of each check; `judged` adds our verdict.

    A number takes the worst verdict of its checks. One with a check that was not run is left out.
    """
    counts: Counter[str] = Counter()
    for number, checks in Counter(stated).items():
        verdicts = [verdict for name, verdict in judged if name == number]
        if len(verdicts) == checks:
            counts[max(verdicts, key=VERDICTS.index)] += 1
    return counts
