"""Solvers with a penalty L."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, ill_posed, noisy, random, stacked_tikhonov
from stacks import blurs
from wellposed.operators import difference, sobolev

PENALTIES = {
    "identity": lambda rng, n: difference(n, 0),
    "first": lambda rng, n: difference(n),
    "third": lambda rng, n: difference(n, 3),
    "periodic": lambda rng, n: difference(n, 2, periodic=True),
    "gradient": lambda rng, n: difference((n // 3, 3)),
    "sobolev": lambda rng, n: sobolev(n, [0.1, 1, 1]),
    "growing": lambda rng, n: np.eye(n - 1, n) - 30 * np.eye(n - 1, n, 1),
    "graded": lambda rng, n: np.diag(np.r_[1e-12, np.ones(n - 1)]),
    "gaps": lambda rng, n: scipy.sparse.diags(np.arange(n) % 4 * 1.0),
    "complex band": lambda rng, n: np.triu(np.tril(random(rng, (n + 2, n), complex), 1), -2),
    "wide": lambda rng, n: random(rng, (n - 4, n)),
    "tall": lambda rng, n: random(rng, (n + 5, n), complex),
    "deficient": lambda rng, n: random(rng, (n + 5, n - 3)) @ random(rng, (n - 3, n)),
    "foreign": lambda rng, n: aslinearoperator(np.diff(np.eye(n), axis=0)),
}


def dense(L):
    return L @ np.eye(L.shape[1])


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_four_solvers_agree(rng, penalty, shape, dtype):
    (A, b), L = ill_posed(rng, shape, dtype), PENALTIES[penalty](rng, shape[1])
    prior, w = random(rng, shape[1], dtype), rng.uniform(1, 2, shape[0])
    lam = 0.1 / np.linalg.norm(dense(L), 2)
    expected = stacked_tikhonov(w[:, None] * A, w * b, lam, dense(L), prior)
    for solver in ("svd", "stacked", "cgls", "subspace"):
        solution = wp.tikhonov(
            A, b, lam, L=L, prior=prior, weights=w, solver=solver, max_iter=10**6
        )
        assert_close(solution.x, expected, 1e-10 if solver in ("svd", "stacked") else 1e-6)
        assert_close(solution.residual_norm, np.linalg.norm(w * (A @ solution.x - b)), 1e-8)
        assert_close(solution.solution_norm, np.linalg.norm(dense(L) @ (solution.x - prior)), 1e-8)


@pytest.mark.parametrize("penalty", ["first", "periodic", "gradient", "wide", "deficient"])
def test_filters_and_cgls_work_on_the_standard_form(rng, penalty):
    (A, b), L = ill_posed(rng, (30, 24), complex), PENALTIES[penalty](rng, 24)
    N = scipy.linalg.null_space(dense(L))
    fit = N @ np.linalg.pinv(A @ N)
    inverse = (np.eye(24) - fit @ A) @ np.linalg.pinv(dense(L), 1e-12)
    for solver, parameter in ((wp.tsvd, 5), (wp.dsvd, 0.01), (wp.lsqi, 0.05), (wp.cgls, 3)):
        standard = solver(A @ inverse, b - A @ fit @ b, parameter)
        solution = solver(A, b, parameter, L=L)
        assert_close(solution.x, inverse @ standard.x + fit @ b, 1e-8)
        assert_close(solution.residual_norm, standard.residual_norm, 1e-8)


@pytest.mark.parametrize(
    "L", [difference(300, 2), difference(300, periodic=True), difference((20, 15))]
)
def test_a_banded_penalty_keeps_the_rank_low(L):
    A, b = noisy(wp.problems.shaw(300))
    F = pickle.loads(pickle.dumps(wp.factorize(A, L)))
    assert F.rank < 25
    assert_close(A @ F.V, F.U * F.s)
    assert_close((L @ F.V).T @ (L @ F.V), np.eye(F.rank))
    expected = stacked_tikhonov(A, b, 0.5, dense(L))
    assert_close(wp.tikhonov(F, b, 0.5).x, expected, 1e-9)
    assert_close(wp.tikhonov(F, 1j * b, 0.5, solver="stacked").x, 1j * expected, 1e-9)


def test_mtsvd(rng):
    (A, b), L, prior = ill_posed(rng, (20, 24), complex), dense(difference(24, 2)), random(rng, 24)
    V = np.linalg.svd(A)[2].conj().T
    solution = wp.mtsvd(A, np.c_[b, b, b], [4, 9, 4], L=L, prior=prior)
    for j, k in enumerate(solution.k):
        x = wp.tsvd(A, b, k).x
        x -= V[:, k:] @ np.linalg.pinv(L @ V[:, k:]) @ L @ (x - prior)
        assert_close(solution.x[:, j], x)
        assert_close(solution.residual_norm[j], np.linalg.norm(A @ x - b))
    assert wp.mtsvd(A, b, L=L, rule="gcv").k == wp.tsvd(A, b, rule="gcv").k
    with pytest.raises(ValueError, match="raise k"):
        wp.mtsvd(A, b, 1, L=L)


@pytest.mark.parametrize("solver", ["svd", "stacked"])
def test_extreme_parameters(rng, solver):
    A, b, L = random(rng, (8, 20)), random(rng, 8), dense(difference(20))
    Z, x = scipy.linalg.null_space(A), np.linalg.pinv(A) @ b
    for lam in (0, 1e-15):
        assert_close(wp.tikhonov(A, b, lam, solver=solver).x, x)
        assert_close(
            wp.tikhonov(A, b, lam, L=L, solver=solver).x, x - Z @ np.linalg.pinv(L @ Z) @ L @ x
        )
    constant = np.linalg.lstsq(A.sum(axis=1, keepdims=True), b, rcond=None)[0]
    assert_close(wp.tikhonov(A, b, 1e30, L=L, solver=solver).x, constant * np.ones(20))


@pytest.mark.parametrize("n", [12, 400])
@pytest.mark.parametrize("mixed", [False, True])
def test_overlapping_null_spaces(rng, n, mixed):
    A, b, L = np.eye(n) - 1 / n, random(rng, n), dense(difference(n, 2))
    if mixed:
        L = np.linalg.qr(random(rng, (n - 2, n - 2)))[0] @ L
    for solve in (
        lambda: wp.tikhonov(A, b, 1, L=L),
        lambda: wp.tikhonov(A, b, 1, L=L, solver="stacked"),
        lambda: wp.cgls(A, b, 2, L=L),
    ):
        with pytest.raises(ValueError, match="not unique"):
            solve()


def test_the_null_space_alone_fits_the_data():
    solution = wp.solve([[1, 0, 0, 0], [0, 0, 0, 1]], [1, 4], L=difference(4, 2))
    assert_close(solution.x, [1, 2, 3, 4])


@pytest.mark.parametrize("solver", ["cgls", "subspace"])
def test_an_unconverged_solver_says_so(solver):
    A, b = noisy(wp.problems.deriv2(50))
    with pytest.warns(wp.RegularizationWarning, match="did not converge"):
        assert not wp.tikhonov(A, b, 1e-4, solver=solver, max_iter=3).reliable
    assert_close(
        wp.tikhonov(A, b, solver=solver, rule="gcv").x, wp.tikhonov(A, b, rule="gcv").x, 1e-6
    )


def test_mtsvd_keeps_x_real_with_a_complex_penalty(rng):
    A, b, L = random(rng, (9, 8)), random(rng, 9), random(rng, (8, 8), complex)
    x = wp.solve(A, b, method="mtsvd", k=5, L=L, real=True).x
    assert x.dtype == float
    assert_close(x, wp.mtsvd(A, b, k=5, L=np.vstack([L.real, L.imag])).x)


def test_a_missing_datum_adds_no_singular_value_under_a_dense_penalty(rng):
    L = np.triu(np.ones((20, 20)))
    for A in blurs(rng, (100,), 8, 20)[0]:
        assert wp.factorize(A, L, weights=np.arange(8) != rng.integers(8)).rank == 7


@pytest.mark.parametrize("grid", [(9,), (6, 7), (5, 1, 6), (4, 5, 6)])
@pytest.mark.parametrize("alphas", [[0.1, 1], [0, 1, 2], [0, 0, 1], [0, 1e-20, 1]])
def test_sobolev_has_the_norm_of_its_differences(rng, grid, alphas):
    L, x = sobolev(grid, alphas), rng.standard_normal(grid)
    parts = [alpha * np.ravel(difference(grid, j) @ x) for j, alpha in enumerate(alphas)]
    assert np.linalg.norm(L @ x) == pytest.approx(np.linalg.norm(np.concatenate(parts)))


def test_sobolev_factors_nothing_until_it_is_needed():
    assert sobolev((3000, 3000), [0.1, 1]).shape == (9_000_000, 9_000_000)
