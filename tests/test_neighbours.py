"""Operators and arrays of other libraries, and ours in their hands."""

from functools import partial

import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import assert_close, noisy, random, stacked_tikhonov
from wellposed._cli.sparse_arrays import read_with
from wellposed.operators import Kronecker, Mask, Toeplitz

pylops = pytest.importorskip("pylops")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pylops")


@pytest.mark.parametrize("method", ["auto", "cgls", "hybrid", "lstsq"])
def test_an_operator_that_is_linear_only_over_the_reals(method, rng):
    F, x = pylops.signalprocessing.FFT(32, real=True), random(rng, 32)
    assert wp.operators.check_adjoint(F) < 1e-14
    solution = wp.solve(F, F @ x, method=method)
    assert solution.x.dtype == float
    assert_close(solution.x, x, 1e-6)
    assert_close(wp.solve(Mask(np.ones(17)) @ F, F @ x, method=method).x, x, 1e-6)


def test_products_with_such_an_operator_have_a_real_x_too(rng):
    F, T = pylops.signalprocessing.FFT(32, real=True), Toeplitz(np.r_[1, 0.3, np.zeros(30)])
    product = Toeplitz(np.r_[1, 0.2, np.zeros(15)]) @ F @ T
    for A, x in (product, random(rng, 32)), (Kronecker(F, np.tri(3)), random(rng, (32, 3))):
        found = wp.solve(A, A @ x, lam=0).x
        assert found.dtype == float
        assert_close(found, x)


def test_such_an_operator_as_the_penalty_or_the_weights(rng):
    F, A, b = pylops.signalprocessing.FFT(8, real=True), random(rng, (8, 8)), random(rng, 8)
    matrix = np.column_stack([F @ unit for unit in np.eye(8)])
    parts = np.vstack([matrix.real, matrix.imag])
    assert_close(wp.tikhonov(A, b, 0.5, L=F).x, stacked_tikhonov(A, b, 0.5, parts))
    assert_close(wp.tikhonov(A, b, 0.5, weights=F).x, stacked_tikhonov(parts @ A, parts @ b, 0.5))
    for refused in partial(wp.factorize, A, F), partial(wp.factorize, A, weights=F):
        with pytest.raises(TypeError, match="only over the real"):
            refused()
    with pytest.raises(TypeError, match="only over the real"):
        wp.gsvd(A, F)


def test_such_an_operator_with_a_lazy_batch(rng):
    da = pytest.importorskip("dask.array")
    F, X = pylops.signalprocessing.FFT(8, real=True), random(rng, (8, 4))
    lazy = wp.solve(F, da.from_array(F @ X, chunks=2), lam=0).x
    assert lazy.dtype == float
    assert_close(lazy.compute(), X)


def test_such_an_operator_is_refused_where_x_could_be_complex(rng):
    with pytest.raises(TypeError, match="only over the real"):
        wp.cgls(pylops.Conj(8, dtype="complex128"), random(rng, 8, complex), 3)
    with pytest.raises(TypeError, match="only over the real"):
        wp.factorize(pylops.signalprocessing.FFT(32, real=True))


def test_image_in_and_image_out(rng):
    A, x = pylops.Smoothing2D((3, 3), (8, 9)), random(rng, (8, 9))
    flat = wp.tikhonov(A, (A @ x).ravel(), 0.1).x
    assert flat.shape == (72,)
    assert_close(wp.tikhonov(A, A @ x, 0.1).x, flat.reshape(8, 9))


@pytest.mark.parametrize(
    "wrap", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, aslinearoperator, pylops.MatrixMult]
)
def test_products_with_ours(wrap, rng):
    T, M = Toeplitz(random(rng, 6)), random(rng, (6, 6))
    assert_close((T @ wrap(M)).toarray(), T.toarray() @ M)
    if scipy.sparse.issparse(wrap(M)):
        assert_close((wrap(M) @ T).toarray(), M @ T.toarray())


def test_ours_in_other_solvers():
    T, b = Toeplitz([3, 1, 0.5, 0, 0, 0]), np.array([4.0, -2, 1, 5, -3, 2])
    wrapped = aslinearoperator(T)
    bounded = scipy.optimize.lsq_linear(wrapped, b, (0, np.inf), tol=1e-14, lsmr_tol=1e-12).x
    assert_close(bounded, wp.tikhonov(T, b, 0, bounds=(0, None)).x, 1e-5)
    sparse = pylops.fista(pylops.aslinearoperator(wrapped), b, niter=500, eps=1.0, tol=0)[0]
    assert_close(sparse, wp.l1(T, b, 0.5).x, 1e-5)


def test_a_sparse_matrix_from_loadmat(tmp_path, rng):
    M, b = random(rng, (5, 7)), random(rng, 7)
    scipy.io.savemat(tmp_path / "a.mat", {"A": scipy.sparse.csc_array(M)})
    loaded = read_with(scipy.io.loadmat, tmp_path / "a.mat")["A"]
    assert_close(wp.cgls(loaded.T, b, 3).x, wp.cgls(M.T, b, 3).x)


@pytest.mark.parametrize("kind", ["dask", "CCDData", "Masked"])
@pytest.mark.parametrize("method", [wp.solve, wp.tsvd])
def test_masks_of_other_kinds(kind, method):
    A, b = noisy(wp.problems.gravity(30))
    gaps = np.arange(30) % 7 == 3
    spoilt = np.where(gaps, 1e9, b)
    if kind == "dask":
        data = pytest.importorskip("dask.array").ma.masked_array(spoilt, gaps)
    elif kind == "CCDData":
        data = pytest.importorskip("astropy.nddata").CCDData(spoilt, unit="adu", mask=gaps)
    else:
        data = pytest.importorskip("astropy.utils.masked").Masked(spoilt, mask=gaps)
    assert_close(method(A, data).x, method(A, np.ma.array(b, mask=gaps)).x)


def test_a_dask_task_keeps_the_blas_to_one_thread():
    da, threadpoolctl = pytest.importorskip("dask.array"), pytest.importorskip("threadpoolctl")

    def counts():
        return {
            pool["num_threads"]
            for pool in threadpoolctl.threadpool_info()
            if pool["user_api"] == "blas"
        }

    seen, before = set(), counts()
    lazy = wp.solve(
        np.eye(3),
        da.ones((3, 40), chunks=(3, 1)),
        method="cgls",
        k=1,
        callback=lambda x: seen.update(counts()),
    )
    lazy.x.compute(scheduler="threads", num_workers=4)
    assert 1 in seen
    assert counts() == before
