"""Magnetics from the stations to x, with λ chosen, beside SimPEG."""

import os
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import surveys
from machine import best_time, in_turns, peak_memory
from report import TABLES, duration, target_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
HEADINGS = (
    "survey",
    "ours",
    "SimPEG",
    "ratio",
    "target",
    "on two threads",
    "peak memory",
    "at most",
)


def beside_simpeg(survey, target_chi, rounds):
    """Our time, and SimPEG's over it."""
    from simpeg_peer import invert

    invert(surveys.block(4, 2), 1)  # compiles its kernels
    return in_turns(survey.solve, lambda: invert(survey, target_chi), rounds, repeats=1)


def record(name, survey, most_memory, target=None, target_chi=None, rounds=1):
    """The times are on one thread. Without a `target_chi`, SimPEG is not run. Returns our x."""
    solution, _, memory = peak_memory(survey.solve)
    if target_chi:
        import numba

        with_two = beside_simpeg(survey, target_chi, rounds)[1]
        threads = numba.get_num_threads()
        numba.set_num_threads(1)
        with threadpool_limits(1):
            ours, ratio = beside_simpeg(survey, target_chi, rounds)
        numba.set_num_threads(threads)
        beside = (
            duration(ratio * ours),
            f"{ratio:.1f}×",
            target_for(ratio, target),
            f"{with_two:.1f}×",
        )
    else:
        with threadpool_limits(1):
            ours = best_time(survey.solve, 2)
        beside = ("", "", "", duration(best_time(survey.solve, 2)))
    held = f"{memory / 2**20:.0f} MiB"
    TABLES[HEADINGS].append((name, duration(ours), *beside, held, f"{most_memory} MiB"))
    return solution.x


@pytest.mark.skipif("WELLPOSED_SHARED" not in os.environ, reason="needs the measured surveys")
def test_raglan(size):
    survey = surveys.raglan()
    survey = survey.part(np.arange(0, len(survey.std), size(1, 16)))
    x = record("Raglan, x ≥ 0", survey, 400, 3, size(survey.chi(survey.reference), None), 3)
    assert surveys.correlation(x, survey.reference) > size(0.8, 0)


def test_grid(size):
    survey = surveys.block(n := size(64, 8), n // 4)
    x = record(f"{n}² stations over {n}² × {n // 4} cells, x ≥ 0", survey, 150, 60, 1)
    assert survey.chi(x) < size(1.2, 3)


def test_large_grid(size):
    survey = surveys.block(n := size(256, 32), n // 4)._replace(bounds=None)
    x = record(f"{n}² stations over {n}² × {n // 4} cells", survey, 600)
    assert survey.chi(x) < 1.2
