"""`polardict run`: check the config, then run Snakemake in this process."""

import contextlib
import gc
import os
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import yaml

from polardict.base.errors import InputError
from polardict.base.locations import SNAKEFILE, WORKFLOW
from polardict.base.messages import tell
from polardict.cli.examples import example_config, require_channels
from polardict.config import loading
from polardict.config.checks import likely_slips
from polardict.config.models import Config
from polardict.pipeline import GC_THRESHOLD, lock, publishing
from polardict.pipeline.layout import RESULTS, folder_of
from polardict.pipeline.settings import flat_settings, portable


def _check(arguments: Namespace, folder: Path) -> None:
    if sys.platform == "win32" or not lock.HAS_LOCKS:
        raise InputError("`polardict run` needs Linux, macOS or WSL; the other commands work here")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--dir {arguments.dir}: not a folder")
    if arguments.example is not None and arguments.config:
        raise InputError("--example: give it or --config, not both; --set changes an example")
    cores = arguments.cores
    if cores not in (None, "all") and not (cores.isdecimal() and int(cores)):
        raise InputError(f"--cores: must be a positive whole number or all, not {cores!r}")
    if any(word.partition("=")[0] in ("-d", "--directory") for word in arguments.snakemake):
        raise InputError("--directory: give the folder to polardict, as --dir")
    if arguments.slurm and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "--slurm: needs Snakemake's plugin; make setup-slurm, or pip install 'polardict[slurm]'"
        )


def _snakemake_arguments(arguments: Namespace, folder: Path) -> list[str]:
    """Of a repeated flag the last counts, so those after ``--`` win."""
    profiles = WORKFLOW / "profiles"
    # polardict says the last words itself, also when there is nothing to do.
    words, theirs = ["--quiet", "rules", "host", "reason", "--no-hooks"], [*arguments.snakemake]
    if arguments.slurm:
        words += ["--profile", str(profiles / "slurm")]
    if "--group-components" in theirs:
        # It would replace the profile's whole list, and not one value.
        sizes = yaml.safe_load((profiles / "slurm" / "config.yaml").read_bytes())[
            "group-components"
        ]
        after = theirs.index("--group-components") + 1
        theirs[after:after] = [f"{group}={size}" for group, size in sizes.items()]
    has_own_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    if arguments.cores or not (arguments.slurm or has_own_profile):
        words += ["--cores", arguments.cores or "all"]
    words += ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(profiles / "default")]
    words += ["--directory", str(folder), *(["--dry-run"] if arguments.dry_run else [])]
    reports = [str(folder_of(RESULTS, name) / "report.html") for name in arguments.study]
    return [*reports, *words, *theirs]


def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def _settle_environment(folder: Path) -> None:
    # A profile that was exported for other workflows could send these jobs to a cluster.
    os.environ.pop("SNAKEMAKE_PROFILE", None)
    home, spare = Path(os.path.expanduser("~")), folder / ".snakemake"
    caches = home / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    if not _is_writable(Path(os.environ.get("XDG_CACHE_HOME") or caches) / "snakemake"):
        os.environ["XDG_CACHE_HOME"] = str(spare / "cache")
        # Or else Matplotlib would list the system's fonts again for every figure.
        os.environ["MPLCONFIGDIR"] = str(spare / "matplotlib")


def _is_untouched(folder: Path, config: Config) -> bool:
    """Whether nothing at all has changed since the last run."""
    if not (last := publishing.read_manifest(folder / RESULTS)).get("state"):
        return False
    with contextlib.chdir(folder):
        return (
            last["config"] == portable(flat_settings(config), RESULTS)
            and last["state"] == publishing.state(RESULTS, last["sources"])
            and not publishing.stale(RESULTS, RESULTS, last["copies"])
        )


def _snakemake(words: list[str]) -> bool:
    from snakemake.cli import main
    from snakemake.logging import logger

    from polardict.cli.progress import Progress, Terse

    if "--verbose" not in words:
        logger.addFilter(Progress())
    try:
        with contextlib.redirect_stderr(Terse(sys.stderr)):
            main(words)
    except SystemExit as ending:
        if isinstance(ending.code, str):
            raise
        return not ending.code
    return True


def command(arguments: Namespace) -> None:
    folder = arguments.dir.absolute()
    _check(arguments, folder)
    example = None if arguments.example is None else example_config(arguments.example)
    file = example or arguments.config or loading.default_file(folder, Path.cwd())
    base, overrides = loading.layers(file, arguments.assignments, arguments.quick)
    if example:
        require_channels(example, (base | overrides).get("channel.model"))
    config, results = loading.combine(base, overrides), folder / RESULTS
    for name in (name for name in arguments.study if name not in config.studies):
        raise InputError(
            f"--study: no study {name!r}; there are {', '.join(config.studies) or 'none'}"
        )
    if file and not arguments.config:
        print(f"Settings from {file}", file=sys.stderr if arguments.snakemake else None, flush=True)
    is_plain = not (arguments.dry_run or arguments.snakemake or arguments.study)
    if is_plain and _is_untouched(folder, config):
        # Snakemake would take two seconds to find the same.
        tell("warning", [*lock.acquire(results), *likely_slips(config)])
        print("Nothing to be done: the results match the config and the code.")
        print(publishing.closing_words(results))
        return

    _settle_environment(folder)
    gc.set_threshold(GC_THRESHOLD)
    from polardict.pipeline.bridge import Run

    Run.layers, Run.latest = (base, overrides), None
    has_succeeded = _snakemake(_snakemake_arguments(arguments, folder))
    if Run.latest and folder.is_dir():
        with contextlib.chdir(folder):
            Run.latest.conclude(has_succeeded)
    if not has_succeeded:
        sys.exit(1)
