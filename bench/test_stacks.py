"""A matrix or weights for each b, beside batched NumPy and SciPy."""

import dataclasses
import sys

import numpy as np
import pytest
import scipy.optimize
from threadpoolctl import threadpool_limits

import machine
import stack_peers
import wellposed as wp
from report import TABLES, duration, target_for

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

SHAPES = [(6, 32), (16, 16), (32, 24), (64, 48)]
HEADINGS = ("work", "peer", "ours, for a problem", "ratio", "target", "on two threads")
#: The peers' time for a problem does not depend on the batch's size, so they get only so many.
FOR_PEERS = 1024
#: Bytes, for a slab and the threads' tiles.
MOST_BESIDE_OUTPUT = 100 * 2**20


def blurs(count, m, n):
    """Gaussian blurs of their own widths, sampled at their own places, with 1% of noise."""
    rng, t = np.random.default_rng(0), (np.arange(n) + 0.5) / n
    A = ((np.arange(m) + rng.random((count, m))) / m)[:, :, None] - t
    A /= rng.uniform(0.04, 0.15, (count, 1, 1))
    A *= A
    A *= -0.5
    np.exp(A, out=A)
    centre, width = rng.uniform(0.3, 0.7, (count, 1)), rng.uniform(0.08, 0.2, (count, 1))
    b = (A @ np.exp(-0.5 * ((t - centre) / width) ** 2)[..., None])[..., 0]
    return A, b + 0.01 * np.sqrt(np.mean(b * b, 1, keepdims=True)) * rng.standard_normal(b.shape)


def gaps(x, expected):
    return np.linalg.norm(x - expected, axis=-1) / np.linalg.norm(expected, axis=-1)


@pytest.fixture
def compare(size):
    """Each side is a function, and the number of problems that it solves."""

    def for_a_problem(ours, theirs, rounds):
        seconds, ratio = machine.in_turns(ours[0], theirs[0], rounds)
        return seconds / ours[1], ratio * ours[1] / theirs[1]

    def run(work, peer, ours, theirs, with_avx512, with_avx2=None):
        with threadpool_limits(1):
            seconds, ratio = for_a_problem(ours, theirs, size(5, 1))
        with threadpool_limits(1, "blas"):  # its threads gain nothing on such small matrices
            with_two = for_a_problem(ours, theirs, size(2, 1))[1]
        target = with_avx512 if machine.instruction_set() == "avx512" else with_avx2 or with_avx512
        TABLES[HEADINGS].append(
            (
                work,
                peer,
                duration(seconds),
                f"{ratio:.1f}×",
                target_for(ratio, target),
                f"{with_two:.1f}×",
            )
        )

    return run


def check_choice(A, b, ours, rule):
    """Our x is the SVD's at our λ. With GCV, our λ is as good as the peer's by that criterion."""
    sound = np.flatnonzero(ours.reliable[: len(b)])
    spectra = stack_peers.Spectra.by_svd(A[sound], b[sound])
    assert gaps(ours.x[sound], spectra.solve(ours.lam[sound])).max() < 1e-6
    if rule == "gcv":
        theirs = stack_peers.gcv(A[sound], b[sound])[1]
        both = spectra.gcv(np.column_stack([ours.lam[sound], theirs]) ** 2)
        # Where GCV falls all the way to a noisy x, we take its next dip.
        assert np.mean(both[:, 0] <= 1.001 * both[:, 1]) > 0.9


@pytest.mark.parametrize("rule", ["gcv", "auto"])
@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_a_stack_with_a_rule(compare, size, m, n, rule):
    A, b = blurs(size(20_000, 100), m, n)
    few = A[:FOR_PEERS], b[:FOR_PEERS]
    check_choice(*few, wp.solve(A, b, rule=rule), rule)
    targets = (8, 6) if rule == "gcv" else (2.5 if m == 6 else 3,)
    compare(
        f"{m} × {n}, {'GCV' if rule == 'gcv' else 'default'}",
        "`eigh` and GCV",
        (lambda: wp.solve(A, b, rule=rule), len(b)),
        (lambda: stack_peers.gcv(*few), len(few[1])),
        *targets,
    )


@pytest.mark.parametrize("rule", ["gcv", "auto"])
def test_own_weights(compare, size, rule):
    problem, rng = wp.problems.shaw(256), np.random.default_rng(0)
    weights = rng.uniform(0.5, 2, (size(20_000, 100), 256))
    b = problem.b + 1e-3 * rng.standard_normal(weights.shape) / weights
    few = weights[:FOR_PEERS], b[:FOR_PEERS]

    def ours():
        return wp.solve(problem.A, b, axis=-1, weights=weights, rule=rule)

    check_choice(few[0][:20, :, None] * problem.A, (few[0] * few[1])[:20], ours(), rule)
    peer = stack_peers.WeightedGcv(problem.A)
    compare(
        f"shaw(256), own weights, {'GCV' if rule == 'gcv' else 'default'}",
        "`eigh` and GCV",
        (ours, len(b)),
        (lambda: peer.solve(*few), len(few[1])),
        3 if rule == "gcv" else 2,
    )


