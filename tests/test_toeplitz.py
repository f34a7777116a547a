import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg

from helpers import SCALARS, assert_close, random
from wellposed.operators import Circulant, Toeplitz, check_adjoint


def ulps(dtype, n):
    return np.finfo(dtype).eps * (2 + np.log2(n))


def assert_acts_like(A, dense, rng):
    m, n = dense.shape
    exact = dense.astype(np.clongdouble if dense.dtype.kind == "c" else np.longdouble)
    for operator, matrix in ((A, exact), (A.H, exact.conj().T), (A.T, exact.T)):
        x = random(rng, (matrix.shape[1], 3), dense.dtype)
        y = operator @ x
        assert y.dtype == dense.dtype
        assert_close(y, (matrix @ x).astype(np.complex128), ulps(dense.dtype, m + n))


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.slow
def test_every_length_up_to_300(rng, dtype):
    for n in range(1, 301):
        c, r = random(rng, n, dtype), random(rng, rng.integers(1, 301), dtype)
        assert_acts_like(Toeplitz(c, r), scipy.linalg.toeplitz(c, r), rng)
        assert_acts_like(Toeplitz(c), scipy.linalg.toeplitz(c), rng)
        assert_acts_like(Circulant(c), scipy.linalg.circulant(c), rng)


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize(
    ("m", "n"), [(4097, 4097), (100_003, 100_003), (65_537, 11), (30_375, 78_125), (2**18, 2**18)]
)
def test_large_awkward_lengths(rng, m, n, dtype):
    c, r, x, u = (random(rng, size, dtype) for size in (m, n, n, m))
    diagonals = np.r_[r[:0:-1], c].astype(np.clongdouble)
    A = Toeplitz(c, r)
    rows, columns = (
        np.r_[0, m - 1, rng.integers(m, size=20)],
        np.r_[0, n - 1, rng.integers(n, size=20)],
    )
    expected = [diagonals[i : i + n] @ x[::-1] for i in rows]
    assert_close((A @ x)[rows], np.complex128(expected), ulps(dtype, m + n))
    expected = [diagonals[n - 1 - j : n - 1 - j + m].conj() @ u for j in columns]
    assert_close((A.H @ u)[columns], np.complex128(expected), ulps(dtype, m + n))


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize(("below", "above"), [(1, 1), (3, 0), (0, 4), (5, 9), (200, 2)])
def test_bands(rng, below, above, dtype):
    c, r = np.zeros(500, dtype), np.zeros(431, dtype)
    c[:below], r[:above] = random(rng, below, dtype), random(rng, above, dtype)
    assert_acts_like(Toeplitz(c, r), scipy.linalg.toeplitz(c, r), rng)
    c[-2:] = 1
    assert_acts_like(Circulant(c), scipy.linalg.circulant(c), rng)


def test_zero_matrix():
    assert np.array_equal(Toeplitz(np.zeros(300)) @ np.ones(300), np.zeros(300))


def test_operator_protocol(rng):
    c, r, d = random(rng, 90), random(rng, 70), random(rng, 70, complex)
    A, dense = Toeplitz(c, r), scipy.linalg.toeplitz(c, r)
    c[:] = 0
    x = random(rng, 70, complex)
    assert (A.shape, A.dtype) == ((90, 70), np.float64)
    assert np.array_equal(A.toarray(), dense)
    assert_close(A @ x, dense @ x)
    assert_close(x @ A.T, dense @ x)
    assert_close((A @ Circulant(d)).H.toarray(), (dense @ scipy.linalg.circulant(d)).conj().T)
    assert_close(pickle.loads(pickle.dumps(A)) @ x, dense @ x)
    assert_close(scipy.sparse.linalg.aslinearoperator(A).H @ np.eye(90), dense.T)
    assert check_adjoint(A @ Circulant(d)) < 1e-14


@pytest.mark.parametrize("order", "CF")
def test_batches_and_threads(rng, order):
    A = Toeplitz(random(rng, 3000), random(rng, 2000))
    X = np.array(random(rng, (2000, 37)), order=order)
    with ThreadPoolExecutor(8) as pool:
        assert np.array_equal(np.transpose(list(pool.map(A.matvec, X.T))), A @ X)


def test_later_products_check_their_input_like_the_first(rng):
    c, x = random(rng, (2, 8))
    A = Toeplitz(c)
    expected = A @ x
    for form in (x, np.repeat(x, 2)[::2], x.astype(">f8")):
        assert np.array_equal(A @ form, expected)
    with pytest.raises(ValueError, match=r"x\[0\] is nan"):
        A @ (x * np.nan)
    with pytest.raises(ValueError, match="shape"):
        A @ x[1:]
