"""Severely ill-conditioned problems, against 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

import wellposed as wp
from helpers import error

N = 12
MATRICES = {
    "hilbert": scipy.linalg.hilbert(N),
    "baart": wp.problems.baart(N).A,
    "wing": wp.problems.wing(N).A,
}
SOLVERS = {
    "svd": {"solver": "svd"},
    "stacked": {"solver": "stacked"},
    "cgls": {"solver": "cgls", "tol": 0},
    "hybrid": {"method": "hybrid", "tol": 0},
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("lam", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("name", MATRICES)
def test_tikhonov(name, order, lam, solver):
    A, L = MATRICES[name], wp.operators.difference(N, order).toarray()
    b = wp.problems.add_noise(A @ np.sin(np.arange(N) / 3), lam / 10, seed=0)
    stack = np.vstack([A, lam * L])
    with mpmath.workdps(60):
        S, d = mpmath.matrix(stack), mpmath.matrix(np.r_[b, 0 * L[:, 0]])
        exact = np.array(mpmath.lu_solve(S.T * S, S.T * d).tolist(), float).ravel()
    x = wp.solve(A, b, lam=lam, L=L if order else None, **SOLVERS[solver]).x
    assert error(x, exact) < 50 * np.linalg.cond(stack) * np.finfo(float).eps


@pytest.mark.parametrize("name", MATRICES)
def test_tsvd(name):
    A, k = MATRICES[name], 6
    b = A @ np.sin(np.arange(N) / 3)
    with mpmath.workdps(60):
        U, s, Vt = mpmath.svd_r(mpmath.matrix(A))
        terms = [(U[:, i].T * mpmath.matrix(b))[0] / s[i] * Vt[i, :].T for i in range(k)]
        exact = np.array(sum(terms[1:], terms[0]).tolist(), float).ravel()
    assert error(wp.tsvd(A, b, k).x, exact) < 50 * float(s[0] / s[k - 1]) * np.finfo(float).eps
