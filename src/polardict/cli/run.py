"""`polardict run`: check the config, then run Snakemake in this process."""

import contextlib
import os
from argparse import Namespace
from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.locations import WORKFLOW
from polardict.base.messages import tell
from polardict.config import loading
from polardict.pipeline import lock
from polardict.pipeline.explain import explain
from polardict.pipeline.planning.run import make_plan
from polardict.pipeline.publishing import closing_words, is_published

_DRY_FLAGS = {"-n", "--dry-run", "--dryrun"}


def _snakemake_arguments(arguments: Namespace, folder: Path) -> list[str]:
    """Of a repeated flag the last counts, so those after ``--`` win."""
    words = ["--snakefile", str(WORKFLOW / "Snakefile"), "--directory", str(folder)]
    words += [
        "--workflow-profile",
        str(WORKFLOW / "profiles" / "default"),
        "--quiet",
        "rules",
        "host",
        "reason",
    ]
    if arguments.slurm:
        words += ["--profile", str(WORKFLOW / "profiles" / "slurm")]
    has_own_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    if arguments.cores or not (arguments.slurm or has_own_profile):
        words += ["--cores", arguments.cores or "all"]
    # A flag without values ends the list of --quiet, before any target that the user names.
    return [
        *words,
        "--dry-run" if arguments.dry_run else "--rerun-incomplete",
        *arguments.snakemake,
    ]


def command(arguments: Namespace) -> None:
    folder = arguments.dir.absolute()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--dir {arguments.dir}: not a folder")
    if arguments.cores not in (None, "all") and not (
        arguments.cores.isdecimal() and int(arguments.cores)
    ):
        raise InputError(
            f"--cores: must be a positive whole number or all, not {arguments.cores!r}"
        )
    if any(
        word in ("-d", "--directory") or word.startswith("--directory=")
        for word in arguments.snakemake
    ):
        raise InputError("--directory: give the folder to polardict, as --dir")
    file = arguments.config or loading.default_file(folder, Path.cwd())
    base, overrides = loading.layers(file, arguments.assignments, arguments.quick)
    config = loading.combine(base, overrides)
    is_dry = arguments.dry_run or not _DRY_FLAGS.isdisjoint(arguments.snakemake)
    # The plan looks at the store, which another run must not be changing.
    warnings = [] if is_dry else lock.acquire(folder)
    plan = make_plan(config, folder)
    plan.warnings += warnings
    if file and not arguments.config:
        print(f"Settings from {file}", flush=True)
    with contextlib.chdir(folder if folder.exists() else Path()):
        if not (is_dry or arguments.snakemake) and plan.is_done():
            # Snakemake would take two seconds to find the same.
            tell("warning", plan.warnings)
            print(
                f"Nothing to be done: the results match the config and the code.\n{closing_words()}"
            )
            return

    from snakemake.cli import main
    from snakemake.logging import logger

    from polardict.cli.progress import Progress
    from polardict.pipeline import bridge

    bridge.request = bridge.Request(base, overrides, plan)
    if not is_dry and "--verbose" not in arguments.snakemake:
        logger.addFilter(Progress())
    try:
        main(_snakemake_arguments(arguments, folder))
    except SystemExit as ending:
        if ending.code:
            raise
    os.chdir(folder)
    if is_dry:
        print(f"\n{explain(bridge.request.plan)}")
    elif is_published(bridge.request.plan.copies):
        print(closing_words())
