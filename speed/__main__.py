"""python -m speed [part ...]; the first three of PARTS by default."""

import os
import platform
import sys
from importlib import import_module

import polardict as pol
from polardict.pipeline.task import JOB_ENVIRONMENT

PARTS = ("estimators", "dictionaries", "runs", "paths", "sweep", "cores", "scale", "studies")

# Both sides of every ratio get what a workflow job gets: one thread, and its allocator settings.
if any(os.environ.get(name) != value for name, value in JOB_ENVIRONMENT.items()):
    os.execve(
        sys.executable,
        [sys.executable, "-m", "speed", *sys.argv[1:]],
        os.environ | JOB_ENVIRONMENT,
    )

chosen = sys.argv[1:] or PARTS[:3]
if not set(chosen) <= set(PARTS):
    sys.exit(f"error: choose among {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
# Compiles the kernel if nothing has yet, as `make setup` does.
pol.nmse_opt(pol.Scenario(), [[9, 0, -15]], [[9, 1, -15]])
for part in chosen:
    import_module(f"speed.{part}").main()
