"""Work spread over the cores, with the same results on any number of them.

A worker gets the work once and keeps it, so an estimator's tables are built once in each process.
A plain parallel map would send it anew with every task.
"""

import multiprocessing
import os
import pickle
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from polardict.base.errors import COMMON_SHARE, AssumptionWarning, require_count

Task = TypeVar("Task")
Result = TypeVar("Result")
Told = set[tuple[type[Warning], str]]

# A worker takes most of a second to start, so short work stays in this process.
_ALONE_S = 0.5
# Tasks that a worker gets in advance. With fewer, it waits while this process has a slow one.
_AHEAD = 4
# How a sum is split among threads decides its rounding.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_shared: ContextVar["_Workers | None"] = ContextVar("shared", default=None)
# The cores are all busy then, so a task that spreads its own work keeps it.
_in_task = ContextVar("in_task", default=False)
# In a worker, the work that it was last sent, by its number.
_received: dict[int, Callable[[Any], Any]] = {}


def core_count(cores: int | None) -> int:
    """By default all that we may use. Snakemake states a job's share in OMP_NUM_THREADS."""
    if cores is not None:
        return require_count("cores", cores)
    if (stated := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return max(int(stated), 1)
    from loky import cpu_count

    return int(cpu_count())


@cache
def _thread_pools(has_scipy: bool) -> Any:
    """Finding them takes as long as an estimate. SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _recording(work: Callable[[Task], Result], task: Task) -> tuple[Result, Told]:
    outer = _in_task.set(True)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = work(task)
    finally:
        _in_task.reset(outer)
    return result, {(warning.category, str(warning.message)) for warning in caught}


def _end_with_parent(lifeline: Any) -> None:
    """The parent holds the pipe's other end, which closes however the parent dies."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _in_worker(number: int, work: bytes | None, task: Any) -> tuple[int, Any]:
    if work and number not in _received:
        _received.clear()
        _received[number] = pickle.loads(work)
    return os.getpid(), _recording(_received[number], task)


class _Workers(ExitStack):
    """Processes that start when they are first needed."""

    def __init__(self) -> None:
        super().__init__()
        self.started_s, self._pools, self._works = time.monotonic(), dict[int, Any](), 0

    def _pool(self, count: int) -> Any:
        from loky import ProcessPoolExecutor

        if count not in self._pools:
            lifeline, _ = map(self.enter_context, multiprocessing.Pipe(duplex=False))
            self._pools[count] = ProcessPoolExecutor(
                count, initializer=_end_with_parent, initargs=(lifeline,), env=ONE_THREAD
            )
            self.callback(self._pools[count].shutdown, kill_workers=True)
        return self._pools[count]

    def taking(self, work: Callable[..., Any], count: int) -> Any:
        """A function that submits one task of `work`, or None if it must stay in this process."""
        import cloudpickle

        if multiprocessing.current_process().daemon:  # A pool's worker may start no process.
            return None
        try:
            copied = cloudpickle.dumps(work)
        except Exception:  # It holds a user's function; see `OwnFunction.__reduce__`.
            return None
        self._works += 1
        number, pool, holders = self._works, self._pool(count), set[int]()

        def note_holder(future: Any) -> None:
            if not (future.cancelled() or future.exception()):
                holders.add(future.result()[0])

        def submit(task: Any) -> Any:
            # The work may be large, so it goes along only until every worker has it.
            future = pool.submit(_in_worker, number, copied if len(holders) < count else None, task)
            future.add_done_callback(note_holder)
            return future

        return submit


@contextmanager
def same_workers() -> Iterator[None]:
    """Calls of `spread` within this share their processes."""
    with _Workers() as own:
        outer = _shared.set(_shared.get() or own)
        try:
            yield
        finally:
            _shared.reset(outer)


def _with_followers(tasks: Iterable[Task]) -> Iterator[tuple[Task, int]]:
    """Each task, and how many follow it, up to `_AHEAD`."""
    rest = iter(tasks)
    ahead = deque(islice(rest, _AHEAD))
    while ahead:
        ahead.extend(islice(rest, 1))
        yield ahead.popleft(), len(ahead)


def _outcomes(
    work: Callable[[Task], Result], tasks: Iterable[Task], cores: int | None
) -> Iterator[tuple[Result, Told]]:
    """This process works too, whenever every other one has enough in hand."""
    submit, count = None, 0 if _in_task.get() else None
    # Each task with its future, or with None and its outcome.
    queue: deque[tuple[Any, Any]] = deque()
    here = partial(_recording, work)

    def outcome(future: Any, held: Any) -> Any:
        if future is None:
            return held
        # What failed there is done here, where a real fault has its own traceback.
        return here(held) if future.exception() else future.result()[1]

    with _Workers() as own:
        workers = _shared.get() or own
        for task, followers in _with_followers(tasks):
            if count is None and followers and time.monotonic() - workers.started_s > _ALONE_S:
                count = core_count(cores) - 1
                submit = workers.taking(work, count) if count else None
            futures = [future for future, _ in queue if future]
            if any(future.done() and future.exception() for future in futures):
                submit = None
            # Towards the end no task waits for a worker, or this process would stand idle.
            room = followers * (count or 0)
            if submit and sum(not future.done() for future in futures) < room:
                try:
                    queue.append((submit(task), task))
                except RuntimeError:  # A worker died.
                    submit = None
                    queue.append((None, here(task)))
            else:
                queue.append((None, here(task)))
            while queue and (queue[0][0] is None or queue[0][0].done()):
                yield outcome(*queue.popleft())
        for future, held in queue:
            yield outcome(future, held)


def spread(
    work: Callable[[Task], Result], tasks: Iterable[Task], cores: int | None = None
) -> Iterator[Result]:
    """``map(work, tasks)``. Warnings come once each at the end, and rare doubts not at all."""
    told: Counter[tuple[type[Warning], str]] = Counter()
    count = 0
    with ExitStack() as stack:
        if cores is not None:
            require_count("cores", cores)
        if any(os.environ.get(name) != "1" for name in ONE_THREAD):
            stack.enter_context(_thread_pools("scipy.linalg" in sys.modules).limit(limits=1))
        for result, own in _outcomes(work, tasks, cores):
            told.update(sorted(own, key=str))
            count += 1
            yield result
    for (category, text), times in told.items():
        if category is not AssumptionWarning or times > COMMON_SHARE * count:
            warnings.warn(text, category, stacklevel=3)
