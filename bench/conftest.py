"""Times wellposed beside its peers, and prints one table of ratios."""

import statistics
import time
from typing import NamedTuple

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import machine
import peers as peer_code
import report

ROUNDS = 5
# NumPy's and SciPy's BLAS threads spin for a while after each call, and would slow the next
# contender.
PAUSE = 0.2
PATIENCE = 4  # seconds, after which a slow peer sits out the remaining rounds
LONG_CALL = 8  # seconds, from which a peer's first call is its only one


def pytest_addoption(parser):
    parser.addoption("--tiny", action="store_true", help="check the benchmark at tiny sizes")
    parser.addoption("--figure", help="draw the ratios in this file")


@pytest.fixture(scope="session")
def size(request):
    """size(usual, tiny) is the one to use in this run."""
    return lambda usual, tiny: tiny if request.config.getoption("tiny") else usual


class Precision(NamedTuple):
    dtype: type
    label: str

    def target(self, ratio):
        """Targets are set for double precision."""
        return ratio if self.dtype == np.float64 else None


@pytest.fixture(
    params=[Precision(np.float64, ""), Precision(np.float32, ", float32")], ids=["double", "single"]
)
def precision(request):
    return request.param


def repeated(function, least_time):
    """The result, the time that it took, and (a function that repeats the call for about
    `least_time`, how often).
    """
    start = time.perf_counter()
    result, calls = function(), 1
    first_time = time.perf_counter() - start
    while time.perf_counter() - start < least_time:
        function()
        calls += 1

    def run():
        for _ in range(calls):
            function()

    return result, first_time, (run, calls)


def on_one_thread(loop, calls, seconds):
    """The time of a call that takes so many seconds on two."""
    with threadpool_limits(1), peer_code.one_thread():
        return machine.best_time(loop, 3 if seconds * calls < 0.5 else 1) / calls


@pytest.fixture
def race(benchmark, size):
    """Times `ours` and each peer in turn, after checking that all give the same answer.

    `peers` maps a name to (function, target ratio); the function is None if the peer is missing.
    Times are medians over the rounds, divided by `steps`. `needs` is the Work of one step.
    A peer that solves a slightly different problem may add its own tolerance as a third item.
    A tolerance of None is for a caller that has compared the answers itself.
    """

    def run(work, ours, peers, *, steps=1, tolerance=1e-5, needs=None):
        pause, least_time = size(PAUSE, 0), size(0.15, 0)
        answer, loops, times = ours(), {}, {}
        for name, (function, *_) in peers.items():
            if function:
                result, first_time, loops[name] = repeated(function, least_time)
                times[name] = [first_time / steps] if first_time > LONG_CALL else []
                allowed = (*peers[name], tolerance)[2]
                if allowed is not None:
                    gap = np.linalg.norm(np.ravel(result) - np.ravel(answer))
                    assert gap <= allowed * np.linalg.norm(answer), f"{name} gives another answer"

        def time_peers():
            for name, (loop, calls) in loops.items():
                if sum(times[name]) * calls * steps > PATIENCE:
                    continue
                time.sleep(pause)
                start = time.perf_counter()
                loop()
                times[name].append((time.perf_counter() - start) / calls / steps)
            time.sleep(pause)

        time.sleep(pause)
        loop, calls = repeated(ours, least_time)[2]
        benchmark.pedantic(loop, setup=time_peers, rounds=size(ROUNDS, 1))
        our_time = benchmark.stats["median"] / calls / steps
        medians = {name: statistics.median(values) for name, values in times.items()}
        benchmark.extra_info.update(wellposed=our_time, **medians)
        alone = on_one_thread(loop, calls, our_time * steps) / steps
        limit = needs and needs.limit(size(False, True))
        for name, (_, target, *_) in peers.items():
            theirs = medians.get(name)
            theirs_alone = None
            if theirs and theirs * steps < LONG_CALL:
                time.sleep(pause)
                theirs_alone = on_one_thread(*loops[name], theirs * steps) / steps
            report.RESULTS.append(
                report.Result(work, name, target, our_time, theirs, alone, theirs_alone, limit)
            )

    return run


def pytest_terminal_summary(terminalreporter, config):
    tiny = config.getoption("tiny")
    terminalreporter.section("the peer's time over ours")
    for line in report.markdown():
        terminalreporter.write_line(line)
    terminalreporter.write_line(
        f"Limits: {machine.bandwidth(tiny) / 1e9:.0f} GB/s from memory, "
        f"{machine.flop_rate(tiny) / 1e9:.0f} GFLOP/s in a matrix product."
    )
    terminalreporter.write_line(f"Kernels: {machine.kernels()}.")
    if path := config.getoption("figure"):
        report.draw(path)
