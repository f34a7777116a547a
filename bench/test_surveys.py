"""Magnetics from the stations to x, with λ chosen, beside SimPEG."""

import os
import sys
import time

import numpy as np
import pytest

import surveys
from machine import best_time, peak_memory
from report import TABLES, duration, target_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
HEADINGS = ("survey", "ours", "peak memory", "at most", "SimPEG", "ratio", "target")


def record(name, survey, most_memory, target=None, target_chi=None):
    """Without a `target_chi`, SimPEG is not run. Returns our x."""
    solution, _, memory = peak_memory(survey.solve)
    ours, theirs = best_time(survey.solve, 2), None
    if target_chi:
        from simpeg_peer import invert

        invert(surveys.block(4, 2), 1)  # compiles its kernels
        start = time.perf_counter()
        invert(survey, target_chi)
        theirs = time.perf_counter() - start
    beside = ("", "", "")
    if theirs:
        beside = (duration(theirs), f"{theirs / ours:.1f}×", target_for(theirs / ours, target))
    held = f"{memory / 2**20:.0f} MiB"
    TABLES[HEADINGS].append((name, duration(ours), held, f"{most_memory} MiB", *beside))
    return solution.x


@pytest.mark.skipif("WELLPOSED_SHARED" not in os.environ, reason="needs the measured surveys")
def test_raglan(size):
    survey = surveys.raglan()
    survey = survey.part(np.arange(0, len(survey.std), size(1, 16)))
    x = record("Raglan, x ≥ 0", survey, 400, 3, size(survey.chi(survey.reference), None))
    assert surveys.correlation(x, survey.reference) > size(0.8, 0)


def test_grid(size):
    survey = surveys.block(n := size(64, 8), n // 4)
    x = record(f"{n}² stations over {n}² × {n // 4} cells, x ≥ 0", survey, 150, 60, 1)
    assert survey.chi(x) < size(1.2, 3)


def test_large_grid(size):
    survey = surveys.block(n := size(256, 32), n // 4)._replace(bounds=None)
    x = record(f"{n}² stations over {n}² × {n // 4} cells", survey, 600)
    assert survey.chi(x) < 1.2
