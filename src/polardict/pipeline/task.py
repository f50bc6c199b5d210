"""What a rule's script runs inside: its recipe, its guard against stale sources, and its log."""

import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from polardict.base.errors import InputError, one_line
from polardict.base.files import source_digest


class Task:
    def __init__(self, recipe: Path) -> None:
        job = json.loads(recipe.read_text(encoding="utf-8"))
        self.stem: str = job["stem"]
        self.params: dict[str, Any] = job["params"]
        self.paths: dict[str, str] = job["paths"]
        self.outputs: list[str] = job["outputs"]
        self._sources: dict[str, str] = job["sources"]
        self.kernel_seconds = 0.0

    def check_sources(self) -> None:
        """A result made from an edited file must not be stored under the old file's digest."""
        for path, planned in self._sources.items():
            if source_digest(Path(path)) != planned:
                raise InputError(f"{path}: changed during the run; run again")

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Wraps the numerical work, which must end before any output is written."""
        started = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - started
        self.check_sources()


def run(work: Callable[[Task], None]) -> None:
    """Do the job whose recipe is the first argument. Standard output is its log."""
    try:
        task = Task(Path(sys.argv[1]))
        task.check_sources()
        work(task)
    except (InputError, OSError, MemoryError) as error:
        sys.exit(f"error: {one_line(error)}")
    except KeyboardInterrupt:
        sys.exit(130)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 2**20
    usage = {
        "kernel_seconds": task.kernel_seconds,
        "cpu_seconds": time.process_time(),
        "peak_mb": peak_mb,
    }
    print("done:", json.dumps({name: round(value, 3) for name, value in usage.items()}), flush=True)
