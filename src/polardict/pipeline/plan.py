"""A run's jobs, and the files under results/ that they end in."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from polardict.base.files import write_text
from polardict.pipeline.jobs import Job
from polardict.pipeline.layout import FROZEN_PLAN
from polardict.pipeline.publishing import is_published


@dataclass
class Plan:
    jobs: dict[str, Job]
    # Each file that users read, and the file of the store that it is a copy of.
    copies: dict[str, str]
    config: dict[str, Any]
    figures: list[dict[str, Any]]
    warnings: list[str]

    @cached_property
    def makers(self) -> dict[str, Job]:
        return {output: job for job in self.jobs.values() for output in job.outputs}

    def pending(self) -> list[Job]:
        """The jobs that must run: those whose outputs are both wanted and missing."""
        found: dict[str, Job] = {}
        wanted = list(self.copies.values())
        while wanted:
            path = wanted.pop()
            job = self.makers[path]
            if job.stem not in found and not Path(path).exists():
                found[job.stem] = job
                wanted += job.inputs
        return [job for job in self.jobs.values() if job.stem in found]

    def is_done(self) -> bool:
        """Whether no job must run, and results/ holds this plan's files."""
        return not self.pending() and is_published(self.copies)

    def freeze(self) -> None:
        """Write the plan and a recipe per job, out of reach of later edits to the config."""
        for job in self.jobs.values():
            recipe, text = Path(f"{job.stem}.json"), json.dumps(vars(job))
            if not recipe.exists() or recipe.read_bytes() != text.encode():
                # Not atomic, which would cost a sync each: a torn recipe differs, and is redone.
                recipe.parent.mkdir(parents=True, exist_ok=True)
                recipe.write_text(text, encoding="utf-8")
        # Cluster jobs parse the Snakefile again, and need the graph but not the recipes.
        dropped: dict[str, Any] = {"params": {}, "keys": [], "sources": {}}
        sources = {path: value for job in self.jobs.values() for path, value in job.sources.items()}
        jobs = {stem: vars(job) | dropped for stem, job in self.jobs.items()}
        plan = {"jobs": jobs, "copies": self.copies, "config": self.config, "figures": self.figures}
        write_text(FROZEN_PLAN, json.dumps(plan | {"sources": sources}))

    @classmethod
    def frozen(cls) -> "Plan":
        plan = json.loads(FROZEN_PLAN.read_text(encoding="utf-8"))
        jobs = {stem: Job(**job) for stem, job in plan["jobs"].items()}
        return cls(jobs, plan["copies"], plan["config"], plan["figures"], [])
