"""Landweber, SIRT and ART against their definitions."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import norm
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import DOUBLES, assert_close, error, ill_posed, random


@pytest.mark.parametrize("dtype", DOUBLES)
def test_landweber_filter_factors(rng, dtype):
    A, b = ill_posed(rng, (20, 15), dtype, decades=3)
    for options, F in [
        ({}, lambda t: 1),
        ({"relax": 1.5}, lambda t: 1.5),
        ({"shaping": ([1], [0.01, 1])}, lambda t: 1 / (0.01 + t)),
        ({"shaping": ([3, -2], 1), "relax": 0.9}, lambda t: 0.9 * (3 - 2 * t)),
    ]:
        solution = wp.landweber(A, b, 7, **options)
        assert_close(
            solution.x, wp.filtered(A, b, lambda s, F=F: 1 - (1 - s**2 * F(s**2)) ** 7).x, 1e-8
        )
        assert solution.residual_norm == pytest.approx(norm(A @ solution.x - b))


def test_steepest_descent_and_bounds(rng):
    A, b = ill_posed(rng, (20, 15))
    x, clipped = np.zeros((2, 15))
    for _ in range(6):
        g = A.T @ (b - A @ x)
        x += norm(g) ** 2 / norm(A @ g) ** 2 * g
        clipped = np.clip(clipped + A.T @ (b - A @ clipped), 0, 0.1)
    assert_close(wp.landweber(A, b, 6, relax="line").x, x)
    assert_close(wp.landweber(A, b, 6, relax=1, bounds=(0, 0.1)).x, clipped)


@pytest.mark.parametrize(
    "options", [{"relax": 2.1}, {"shaping": ([3], [1])}, {"shaping": ([1], [0.5, -1])}]
)
def test_landweber_refuses_to_diverge(rng, options):
    with pytest.raises(ValueError, match="between 0 and 2"):
        wp.landweber(*ill_posed(rng, (20, 15)), 5, **options)


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("variant", ["sart", "cimmino", "cav", "drop"])
def test_sirt(rng, variant, dtype):
    A, b = random(rng, (25, 12), dtype) * (rng.random((25, 12)) < 0.4), random(rng, 25, dtype)
    A[3], A[:, 5] = 0, 0
    s, squares, ones = (A != 0).sum(axis=0), abs(A) ** 2, np.ones(12)
    divisors = {
        "sart": (abs(A).sum(axis=0), abs(A).sum(axis=1)),
        "cimmino": (ones, 25 * squares @ ones),
        "cav": (ones, squares @ s),
        "drop": (s, squares @ ones),
    }
    D, M = (1 / np.where(d > 0, d, np.inf) for d in divisors[variant])
    step = D[:, None] * A.conj().T * M
    x, relax = np.zeros(12), 1.9 / abs(np.linalg.eigvals(step @ A)).max()
    for _ in range(5):
        x = x + relax * step @ (b - A @ x)
    for form in (A, scipy.sparse.csr_array(A)):
        solution = wp.sirt(form, b, 5, variant=variant)
        assert_close(solution.x, x, 1e-4)
        assert_close(wp.sirt(form, b, 5, variant=variant, relax=relax).x, x)
        assert solution.residual_norm == pytest.approx(norm(A @ solution.x - b))


def test_sart_needs_only_products():
    problem = wp.problems.tomography(48, 40)
    foreign, b = aslinearoperator(problem.A.tocsr()), problem.b.ravel()
    assert_close(wp.sirt(foreign, b, 5).x, wp.sirt(problem.A, b, 5).x)


def test_art_orders_and_bounds(rng):
    A, b, x = random(rng, (15, 10)), random(rng, 15), np.zeros(10)
    for i in [*range(15), *range(14, -1, -1)] * 2:
        x = np.clip(x + 0.7 * (b[i] - A[i] @ x) * A[i] / (A[i] @ A[i]), -0.2, 0.3)
    assert_close(wp.art(A, b, 2, relax=0.7, order="symmetric", bounds=(-0.2, 0.3)).x, x)
    first, again, other = (wp.art(A, A @ x, 3, order="random", seed=seed).x for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert_close(wp.art(A, A @ x, 2000, order="random").x, x)


@pytest.mark.parametrize("bounds", [None, (0.1, 0.6)])
def test_art_on_an_image_whose_columns_would_compete_for_the_cache(rng, bounds):
    beam = wp.operators.ParallelBeam(64, 4)
    A, b, start = beam.toarray(), beam.matvec(rng.random(64**2)), rng.uniform(0.1, 0.6, 64**2)
    x = start
    for i in [*np.flatnonzero(A.any(axis=1))] * 2:
        x = np.clip(x + (b[i] - A[i] @ x) * A[i] / (A[i] @ A[i]), *(bounds or (-np.inf, np.inf)))
    for form in beam, beam.tocsr():
        assert_close(wp.art(form, b, 2, relax=1, x0=start, bounds=bounds).x, x)


@pytest.mark.parametrize("bounds", [None, (0, 1)])
@pytest.mark.parametrize(
    ("method", "options"), [(wp.landweber, {}), (wp.sirt, {}), (wp.art, {"relax": 0.2})]
)
def test_default_stopping(method, options, bounds):
    problem, errors = wp.problems.tomography(48, 60), []
    b = wp.problems.add_noise(problem.b, 0.05, seed=0)
    solution = method(problem.A, b, bounds=bounds, **options)
    method(
        problem.A,
        b,
        4 * solution.k,
        bounds=bounds,
        callback=lambda x: errors.append(error(x, problem.x)),
        **options,
    )
    assert error(solution.x, problem.x) < 1.15 * min(errors)


@pytest.mark.parametrize("method", [wp.cgls, wp.hybrid, wp.landweber, wp.sirt, wp.art])
def test_progress(rng, method, capsys):
    method(*ill_posed(rng, (20, 15)), 7, progress=True)
    assert "7/7" in capsys.readouterr().err


@pytest.mark.parametrize("n", [2048, 2049])
@pytest.mark.parametrize("last", [-0.55, 0.55j])
def test_sart_with_negative_entries_on_both_sides_of_the_size_limit(rng, n, last):
    A, b = wp.operators.Toeplitz(np.r_[1, 0.6, last, np.zeros(n - 3)]), random(rng, n)
    expected = wp.sirt(scipy.sparse.csr_array(A.toarray()), b, 50, relax=1).x
    assert_close(wp.sirt(A, b, 50, relax=1).x, expected)


def test_sart_refuses_to_guess_the_sums_of_a_huge_operator():
    A = wp.operators.Toeplitz(np.r_[1, 0.6, -0.55, np.zeros(10**5)])
    with pytest.raises(ValueError, match="negative"):
        wp.sirt(A, np.ones(A.shape[0]), 5, relax=1)


@pytest.mark.parametrize("variant", ["cimmino", "cav", "drop"])
def test_the_size_of_a_weight_cancels(rng, variant):
    (A, b), w = ill_posed(rng, (20, 15)), rng.uniform(1, 9, 20)
    plain = wp.sirt(A, b, 5, variant=variant, relax=1)
    assert_close(wp.sirt(A, b, 5, variant=variant, relax=1, weights=w).x, plain.x)


@pytest.mark.parametrize("method", [wp.art, wp.sirt, partial(wp.sirt, variant="cimmino")])
def test_a_factorization_keeps_the_empty_rows_of_a_scan_empty(method):
    problem = wp.problems.tomography(16, 20)
    A, b = problem.A.toarray(), wp.problems.add_noise(problem.b, 0.01, seed=0).ravel()
    assert not A.any(axis=1).all()
    assert_close(method(wp.factorize(A), b, 3).x, method(A, b, 3).x, 1e-8)
