"""What the hardware can do, and what a call takes of it."""

import ctypes
import functools
import gc
import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_info

import wellposed


def best_time(function, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(ours, theirs, rounds, repeats=2, pause=0):
    """Our median time, and the median of the peer's time over ours.

    The sides take turns, so each ratio is of two calls that met the same load. The pause before
    ours lets the peer's idle threads stop spinning.
    """
    times, ratios = [], []
    for _ in range(rounds):
        their_time = best_time(theirs, repeats)
        time.sleep(pause)
        times.append(best_time(ours, repeats))
        ratios.append(their_time / times[-1])
    return statistics.median(times), statistics.median(ratios)


@functools.cache
def bandwidth(tiny):
    """Bytes a second that all threads can read from memory."""
    x = np.ones(2**16 if tiny else 2**26)
    return x.nbytes / best_time(lambda: x @ x, 10)


@functools.cache
def flop_rate(tiny):
    """Double-precision operations a second in a large matrix product, which is near the peak."""
    n = 64 if tiny else 2000
    a, b = np.ones((2, n, n))
    return 2 * n**3 / best_time(lambda: a @ b, 10)


def instruction_set():
    """That of our kernels."""
    return wellposed._core.variant


def kernels():
    """Ours and the peers', which a fair race needs to be of one instruction set."""
    blas = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    return f"ours {instruction_set()}, BLAS {' and '.join(sorted(blas)) or 'unknown'}"


class Work(NamedTuple):
    """The least arithmetic and memory traffic that a task needs."""

    flops: float = 0
    traffic: float = 0

    def limit(self, tiny):
        """The least time, and the resource that sets it."""
        return max(
            (self.flops / flop_rate(tiny), "FMA"), (self.traffic / bandwidth(tiny), "memory")
        )


def transform_work(length, itemsize=8):
    """Two real transforms and a product, at the usual count of 2.5 n log₂ n each."""
    return Work(length * (5 * np.log2(length) + 3) * itemsize / 8)


def resident_memory(field="VmRSS"):
    """In bytes. Linux only."""
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def peak_memory(function):
    """The result, its time, and the most bytes that it held above the level before."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or else freed pages would be reused without being counted
    Path("/proc/self/clear_refs").write_text("5")
    before, start = resident_memory(), time.perf_counter()
    result = function()
    return result, time.perf_counter() - start, resident_memory("VmHWM") - before


def in_fresh_process(function, *arguments):
    """For a small peak of memory, to which the gaps left in the heap by earlier jobs would add."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
