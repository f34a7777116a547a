"""What every operator must do."""

import pickle

import numpy as np
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, lsqr

import wellposed as wp
from helpers import SCALARS, assert_close, random, stacked_tikhonov
from wellposed import operators as op

rng = np.random.default_rng(0)
KEEP = rng.random((6, 5)) < 0.7
BLUR = op.Convolution(random(rng, (3, 2)), (6, 5))
OPERATORS = {
    "toeplitz": op.Toeplitz(random(rng, 9), random(rng, 7)),
    "circulant": op.Circulant(random(rng, 8)),
    "convolution": BLUR,
    "kronecker": op.Kronecker(random(rng, (5, 4)), op.Toeplitz(random(rng, 6))),
    "mask": op.Mask(KEEP),
    "masked blur": op.Mask(KEEP) @ BLUR,
    "beam": op.ParallelBeam(6, 7),
    "traced beam": op.ParallelBeam(6, 7, stored=False),
    "gradient": op.difference((4, 5)),
    "product": BLUR.H @ BLUR,
}


@pytest.fixture(params=OPERATORS)
def A(request):
    return OPERATORS[request.param]


def test_adjoint_batch_and_pickle(A, rng):
    dense, X, Y = A.toarray(), random(rng, (A.shape[1], 9)), random(rng, (A.shape[0], 9), complex)
    assert op.check_adjoint(A) < 1e-14
    assert_close(pickle.loads(pickle.dumps(A)).matvec(X), dense @ X)
    assert_close(A.rmatvec(Y), dense.T @ Y)


def test_inside_other_libraries(A, rng):
    b = random(rng, A.shape[0])
    expected = stacked_tikhonov(A.toarray(), b, 0.5)
    assert_close(lsqr(A, b, damp=0.5, atol=1e-13, btol=1e-13, iter_lim=500)[0], expected)
    theirs = pylops.aslinearoperator(A)
    assert_close(pylops.cgls(theirs, b, niter=200, damp=0.5, tol=1e-28)[0], expected, 1e-8)
    assert_close(pylops.cgls(A, b, niter=200, damp=0.5, tol=1e-28)[0], expected, 1e-8)


@pytest.mark.parametrize("method", [wp.cgls, wp.hybrid, wp.landweber, wp.sirt, wp.art])
def test_other_libraries_inside_ours(method, rng):
    dense = random(rng, (12, 8))
    b = wp.problems.add_noise(dense.sum(axis=1), 0.01, seed=0)
    for theirs in (pylops.MatrixMult(dense), aslinearoperator(dense)):
        assert_close(method(theirs, b, 4).x, method(dense, b, 4).x, 1e-8)


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("shapes", [((3, 4), (5, 2)), ((1, 1), (2, 3)), ((40, 300), (130, 27))])
def test_kronecker(rng, shapes, dtype):
    A, B = (random(rng, shape, dtype) for shape in shapes)
    X, tolerance = random(rng, (A.shape[1], B.shape[1]), dtype), 50 * np.finfo(dtype).eps
    for K in (op.Kronecker(A, np.asfortranarray(B)), op.Kronecker(scipy.sparse.csr_array(A), B)):
        assert_close(K @ X, A @ X @ B.T, tolerance)
        assert op.check_adjoint(K) < tolerance
    if X.size < 100:
        assert_close(K.toarray(), np.kron(A, B), tolerance)


def test_mask(rng):
    x = random(rng, KEEP.shape)
    assert np.array_equal(op.Mask(KEEP) @ x, x[KEEP])
    assert np.array_equal(op.Mask(KEEP).T @ x[KEEP], x * KEEP)
    A = OPERATORS["masked blur"]
    gappy = np.where(KEEP, x, np.nan)
    assert np.array_equal(wp.tikhonov(A, gappy, 0.1).x, wp.tikhonov(A, x[KEEP], 0.1).x)
    assert_close(wp.tikhonov(BLUR, gappy, 0.1, weights=KEEP).x, wp.tikhonov(A, gappy, 0.1).x)
    with pytest.raises(ValueError, match="True and False"):
        op.Mask([0, 2, 5])
