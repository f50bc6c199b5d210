"""The places under results/."""

from pathlib import Path

RESULTS = Path("results")
STORE = "store"
STUDIES = "studies"
LOGS = "logs"
LOCK = ".lock"
MANIFEST = "manifest.json"
SUMMARY = "summary.txt"
# What the run under way was planned with: its jobs, and the bytes of each file that they use.
FROZEN_JOBS = "store/plan.json"
FROZEN_SOURCES = "store/sources.json"


def folder_of(results: Path, study: str) -> Path:
    """The config's own run has no name."""
    return results / STUDIES / study if study else results