@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_a_stack_at_a_given_lam(compare, size, m, n):
    A, b = blurs(size(20_000, 100), m, n)
    assert gaps(wp.tikhonov(A, b, 0.1).x, stack_peers.normal_equations(A, b, 0.1)).max() < 1e-8
    compare(
        f"{m} × {n}, given λ",
        "normal equations",
        (lambda: wp.tikhonov(A, b, 0.1), len(b)),
        (lambda: stack_peers.normal_equations(A, b, 0.1), len(b)),
        2,
    )


def nnls(A, b, lam):
    n = A.shape[-1]
    stacked, padded = np.vstack([np.empty(A.shape[-2:]), lam * np.eye(n)]), np.zeros(len(b[0]) + n)
    matrices, x = np.broadcast_to(A, (len(b), *A.shape[-2:])), []
    for matrix, data in zip(matrices, b, strict=True):
        stacked[:-n], padded[:-n] = matrix, data
        x.append(scipy.optimize.nnls(stacked, padded)[0])
    return np.array(x)


def test_a_non_negative_stack(compare, size):
    A, b = blurs(size(5000, 50), 40, 40)
    few = A[:300], b[:300]
    assert gaps(wp.tikhonov(*few, 0.1, bounds=(0, None)).x, nnls(*few, 0.1)).max() < 1e-7
    compare(
        "40 × 40, x ≥ 0, given λ",
        "a loop over `nnls`",
        (lambda: wp.tikhonov(A, b, 0.1, bounds=(0, None)), len(b)),
        (lambda: nnls(*few, 0.1), len(few[1])),
        4,
    )


def test_a_non_negative_stream(compare, size):
    rng, times, constants = (
        np.random.default_rng(0),
        0.01 * np.arange(1, 49),
        np.geomspace(0.01, 2, 60),
    )
    A = np.exp(-times[:, None] / constants)
    places = (
        np.log(constants)
        - np.log(rng.uniform((0.015, 0.07), (0.03, 0.12), (size(500, 20), 2)))[..., None]
    )
    x = np.array([0.2, 0.8]) @ np.exp(-0.5 * (places / 0.2) ** 2)
    b = x @ A.T + 0.005 * x.sum(1, keepdims=True) * rng.standard_normal((len(x), 48))
    F = wp.factorize(A)

    def ours():
        return [wp.tikhonov(F, one, 0.1, bounds=(0, None)).x for one in b]

    assert gaps(np.array(ours()), nnls(A, b, 0.1)).max() < 1e-7
    compare(
        "48 × 60, x ≥ 0, one b at a time",
        "`nnls`",
        (ours, len(b)),
        (lambda: nnls(A, b, 0.1), len(b)),
        6,
    )


def test_standard_deviations(compare, size):
    problem = wp.problems.shaw(256)
    B = problem.b[:, None] + 1e-3 * np.random.default_rng(0).standard_normal(
        (256, size(10_000, 100))
    )
    F = wp.factorize(problem.A)
    solution, s, squares = wp.solve(F, B), F.s[:, None], F.V**2

    def ours():
        variances = wp.analysis.covariance(F, solution, diagonal=True)
        return np.sqrt(variances, out=variances)

    def theirs():
        variances = squares @ (solution.noise_std * s / (s**2 + solution.lam**2)) ** 2
        return np.sqrt(variances, out=variances)

    np.testing.assert_allclose(ours(), theirs(), 1e-10)
    compare("shaw(256), standard deviations", "NumPy", (ours, B.shape[1]), (theirs, B.shape[1]), 1)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("is_stack", [True, False], ids=["stack", "own weights"])
def test_the_memory_of_a_million_problems(size, is_stack):
    A, b = blurs(size(10_000, 10), 32, 24)
    if is_stack:
        A, b, options = np.tile(A, (100, 1, 1, 1)), np.tile(b, (100, 1, 1)), {}
    else:
        A, b = A[0], np.tile(b[0, :, None], (100, 1, len(b)))
        options = {"axis": 1, "weights": np.random.default_rng(0).uniform(0.5, 2, b.shape)}
    solution, seconds, memory = machine.peak_memory(lambda: wp.solve(A, b, **options))
    fields = (getattr(solution, field.name) for field in dataclasses.fields(solution))
    output = sum(getattr(values, "nbytes", 0) for values in fields)
    assert memory <= output + MOST_BESIDE_OUTPUT
    work = "a matrix for each" if is_stack else "own weights, data on the middle axis"
    TABLES["32 × 24, default", "problems", "time", "output", "held beside it"].append(
        (
            work,
            f"{solution.lam.size:,}",
            duration(seconds),
            *(f"{part / 2**20:.0f} MiB" for part in (output, memory - output)),
        )
    )
