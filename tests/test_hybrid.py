import numpy as np
import pytest
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, error, ill_posed, noisy, random, stacked_tikhonov
from wellposed.operators import difference


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", [None, 1, 2])
def test_given_lam_gives_tikhonov(rng, shape, dtype, order):
    (A, b), prior, w = (
        ill_posed(rng, shape, dtype),
        random(rng, shape[1]),
        0.5 + rng.random(shape[0]),
    )
    L = order and difference(shape[1], order)
    expected = stacked_tikhonov(w[:, None] * A, w * b, 0.01, L and L.toarray(), prior)
    solution = wp.hybrid(A, b, lam=0.01, L=L, prior=prior, weights=w)
    assert_close(solution.x, expected, 1e-7)
    assert solution.residual_norm == pytest.approx(norm(w * (A @ solution.x - b)))
    assert (solution.lam, solution.stop_reason) == (0.01, "converged")


def test_k_steps_solve_over_the_krylov_subspace(rng):
    A, b = ill_posed(rng, (30, 20), decades=2)
    V = np.linalg.qr(
        np.transpose([np.linalg.matrix_power(A.T @ A, j) @ A.T @ b for j in range(4)])
    )[0]
    solution = wp.hybrid(A, b, 4, lam=0.1)
    assert_close(solution.x, V @ stacked_tikhonov(A @ V, b, 0.1))
    assert solution.history["lam"].tolist() == [0.1] * 4


@pytest.mark.parametrize("name", ["shaw", "gravity", "heat", "deriv2", "phillips"])
@pytest.mark.parametrize("order", [None, 1])
def test_default_is_about_as_good_as_the_svds(name, order):
    problem = getattr(wp.problems, name)(600)
    L = order and difference(600, order)
    B = np.transpose(
        [noisy(problem, level, seed)[1] for seed, level in enumerate([1e-1, 1e-2, 1e-3] * 3)]
    )
    errors = [norm(f(problem.A, B, L=L).x.T - problem.x, axis=1) for f in (wp.hybrid, wp.tikhonov)]
    # With L, the projected problem can weigh errors only in Lx, and the SVD in x itself.
    assert np.median(errors[0] / errors[1]) < (1.1 if order else 1.05)
    assert np.max(errors[0] / errors[1]) < 2


@pytest.fixture(scope="module")
def blurred():
    problem = wp.problems.blur(40, "gaussian", 1.2)
    return problem.A, wp.problems.add_noise(problem.b, 2e-2, seed=0), problem.x


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("rule", ["auto", "gcv", "discrepancy"])
def test_agrees_with_the_cosine_transform(blurred, rule, smooth):
    A, b, x = blurred
    options = {"L": difference(x.shape) if smooth else None, "noise_std": 2e-2 * norm(b) / 40}
    solution, exact = wp.hybrid(A, b, rule=rule, **options), wp.tikhonov(A, b, rule=rule, **options)
    assert error(solution.x, x) < 1.03 * error(exact.x, x)
    assert_close(solution.x, wp.tikhonov(A, b, solution.lam, **options).x, 1e-3)
    assert solution.residual_norm == pytest.approx(norm(A @ solution.x - b))
    if rule == "discrepancy":
        assert solution.lam == pytest.approx(exact.lam, rel=1e-2)


@pytest.mark.parametrize("smooth", [False, True])
def test_memory_cap_costs_no_accuracy(blurred, smooth):
    (A, b, x), seen = blurred, []
    L = difference(x.shape) if smooth else None
    capped = wp.hybrid(
        A, b * (1 + 1j), lam=0.05, L=L, max_memory=5 * x.nbytes, callback=seen.append
    )
    assert_close(capped.x, wp.tikhonov(A, b * (1 + 1j), 0.05, L=L).x, 1e-7)
    assert len(seen) == capped.k
    chosen = wp.hybrid(A, b, L=L, max_memory=0)
    assert error(chosen.x, x) < 1.03 * error(wp.solve(A, b, L=L).x, x)


def test_single_precision(blurred):
    A, b, x = blurred
    solution = wp.hybrid(wp.operators.Convolution(A._psf.astype("f"), x.shape), b.astype("f"))
    assert solution.x.dtype == np.float32
    assert_close(solution.x, wp.tikhonov(A, b, solution.lam).x, 1e-3)


def test_well_conditioned(rng):
    A, x = random(rng, (900, 600)), random(rng, 600)
    assert_close(wp.hybrid(A, A @ x, max_memory=1e6).x, x, 1e-3)
    assert_close(wp.hybrid(A, A @ x, lam=0).x, x, 1e-8)


def test_limits_and_errors(blurred):
    A, b, _ = blurred
    with pytest.warns(wp.RegularizationWarning, match="max_iter"):
        assert wp.hybrid(A, b, max_iter=3).stop_reason == "max_iter"
    with pytest.warns(wp.RegularizationWarning, match="max_iter"):
        assert wp.hybrid(A, b, lam=1e-9, L=difference(b.shape), max_iter=1000).k < 10
    with pytest.raises(ValueError, match="ncp"):
        wp.hybrid(A, b, rule="ncp")
    with pytest.raises(ValueError, match="not both"):
        wp.hybrid(A, b, lam=1, rule="gcv")


def test_a_banded_penalty_is_solved_once():
    A, b = noisy(wp.problems.gravity(600), 1e-2)
    calls, L = [], wp.operators.difference(600)
    counted = LinearOperator(A.shape, lambda x: calls.append(1) or A @ x, A.T.dot, dtype=float)
    solution = wp.hybrid(counted, b, lam=3, L=L)
    assert_close(solution.x, wp.tikhonov(A, b, 3, L=L).x, 1e-6)
    assert len(calls) < 1.5 * solution.k
