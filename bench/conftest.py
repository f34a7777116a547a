"""Times wellposed beside its peers, and prints one table of ratios."""

import statistics
import time
from dataclasses import dataclass

import numpy as np
import pytest

ROUNDS = 7
# NumPy's and SciPy's BLAS threads spin for a while after each call, and would slow the next
# contender.
PAUSE = 0.25


@dataclass
class Result:
    row: int | str
    work: str
    peer: str
    target: float | None
    ours: float
    theirs: float | None


RESULTS = []


def pytest_addoption(parser):
    parser.addoption("--tiny", action="store_true", help="check the benchmark at tiny sizes")


@pytest.fixture(scope="session")
def size(request):
    """size(usual, tiny) is the one to use in this run."""
    return lambda usual, tiny: tiny if request.config.getoption("tiny") else usual


def repeated(function, least_time):
    """A function that calls `function` for about `least_time`, and how many calls that is."""
    start = time.perf_counter()
    function()
    calls = max(1, int(least_time / (time.perf_counter() - start)))

    def run():
        for _ in range(calls):
            function()

    return run, calls


@pytest.fixture
def race(benchmark, size):
    """Times `ours` and each peer in turn, after checking that all give the same answer.

    `peers` maps a name to (function, target ratio); the function is None if the peer is missing.
    Times are medians over the rounds, divided by `steps`.
    """

    def run(row, work, ours, peers, *, steps=1, tolerance=1e-6):
        answer = ours()
        present = {name: function for name, (function, _) in peers.items() if function}
        for name, function in present.items():
            gap = np.linalg.norm(np.ravel(function()) - np.ravel(answer)) / np.linalg.norm(answer)
            assert gap <= tolerance, f"{name} gives another answer"

        pause, least_time = size(PAUSE, 0), size(0.15, 0)
        loops = {name: repeated(function, least_time) for name, function in present.items()}
        times = {name: [] for name in present}

        def time_peers():
            for name, (loop, calls) in loops.items():
                time.sleep(pause)
                start = time.perf_counter()
                loop()
                times[name].append((time.perf_counter() - start) / calls / steps)
            time.sleep(pause)

        loop, calls = repeated(ours, least_time)
        benchmark.pedantic(loop, setup=time_peers, rounds=size(ROUNDS, 1))
        our_time = benchmark.stats["median"] / calls / steps
        medians = {name: statistics.median(values) for name, values in times.items()}
        benchmark.extra_info.update(wellposed=our_time, **medians)
        for name, (_, target) in peers.items():
            RESULTS.append(Result(row, work, name, target, our_time, medians.get(name)))

    return run


def duration(seconds):
    unit, scale = ("µs", 1e6) if seconds < 1e-3 else ("ms", 1e3) if seconds < 1 else ("s", 1)
    return f"{seconds * scale:.3g} {unit}"


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    terminalreporter.section("the peer's time over ours")
    write("| row | work | ours | peer | its time | ratio | target |")
    write("| --- " * 7 + "|")
    for r in sorted(RESULTS, key=lambda r: r.row or 99):
        theirs = f"{duration(r.theirs)} | {r.theirs / r.ours:.1f}×" if r.theirs else "missing | "
        target = f"{r.target:g}×" if r.target else ""
        write(f"| {r.row} | {r.work} | {duration(r.ours)} | {r.peer} | {theirs} | {target} |")
