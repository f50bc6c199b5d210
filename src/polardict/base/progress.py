"""A progress bar on standard error, or a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Short work stays silent.
_QUIET_S = 2.0
_LIVE_EVERY_S, _LOGGED_EVERY_S = 0.2, 10.0
# Starting up is no guide to the pace, so the time left waits for this share of the work.
_TELLING_SHARE = 0.1
_BAR_WIDTH = 20


@contextmanager
def counting(total: int, what: str, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number just done. All must cost about the same."""
    is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
    started, done, first = time.monotonic(), 0, (0, 0.0)
    due_s, has_shown = _QUIET_S, False

    def advance(count: int) -> None:
        nonlocal done, first, due_s, has_shown
        done, seconds = done + count, time.monotonic() - started
        first = first if first[0] else (done, seconds)
        if not shown or (seconds < due_s and not (has_shown and done >= total)):
            return
        due_s, has_shown = seconds + (_LIVE_EVERY_S if is_live else _LOGGED_EVERY_S), True
        text = f"{done} of {total} {what} done after {seconds:.0f} s"
        if first[0] + _TELLING_SHARE * total <= done < total:
            left_s = (seconds - first[1]) / (done - first[0]) * (total - done)
            text += f", about {left_s:.0f} s left"
        bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, ".")
        line = f"\r[{bar}] {text:<64}" if is_live else f"{text}\n"
        print(line, end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if is_live and has_shown:
            print(file=sys.stderr)
