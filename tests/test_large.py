"""The same call, with nothing to tune, on problems too large to factorize."""

import numpy as np
import pytest
import scipy.sparse
import skimage.data
from skimage.restoration import unsupervised_wiener

import wellposed as wp
from helpers import assert_close, error, random
from wellposed.operators import Convolution, Mask, difference


def assert_near_the_best_lam(A, x, level, L=None):
    """The error is convex enough in log λ that its neighbours show how far off it is."""
    b = wp.problems.add_noise(A @ x, level, seed=0)
    solution = wp.solve(A, b, L=L)
    errors = [
        error(wp.tikhonov(A, b, f * solution.lam, L=L, tol=1e-4).x, x) for f in (1 / 3, 0.6, 1.7, 3)
    ]
    assert 0.99 * error(solution.x, x) < min(errors[0], errors[-1]) or np.argmin(errors) in (1, 2)
    assert error(solution.x, x) < 1.15 * min(errors)
    return b, solution


@pytest.mark.parametrize("level", [0.005, 0.05])
@pytest.mark.parametrize(("kind", "solver"), [("gaussian", "dct"), ("motion", None)])
def test_photograph(kind, solver, level):
    x, psf = skimage.data.camera()[::2, ::2] / 255, wp.problems.psf(kind)
    b, solution = assert_near_the_best_lam(Convolution(psf, x.shape), x, level)
    assert (solution.method, solution.solver) == ("tikhonov" if solver else "hybrid", solver)
    assert error(solution.x, x) < error(unsupervised_wiener(b, psf, rng=0)[0], x)


def test_missing_pixels(rng):
    x = skimage.data.camera()[::4, ::4] / 255
    A = Mask(rng.random(x.shape) < 0.5) @ Convolution(wp.problems.psf(), x.shape)
    assert assert_near_the_best_lam(A, x, 0.01, difference(x.shape))[1].method == "hybrid"


@pytest.mark.slow
def test_tomography_agrees_with_the_stacked_solver():
    problem = wp.problems.tomography(50, 50)
    b, solution = assert_near_the_best_lam(problem.A, problem.x, 0.01)
    assert solution.method == "hybrid"
    assert_close(solution.x, wp.tikhonov(problem.A, b, solution.lam, solver="stacked").x, 1e-3)


def test_bounds_on_a_large_problem():
    problem = wp.problems.blur(64)
    b = wp.problems.add_noise(problem.b, 0.02, seed=0)
    free, bounded = wp.solve(problem.A, b), wp.solve(problem.A, b, bounds=(0, 1), progress=True)
    assert (bounded.solver, bounded.lam) == ("cgls", free.lam)
    assert 0 <= bounded.x.min() < bounded.x.max() <= 1
    assert error(bounded.x, problem.x) < error(free.x, problem.x)


def test_tikhonov_hands_a_large_problem_to_hybrid():
    problem = wp.problems.blur(64, "motion")
    b = wp.problems.add_noise(problem.b, 0.02, seed=0)
    solution = wp.tikhonov(problem.A, b)
    assert solution.solver == "hybrid"
    assert np.array_equal(solution.x, wp.hybrid(problem.A, b).x)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
def test_a_batch_in_lockstep_equals_its_columns(rng, form, dtype):
    A, B = form(random(rng, (530, 411), dtype)), random(rng, (530, 37), dtype)
    B[:, 3], k, w = 0, rng.integers(3, 9, 37), 1 + rng.random(530)
    for options in ({}, {"weights": w}):
        columns = [wp.cgls(A, b, steps, **options).x for b, steps in zip(B.T, k, strict=True)]
        assert_close(
            wp.cgls(A, B, k, **options).x, np.transpose(columns), 500 * np.finfo(dtype).eps
        )


def test_a_batch_in_lockstep_stops_column_by_column():
    problem = wp.problems.tomography(48, 60)
    B = np.stack([wp.problems.add_noise(problem.b, 0.03 + j / 100, seed=j) for j in range(9)], -1)
    batch = wp.cgls(problem.A, B)
    assert len(set(batch.k)) > 3
    for j in (0, 8):
        # The two round differently, and rounding can delay the progress of CGLS by a step.
        single, x = wp.cgls(problem.A, B[..., j]), batch.x[..., j]
        assert abs(batch.k[j] - single.k) <= 1
        assert_close(x, single.x, 0.02)
        assert batch.residual_norm[j] == pytest.approx(np.linalg.norm(problem.A @ x - B[..., j]))
