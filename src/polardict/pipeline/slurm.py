"""Gaps in Snakemake's cluster support and its Slurm plugin, at the versions that we pin."""

import asyncio
from importlib import import_module
from typing import Any

import yaml

from polardict.base.locations import WORKFLOW


def adjust(workflow: Any, is_module: bool) -> None:
    if not is_module:
        # Or else each queued job would open the config files again.
        workflow.config_settings.configfiles = []
        # --group-components replaces the profile's whole list, and not one value.
        profile = yaml.safe_load((WORKFLOW / "profiles" / "slurm" / "config.yaml").read_bytes())
        groups = workflow.group_settings
        groups.group_components = profile["group-components"] | dict(groups.group_components)
    settings = workflow.executor_settings
    if workflow.executor_plugin.name != "slurm" or settings.status_command != "squeue":
        return
    # The plugin's pauses grow to 180 s, and it waits forever for a job that squeue has forgotten.
    queries = import_module("snakemake_executor_plugin_slurm.job_status_query")
    longest_s = (queries.get_min_job_age() or 300) / 3
    # With a longer first pause it turns to sacct, which may have no database behind it.
    first_s = min(settings.init_seconds_before_status_checks, int(longest_s))
    settings.init_seconds_before_status_checks = first_s
    workflow.executor_plugin.executor.sleep = lambda executor: asyncio.sleep(
        min(executor.next_seconds_between_status_checks or 1, longest_s)
    )
