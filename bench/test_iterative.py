import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr

import peers
import wellposed as wp
from machine import Work, transform_work


@pytest.fixture
def steps(size):
    """On a tiny problem, rounding errors soon set the contenders' iterates apart."""
    return size(20, 4)


def scipy_lsqr(shape, dtype, apply, adjoint, b, steps):
    operator = LinearOperator(shape, apply, adjoint, dtype=dtype)
    return lambda: lsqr(operator, b, atol=0, btol=0, conlim=0, iter_lim=steps)[0]


def one_pass(A):
    return Work(4 * A.nnz, A.data.nbytes + A.indices.nbytes)


@pytest.fixture(scope="module")
def ct(size):
    problem = wp.problems.tomography(size(256, 20), size(180, 30))
    return problem, problem.A.tocsr()


def test_toeplitz_cgls(race, size, precision, steps):
    n = size(65536, 256)
    c, r, b = np.random.default_rng(0).standard_normal((3, n), precision.dtype)
    A, products = wp.operators.Toeplitz(c, r), peers.fft_toeplitz(c, r, 2 * n)
    peer = scipy_lsqr((n, n), b.dtype, *products, b, steps)
    race(
        f"CGLS step, Toeplitz, n = {n}{precision.label}",
        lambda: wp.cgls(A, b, steps).x,
        {
            "SciPy lsqr": (peer, precision.target(3)),
            "CGLS in NumPy": (lambda: peers.numpy_cgls(*products, b, steps), None),
        },
        steps=steps,
        tolerance=1e-3,
        needs=Work(2 * transform_work(2 * n, b.itemsize).flops),
    )


def test_sparse_cgls(race, ct, precision, steps):
    (problem, matrix), pylops = ct, peers.optional("pylops")
    A, b = matrix.astype(precision.dtype), problem.b.ravel().astype(precision.dtype)
    transposed = A.T.tocsr()
    theirs = pylops and pylops.MatrixMult(A, dtype=A.dtype)
    race(
        f"CGLS step, CT matrix{precision.label}",
        lambda: wp.cgls(A, b, steps).x,
        {
            "SciPy lsqr": (
                scipy_lsqr(A.shape, A.dtype, A.dot, A.T.dot, b, steps),
                precision.target(1.8),
            ),
            "CGLS in NumPy, with Aᵀ stored too": (
                lambda: peers.numpy_cgls(A.dot, transposed.dot, b, steps),
                None,
            ),
            "PyLops": (
                pylops and (lambda: pylops.cgls(theirs, b, niter=steps, tol=0)[0]),
                precision.target(1.8),
            ),
            "ASTRA": (
                peers.astra_solver("CGLS", len(problem.x), problem.s, problem.b, steps),
                precision.target(5),
            ),
        },
        steps=steps,
        tolerance=3e-2,  # ASTRA works in single precision, which delays the convergence a little
        needs=one_pass(A),
    )


def test_dense_cgls(race, size, precision, steps):
    n, rng = size(4000, 200), np.random.default_rng(0)
    A, b = rng.standard_normal((n, n), precision.dtype), rng.standard_normal(n, precision.dtype)
    race(
        f"CGLS step, dense {n}²{precision.label}",
        lambda: wp.cgls(A, b, steps).x,
        {"NumPy": (lambda: peers.numpy_cgls(A.dot, A.T.dot, b, steps), precision.target(1.4))},
        steps=steps,
        tolerance=1e-3,
        needs=Work(4 * A.size, A.nbytes),
    )


def test_art(race, ct, precision):
    (problem, matrix), sweeps, compiled = ct, 5, peers.numba_art()
    A, b = matrix.astype(precision.dtype), problem.b.ravel().astype(precision.dtype)
    race(
        f"ART sweep, CT matrix{precision.label}",
        lambda: wp.art(A, b, sweeps).x,
        {
            "NumPy row loop": (lambda: peers.numpy_art(A, b, sweeps), precision.target(18)),
            "Numba": (compiled and (lambda: compiled(A, b, sweeps)), precision.target(1.5)),
            "ASTRA": (
                peers.astra_solver("ART", len(problem.x), problem.s, problem.b, sweeps * len(b)),
                precision.target(15),
                3e-2,
            ),
        },
        steps=sweeps,
        tolerance=1e-3,
        needs=one_pass(A),
    )


@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_batched_cgls(race, size, kind):
    rng, steps = np.random.default_rng(0), 8
    if kind == "sparse":
        A = wp.operators.ParallelBeam(size(128, 20), 90).tocsr()
    else:
        A = rng.standard_normal((size(2000, 200),) * 2)
    B = rng.standard_normal((A.shape[0], 64))
    race(
        f"CGLS step for each of 64 columns, {kind}",
        lambda: wp.cgls(A, B, steps).x,
        {"CGLS in NumPy": (lambda: peers.numpy_cgls(A.dot, A.T.dot, B, steps), None)},
        steps=64 * steps,
    )
