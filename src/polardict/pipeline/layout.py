"""The places under a run's folder."""

import re
import unicodedata
from pathlib import Path

RESULTS = Path("results")
STORE = RESULTS / "store"
LOGS = RESULTS / "logs"
MANIFEST = RESULTS / "manifest.json"
SUMMARY = RESULTS / "summary.txt"
FROZEN_PLAN = STORE / "plan.json"
LOCK = RESULTS / ".lock"


def slug(text: str) -> str:
    """Users' text as part of a file name."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")[:40] or "x"
