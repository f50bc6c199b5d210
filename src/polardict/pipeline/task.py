"""What a rule's script runs inside: its command line, its guard against edits, and its log."""

import argparse
import gc
import json
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

from polardict.base.errors import InputError, one_line
from polardict.base.files import file_digest
from polardict.pipeline.layout import FROZEN_SOURCES, STORE

# For the jobs of a run, the process of the Snakemake that started them. A command that someone
# has pasted into a shell has none.
IN_RUN = "POLARDICT_IN_RUN"
JOB_ENVIRONMENT = {
    # One BLAS thread makes sums, and so results, the same on any number of cores.
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    # The allocator keeps freed blocks, which spares a page fault for each temporary array.
    **{"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)},
    # What a notebook or a debugging session may have left in the environment.
    **{"MPLBACKEND": "agg", "NUMBA_DISABLE_JIT": "0", "PYTHONWARNINGS": ""},
    "PYTHONDONTWRITEBYTECODE": "",  # or every job would compile our modules again
}
_PATH_COUNTS: dict[Any, Any] = {Path: None, Path | None: "?", list[Path]: "*"}
_given: dict[str, Any] = {}
_real_folder = cache(os.path.realpath)


def _json(text: str) -> Any:
    return json.load(sys.stdin) if text == "-" else json.loads(text)


def _real(path: str) -> str:
    """`realpath`, which is slow, once for each folder."""
    folder, name = os.path.split(path)
    return os.path.realpath(path) if os.path.islink(path) else f"{_real_folder(folder)}/{name}"


def check_sources() -> None:
    """Call before writing: what an edited file gave must not be stored under its old digest."""
    out = _given["out"][0] if isinstance(_given["out"], list) else _given["out"]
    stores = [folder for folder in out.parents if folder.name == STORE]
    if IN_RUN not in os.environ or not stores:
        return
    planned = json.loads((stores[0].parent / FROZEN_SOURCES).read_text(encoding="utf-8"))
    files = [vars(module).get("__file__") for module in list(sys.modules.values()) if module]
    files += getattr(sys.modules.get("polardict.base.own_code"), "IMPORTED", ())
    names = {os.path.basename(path) for path in planned}
    imported = {_real(f) for f in files if f and os.path.basename(f) in names}
    named = json.dumps(_given, default=str)
    for path, expected in planned.items():
        is_used = _real(path) in imported or json.dumps(path)[:-1] in named
        if is_used and file_digest(Path(path)) != expected:
            raise InputError(f"{path}: changed during the run; run again")


def _end_with(process: int) -> None:
    """Snakemake cannot stop its jobs when it is killed."""
    with suppress(ProcessLookupError):
        while True:
            os.kill(process, 0)  # Signal 0 only asks whether it exists.
            time.sleep(1)
    os._exit(1)


def run(main: Callable[..., None]) -> None:
    """Call `main` with an option per parameter: paths as they are, other values as JSON."""
    import resource

    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    for name, kind in get_type_hints(main).items():
        option = f"--{name.replace('_', '-')}"
        if kind in _PATH_COUNTS:
            parser.add_argument(option, type=Path, nargs=_PATH_COUNTS[kind], required=True)
        elif name != "return":
            parser.add_argument(option, type=_json, required=True, help="JSON; - reads stdin")
    _given.update(vars(parser.parse_args()))
    if IN_RUN in os.environ:
        threading.Thread(target=_end_with, args=[int(os.environ[IN_RUN])], daemon=True).start()
    imports_s = time.process_time()
    try:
        check_sources()
        main(**_given)
    except (InputError, OSError, MemoryError) as error:
        sys.exit(f"error: {one_line(error)}")
    except KeyboardInterrupt:
        sys.exit(130)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    usage = {
        "kernel_seconds": time.process_time() - imports_s,
        "cpu_seconds": time.process_time(),
        "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }
    print("done:", json.dumps({name: round(value, 3) for name, value in usage.items()}), flush=True)
    # Spares the last collection of every imported object, a fifth of a short job.
    gc.freeze()
