"""Time and peak memory as problems grow. Memory is counted in vectors as long as x or b."""

import sys
import warnings

import numpy as np
import pytest
import scipy.sparse

import distributions
import wellposed as wp
from machine import best_time, peak_memory
from report import TABLES, duration

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
rng = np.random.default_rng(0)
MOST_VECTORS = 10  # eight, and one for each of two threads


def toeplitz(n):
    return wp.operators.Toeplitz(*rng.standard_normal((2, n)))


def blur(pixels):
    return wp.operators.Convolution(rng.random((31, 31)), (round(pixels**0.5),) * 2)


def beam(pixels):
    return wp.operators.ParallelBeam(round(pixels**0.5), 180)


def diagonal(n):
    return scipy.sparse.diags_array([1, 0.9], offsets=[0, 1], shape=(n, n), format="csr")


def vectors_held(method, A, steps=4):
    b = rng.standard_normal(A.shape[0])
    method(A, b, 1)  # an operator keeps its work space, which is not the method's
    return peak_memory(lambda: method(A, b, steps))[2] / (8 * max(A.shape))


def dense(entries):
    return rng.standard_normal((round(entries**0.5),) * 2)


@pytest.mark.parametrize(
    ("method", "make", "usual"),
    [
        (wp.cgls, toeplitz, 65536),
        (wp.cgls, blur, 2048**2 // 10),
        (wp.landweber, blur, 512**2),
        (wp.cgls, dense, 4000**2),
        (wp.cgls, beam, 512**2 // 10),
        (wp.sirt, beam, 512**2 // 10),
        (wp.art, beam, 512**2 // 10),
    ],
)
def test_ten_times_the_size(size, method, make, usual):
    times = []
    for factor in (1, 10):
        A = make(factor * size(usual, 400))
        b = rng.standard_normal(A.shape[0])
        # So many steps that the set-up hardly counts, and nothing need be subtracted.
        steps = size(20, 2)
        times.append(best_time(lambda A=A, b=b, k=steps: method(A, b, k), 3) / steps)
    memory = vectors_held(method, A)
    if size(True, False):  # a tiny vector is lost among the allocator's pages
        assert memory <= MOST_VECTORS
    TABLES["step", "unknowns", "time", "at ten times the size", "growth", "vectors"].append(
        (
            f"{method.__name__}, {make.__name__}",
            f"{A.shape[1]:,}",
            *map(duration, times),
            f"{times[1] / times[0]:.1f}×",
            f"{memory:.1f}",
        )
    )


@pytest.mark.parametrize(
    ("method", "make"),
    [(wp.cgls, toeplitz), (wp.landweber, blur), (wp.sirt, diagonal), (wp.art, diagonal)],
)
def test_memory_does_not_grow_with_the_steps(method, make):
    """At any size of the run, with vectors of 8 MiB beside which the rest does not count."""
    assert 2 <= vectors_held(method, make(2**20), steps=12) <= MOST_VECTORS


def record(name, function, vector):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wp.RegularizationWarning)
        result, seconds, memory = peak_memory(function)
    TABLES["work", "time", "peak memory", "vectors"].append(
        (name, duration(seconds), f"{memory / 2**20:.0f} MiB", f"{memory / vector.nbytes:.1f}")
    )
    return result


@pytest.mark.parametrize("psf", ["gaussian", "motion"])
def test_deblur(size, psf):
    problem = wp.problems.blur(n := size(2048, 64), psf)
    b = wp.problems.add_noise(problem.b, 0.01, seed=0)
    x = record(f"`solve`, {n}² image, {psf} blur", lambda: wp.solve(problem.A, b).x, b)
    assert np.linalg.norm(x - problem.x) < np.linalg.norm(b - problem.x)


def test_tomography(size):
    problem = wp.problems.tomography(n := size(512, 64))
    A, b = beam(n * n), wp.problems.add_noise(problem.b, 0.01, seed=0)
    name = f"`solve`, {n}² CT, 180 angles"
    x = record(name, lambda: wp.solve(A, b).x, problem.x)
    assert np.linalg.norm(x - problem.x) < 0.3 * np.linalg.norm(problem.x)


def test_toeplitz_operator(size):
    c, r, x = rng.standard_normal((3, n := size(10 * 2**20, 1000)))
    record(f"Toeplitz operator and product, n = {n:,}", lambda: wp.operators.Toeplitz(c, r) @ x, x)


def test_non_negative_batch(size):
    A = distributions.DEVELOPMENT["exponentials"]
    B = A[:, [20]] + A[:, [40]] + 0.01 * rng.standard_normal((len(A), count := size(10**6, 100)))
    name = f"{count:,} non-negative fits (a vector is the whole of x)"
    record(name, lambda: wp.solve(A, B, bounds=(0, None)), np.broadcast_to(0.0, (60, count)))


def test_low_rank_and_batch(size):
    problem = wp.problems.shaw(n := size(6300, 140))
    record(f"low-rank factorization, n = {n}", lambda: wp.factorize(problem.A), problem.x)
    F, B = wp.factorize(wp.problems.deriv2(256).A), rng.random((256, count := size(10**5, 100)))
    record(
        f"{count:,} b with GCV (a vector is the whole batch)", lambda: wp.solve(F, B, rule="gcv"), B
    )
