import pickle

import numpy as np
import pytest

import wellposed as wp
from helpers import DOUBLES, assert_close, ill_posed, random, with_spectrum


def assert_is_svd(F, A, tolerance=1e-13):
    assert_close((F.U * F.s) @ F.V.conj().T, A, tolerance)
    for Q in (F.U, F.V):
        assert_close(Q.conj().T @ Q, np.eye(len(F.s)), 1e-13)
    assert_close(F.s, np.linalg.svd(A, compute_uv=False)[: len(F.s)], tolerance)


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (40, 25), (25, 40), (150, 140)])
def test_full_rank(rng, shape, order, dtype):
    A = np.array(random(rng, shape, dtype), order=order)
    F = wp.factorize(A)
    assert (F.shape, F.rank) == (shape, min(shape))
    assert_is_svd(F, A)


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", [(300, 300), (500, 200), (200, 500)])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_low_rank(rng, shape, dtype, scale):
    A = scale * with_spectrum(rng, shape, np.logspace(0, -9, 37), dtype)
    F = wp.factorize(A)
    assert F.rank == len(F.s) == 37
    assert_is_svd(F, A)
    again = wp.factorize(A)
    assert all(np.array_equal(getattr(F, name), getattr(again, name)) for name in "UsV")


@pytest.mark.parametrize("dtype", DOUBLES)
def test_hermitian_indefinite(rng, dtype):
    A = random(rng, (70, 70), dtype)
    A = A + A.conj().T
    assert_is_svd(wp.factorize(A), A)
    A[69, 0] += 1e-9
    assert_is_svd(wp.factorize(A), A)


def test_full_keeps_every_triplet():
    problem = wp.problems.shaw(200)
    short, full = wp.factorize(problem.A), wp.factorize(problem.A, full=True)
    assert len(short.s) == short.rank == full.rank < 25
    assert full.U.shape == full.V.shape == (200, 200)
    assert_is_svd(full, problem.A)
    assert_close(wp.tikhonov(full, problem.b, 1e-3).x, wp.tikhonov(short, problem.b, 1e-3).x)


@pytest.mark.parametrize("n", [60, 400])
def test_single_precision_lowers_the_rank(n):
    A = wp.problems.shaw(n).A
    F = wp.factorize(A.astype(np.float32))
    assert F.U.dtype == np.float64
    assert 10 <= F.rank <= 14 < wp.factorize(A).rank


@pytest.mark.parametrize("n", [3, 100, 700])
def test_constant_and_zero_matrices(n):
    assert wp.factorize(np.full((n, n + 1), 0.1)).rank == 1
    assert wp.factorize(np.full((n, n), 0.1), full=True).rank == 1
    assert wp.factorize(np.zeros((n, n))).rank == 0


def test_is_immutable_and_picklable(rng):
    A, b = ill_posed(rng, (20, 12))
    weights = rng.uniform(1, 2, 20)
    expected = wp.tikhonov(A, b, 0.01, weights=weights).x
    F = wp.factorize(A, weights=weights)
    A[:], weights[:] = 0, 0
    for copy in (F, pickle.loads(pickle.dumps(F))):
        assert_close(wp.tikhonov(copy, b, 0.01).x, expected)
        with pytest.raises(ValueError, match="read-only"):
            copy.s[0] = 1


@pytest.mark.parametrize("n", [2, 3, 40, 41])
def test_toeplitz(rng, n):
    c, r = random(rng, n), random(rng, n)
    for A in (
        wp.operators.Toeplitz(c, r),
        wp.operators.Toeplitz(c),
        wp.operators.Toeplitz(c + 1j * r, r),
    ):
        assert_is_svd(wp.factorize(A), A.toarray())
    V = wp.factorize(wp.operators.Toeplitz(c)).V
    assert np.array_equal(abs(V), abs(V[::-1]))


def test_known_toeplitz_values():
    assert_close(wp.factorize(wp.operators.Toeplitz([0, 1, 2])).s, [1 + 3**0.5, 2, 3**0.5 - 1])
