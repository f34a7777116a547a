from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import norm

import wellposed as wp
from helpers import SCALARS, assert_close, error, noisy, random


def by_definition(A, b, k):
    powers = [np.linalg.matrix_power(A, j) @ b for j in range(1, k + 1)]
    V = np.linalg.qr(np.transpose(powers))[0]
    return V @ np.linalg.lstsq(A @ V, b, rcond=None)[0]


@pytest.mark.parametrize("dtype", SCALARS)
def test_it_minimizes_over_its_subspace(rng, dtype):
    A, B, x0 = random(rng, (15, 15), dtype), random(rng, (15, 3), dtype), random(rng, 15, dtype)
    w = rng.uniform(1, 2, 15)
    solution = wp.rrgmres(A, B, [1, 4, 6], x0=x0, weights=w)
    tolerance = 1e4 * float(np.finfo(dtype).eps)
    assert solution.x.dtype == dtype
    for j, k in enumerate([1, 4, 6]):
        x = solution.x[:, j]
        assert_close(x, x0 + by_definition(w[:, None] * A, w * (B[:, j] - A @ x0), k), tolerance)
        assert solution.residual_norm[j] == pytest.approx(norm(w * (A @ x - B[:, j])), tolerance)
        assert solution.solution_norm[j] == pytest.approx(norm(x - x0), tolerance)


def test_it_needs_no_adjoint():
    A, b = noisy(wp.problems.gravity(40))
    forward = SimpleNamespace(shape=A.shape, matvec=A.dot)
    assert_close(wp.solve(forward, b, method="rrgmres").x, wp.rrgmres(A, b).x, 1e-6)
    with pytest.raises(TypeError, match="rmatvec"):
        wp.cgls(forward, b, 2)


@pytest.mark.parametrize(("of_A", "of_b"), [(1e-150, 1e-150), (1e150, 1e150), (1e-150, 1e120)])
def test_scale(of_A, of_b):
    A, b = noisy(wp.problems.gravity(40))
    assert_close(wp.rrgmres(of_A * A, of_b * b).x * of_A / of_b, wp.rrgmres(A, b).x, 1e-6)


def test_it_ends_when_the_subspace_stops_growing(rng):
    b = random(rng, 6)
    for A, x in [
        (np.eye(6), b),
        (np.zeros((6, 6)), 0 * b),
        (np.diag([1.0, 1, 2, 2, 0, 0]), b * [1, 1, 0.5, 0.5, 0, 0]),
        (full := random(rng, (6, 6)), np.linalg.solve(full, b)),
    ]:
        solution = wp.rrgmres(A, b, 50)
        assert solution.stop_reason == "converged"
        np.testing.assert_allclose(solution.x, x, atol=1e-11)
    assert not wp.rrgmres(full, 0 * b).x.any()


def test_what_it_refuses():
    A, b = noisy(wp.problems.gravity(40))
    with pytest.raises(ValueError, match="square"):
        wp.rrgmres(A[:, 1:], b, 2)
    with pytest.raises(ValueError, match="leave data out"):
        wp.rrgmres(A, np.ma.masked_less(b, b[3]), 2)
    with pytest.raises(ValueError, match="max_memory"):
        wp.rrgmres(A, b, 5, max_memory=4 * b.nbytes)


@pytest.mark.parametrize("name", ["shaw", "gravity", "phillips", "deriv2", "foxgood"])
def test_default_stopping(name):
    problem, ratios = getattr(wp.problems, name)(96), []
    for seed in range(100, 115):
        (A, b), seen = noisy(problem, 1e-2, seed), []
        wp.rrgmres(A, b, 30, callback=seen.append)
        ratios.append(error(wp.rrgmres(A, b).x, problem.x) / min(error(x, problem.x) for x in seen))
    assert np.median(ratios) < 2
    assert max(ratios) < 10


def test_it_says_when_the_matrix_does_not_suit_it():
    with pytest.warns(wp.RegularizationWarning, match="far from symmetric"):
        assert not wp.rrgmres(*noisy(wp.problems.heat(96))).reliable


@pytest.mark.parametrize("seed", range(4))
def test_a_blur_with_shuffled_rows_is_unsuited(seed):
    places = np.arange(200)
    A = np.exp(-0.5 * ((places[:, None] - places) / 2.5) ** 2)
    A = A[np.random.default_rng(seed).permutation(200)]
    b = wp.problems.add_noise(A @ np.repeat([0, 1, 0.3, 2], 50), 0.01, seed=seed)
    with pytest.warns(wp.RegularizationWarning, match="cgls"):
        assert wp.rrgmres(A, b).doubt == "unsuited"
