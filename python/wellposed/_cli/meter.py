"""A progress bar on the terminal, for a command that turns out to be slow."""

import itertools
import sys
import threading
import time
from collections.abc import Callable

#: In seconds: a command that takes longer gets the bar, which is then drawn so often.
_PATIENCE = 2.0
_INTERVAL = 0.2
_WIDTH = 24


class Meter:
    """It draws from a thread of its own, so it costs the solver nothing. Until it is told how much
    is done, a block runs to and fro.
    """

    def __init__(self, is_wanted: bool) -> None:
        self._share: float | None = None
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        if is_wanted and sys.stderr.isatty():
            self._thread.start()

    def show(self, done: int, total: int) -> None:
        self._share = min(done / total, 1)

    def counter(self, total: int) -> Callable[[], None]:
        """A function to call after each of so many parts."""
        done = itertools.count(1)
        return lambda: self.show(next(done), total)

    def close(self) -> None:
        """Wipes the bar, so that the command can print."""
        self._is_over.set()
        if self._thread.is_alive():
            self._thread.join()

    def _line(self, seconds: float) -> str:
        if self._share is None:
            room = _WIDTH - 3
            place = room - abs(round(seconds / _INTERVAL) % (2 * room) - room)
            return f"[{' ' * place + '###':<{_WIDTH}}] {seconds:.0f} s"
        return f"[{'#' * int(_WIDTH * self._share):<{_WIDTH}}] {self._share:.0%}, {seconds:.0f} s"

    def _draw(self) -> None:
        start, line = time.monotonic(), ""
        while not self._is_over.wait(_INTERVAL if line else _PATIENCE):
            line = self._line(time.monotonic() - start).ljust(len(line))
            print("\r" + line, end="", file=sys.stderr, flush=True)
        if line:
            print("\r" + " " * len(line) + "\r", end="", file=sys.stderr, flush=True)
