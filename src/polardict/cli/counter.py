"""Progress of a command's own loop."""

import sys
import time

# Short work stays silent.
_QUIET_S = 2.0
_PIPED_EVERY_S = 5.0


class Counter:
    def __init__(self, total: int, what: str) -> None:
        self._total, self._what, self._done = total, what, 0
        self._started = time.monotonic()
        self._due, self._shown = self._started + _QUIET_S, False

    def advance(self, count: int = 1) -> None:
        self._done += count
        now, is_last, is_live = time.monotonic(), self._done >= self._total, sys.stderr.isatty()
        if now < self._due and not (is_last and self._shown):
            return
        self._due, self._shown = now + (0.2 if is_live else _PIPED_EVERY_S), True
        seconds = now - self._started
        left = "" if is_last else f", about {seconds * (self._total / self._done - 1):.0f} s left"
        text = f"{self._done} of {self._total} {self._what} done after {seconds:.0f} s{left}"
        end = f"{' ' * 20}\r" if is_live and not is_last else f"{' ' * 20 * is_live}\n"
        print(text, end=end, file=sys.stderr, flush=True)
