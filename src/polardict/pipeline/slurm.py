"""Two gaps in the Slurm plugin and its profile, for the version that pyproject.toml pins."""

import asyncio
from importlib import import_module
from typing import Any

import yaml

from polardict.base.locations import WORKFLOW


def keep_other_group_sizes(workflow: Any) -> None:
    """Snakemake's --group-components replaces the profile's whole list, and not one value."""
    profile = yaml.safe_load((WORKFLOW / "profiles" / "slurm" / "config.yaml").read_bytes())
    groups = workflow.group_settings
    groups.group_components = profile["group-components"] | dict(groups.group_components)


def poll_before_jobs_are_forgotten(workflow: Any) -> None:
    """The plugin's pauses grow to 180 s, and it waits forever for a job that squeue has dropped."""
    queries = import_module("snakemake_executor_plugin_slurm.job_status_query")
    settings, remembered_s = workflow.executor_settings, queries.get_min_job_age()
    if settings.status_command != "squeue" or not remembered_s:
        return
    longest_s = remembered_s / 3
    # With a longer first pause the plugin turns to sacct, which may have no database behind it.
    first_s = min(settings.init_seconds_before_status_checks, int(longest_s))
    settings.init_seconds_before_status_checks = first_s

    async def sleep(executor: Any) -> None:
        await asyncio.sleep(min(executor.next_seconds_between_status_checks or 1, longest_s))

    workflow.executor_plugin.executor.sleep = sleep
