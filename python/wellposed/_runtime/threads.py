"""Keeps a Dask task to one thread, since Dask runs a task on each core already."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from .native import core
from .optional import optional


@cache
def _controller() -> Any:
    return optional("threadpoolctl", "dask").ThreadpoolController()


class _SerialBlas:
    """The BLAS has one limit for the whole process. The first task sets it, the last lifts it.

    threadpoolctl lets only the thread that set a limit lift it, so one extra thread does both.
    """

    def __init__(self) -> None:
        self._lock, self._tasks = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if self._tasks == 0:
                self._keeper, self._limit = ThreadPoolExecutor(1), ExitStack()
                self._keeper.submit(self._set_limit).result()
            self._tasks += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._tasks -= 1
            if self._tasks == 0:
                with self._keeper:
                    self._keeper.submit(self._limit.close).result()

    def _set_limit(self) -> None:
        with suppress(ImportError):  # Dask may have come without our extra
            self._limit.enter_context(_controller().select(user_api="blas").limit(limits=1))


serial_blas = _SerialBlas()


@contextmanager
def on_one_thread() -> Iterator[None]:
    before = core.max_threads()
    core.set_threads(1)
    try:
        with serial_blas:
            yield
    finally:
        core.set_threads(before)
