from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, lsqr

import wellposed as wp
from helpers import SCALARS, SHAPES, assert_close, noisy, random

FORMS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "csr": scipy.sparse.csr_array,
    "csc": scipy.sparse.csc_matrix,
    "scipy": aslinearoperator,
    "bare": lambda A: SimpleNamespace(
        shape=A.shape, matvec=A.dot, rmatvec=A.conj().T.dot, dtype=A.dtype
    ),
}


def krylov_solution(A, b, k):
    basis = [A.conj().T @ b]
    for _ in range(k - 1):
        basis.append(A.conj().T @ (A @ np.linalg.qr(np.transpose(basis))[0][:, -1]))
    Q = np.linalg.qr(np.transpose(basis))[0]
    return Q @ np.linalg.lstsq(A @ Q, b, rcond=None)[0]


def kaczmarz(A, b, sweeps, x, relax):
    for _ in range(sweeps):
        for row, datum in zip(A, b, strict=True):
            if row.any():
                x = x + relax * (datum - row @ x) / np.vdot(row, row) * row.conj()
    return x


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", FORMS)
def test_iterates_match_their_definitions(rng, form, shape, dtype):
    A = random(rng, shape, dtype) * (rng.random(shape) < 0.5)
    A[3] = 0
    b, x0, w = (
        random(rng, shape[0], dtype),
        random(rng, shape[1], dtype),
        rng.uniform(1, 2, shape[0]),
    )
    WA, Wb = w[:, None] * A, w * b
    for solution, expected in (
        (
            wp.cgls(FORMS[form](A), b, 4, x0=x0, weights=w),
            x0 + krylov_solution(WA, Wb - WA @ x0, 4),
        ),
        (wp.art(FORMS[form](A), b, 4, x0=x0, weights=w, relax=0.7), kaczmarz(WA, Wb, 4, x0, 0.7)),
    ):
        tolerance = 100 * np.finfo(dtype).eps
        assert (solution.x.dtype, solution.k, solution.stop_reason) == (dtype, 4, "steps")
        assert_close(solution.x, expected, tolerance)
        assert_close(solution.residual_norm, np.linalg.norm(WA @ expected - Wb), tolerance)
        assert_close(solution.solution_norm, np.linalg.norm(expected - x0), tolerance)


@pytest.mark.parametrize("form", ["rows", "columns", "csr"])
def test_sizes_that_use_threads(rng, form):
    A, b = random(rng, (1203, 901)), random(rng, 1203)
    expected = lsqr(A, b, atol=0, btol=0, iter_lim=10)[0]
    assert_close(wp.cgls(FORMS[form](A), b, 10).x, expected)


def test_cgls_on_toeplitz_and_on_a_factorization(rng):
    A, b = wp.operators.Toeplitz(random(rng, 400), random(rng, 300)), random(rng, 400, complex)
    expected = krylov_solution(A.toarray(), b, 6)
    assert_close(wp.cgls(A, b, 6).x, expected)
    assert_close(wp.cgls(wp.factorize(A), b, 6).x, expected)


@pytest.mark.parametrize("solver", [wp.cgls, wp.art])
class TestDriver:
    def test_history_and_callback(self, solver):
        (A, b), seen = noisy(wp.problems.deriv2(30)), []
        history = solver(A, b, 4, callback=seen.append).history
        assert_close(history["residual_norm"], np.linalg.norm(seen @ A.T - b, axis=1))
        assert_close(history["solution_norm"], np.linalg.norm(seen, axis=1))
        stopped = solver(A, b, 4, callback=lambda x: np.array_equal(x, seen[1]))
        assert (stopped.k, stopped.stop_reason) == (2, "callback")

    def test_discrepancy_stops_each_column(self, solver):
        A, b = noisy(wp.problems.gravity(30))
        eta = np.array([0.3, 0.05])
        batch = solver(A, np.c_[b, b], rule="discrepancy", noise_std=eta)
        assert batch.k[0] < batch.k[1]
        for j, k in enumerate(batch.k):
            norms = batch.history["residual_norm"][:, j]
            assert norms[k - 1] <= eta[j] * np.sqrt(30) < norms[: k - 1].min(initial=np.inf)
            assert np.isnan(norms[k:]).all()
            assert_close(batch.x[:, j], solver(A, b, k).x)

    def test_running_out_of_steps_is_reported(self, solver):
        A, b = noisy(wp.problems.gravity(30))
        with pytest.warns(wp.RegularizationWarning, match="max_iter"):
            solution = solver(A, b, rule="discrepancy", noise_std=1e-6, max_iter=3)
        assert (solution.stop_reason, solution.reliable) == ("max_iter", False)

    def test_a_callback_s_exception_reaches_the_caller(self, solver):
        with pytest.raises(ZeroDivisionError):
            solver(np.eye(2), [1, 2], 3, callback=lambda x: 1 / 0)


@pytest.mark.parametrize("reorthogonalize", [False, True])
def test_more_steps_than_needed(rng, reorthogonalize):
    b = random(rng, 20)
    solution = wp.cgls(np.eye(20), b, 50, reorthogonalize=reorthogonalize)
    assert (solution.k, solution.stop_reason) == (1, "converged")
    assert_close(solution.x, b, 1e-15)
    A = random(rng, (20, 5)) @ random(rng, (5, 12))
    solution = wp.cgls(A, b, 500, reorthogonalize=reorthogonalize)
    assert_close(solution.x, np.linalg.lstsq(A, b, rcond=None)[0])


def test_sparse_storage_quirks(rng):
    values, columns, starts = [1.0, 2, 3, 0, 4, 5], [2, 0, 2, 1, 1, 0], [0, 3, 3, 6]
    b = random(rng, 3)
    for index in (np.int32, np.int64):
        A = scipy.sparse.csr_array((values, index(columns), index(starts)), shape=(3, 3))
        assert_close(wp.art(A, b, 2).x, wp.art(A.toarray(), b, 2).x)
        assert A.indices.tolist() == columns
