"""Richardson-Lucy against its formula."""

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close, error
from wellposed.operators import Convolution

X = np.where(np.hypot(*(np.indices((24, 20)) - 11)) < 6, 300.0, 20.0)


def by_formula(A, b, k, background=0, w=1):
    w = np.broadcast_to(w, b.shape)
    x = np.full(A.shape[1], np.sum(w * (b - background)) / np.sum(A.T @ w))
    for _ in range(k):
        x = x * (A.T @ (w * b / (A @ x + background))) / (A.T @ w)
    return x


@pytest.mark.parametrize("boundary", ["zero", "periodic", "reflect", "valid"])
@pytest.mark.parametrize("background", [0, 7])
def test_its_formula(rng, boundary, background):
    A = Convolution(rng.random((3, 5)), X.shape, boundary)
    b = rng.poisson(A @ X + background).astype(float)
    solution = wp.richardson_lucy(A, b, 12, background=background)
    assert_close(solution.x.ravel(), by_formula(A.toarray(), b.ravel(), 12, background))
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x + background - b))
    assert len(solution.history["residual_norm"]) == 12


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-12)])
def test_a_batch_with_weights_and_gaps(rng, dtype, tolerance):
    A, B, w = rng.random((15, 9)), rng.uniform(5, 9, (15, 3)), rng.uniform(1, 2, 15)
    background, gaps = rng.random(B.shape), rng.random(B.shape) < 0.1
    data = np.ma.array(B.astype(dtype), mask=gaps)
    found = wp.richardson_lucy(A.astype(dtype), data, [2, 5, 3], weights=w, background=background).x
    assert found.dtype == dtype
    for j, k in enumerate([2, 5, 3]):
        expected = by_formula(A, B[:, j], k, background[:, j], w * ~gaps[:, j])
        assert_close(found[:, j], expected, tolerance)


@pytest.mark.parametrize("scale", [1, 1e-100, 1e100])
def test_the_default_stops_near_the_best_step(rng, scale):
    A = Convolution(wp.problems.psf("gaussian", 1.5), X.shape)
    b, errors = rng.poisson(A @ X), []
    wp.richardson_lucy(A, b, 200, callback=lambda x: errors.append(error(x, X)))
    solution = wp.solve(A, scale * b, method="richardson_lucy")
    assert solution.stop_reason == "rule"
    assert error(solution.x / scale, X) < 1.1 * min(errors)


def test_no_counts_at_all():
    assert not wp.richardson_lucy(np.tri(5), np.zeros(5)).x.any()


@pytest.mark.parametrize(
    ("A", "b", "options", "message"),
    [
        (Convolution([-0.1, 1, 0.2], 5), np.ones(5), {}, "the PSF has -0.1"),
        (np.tri(5) - 0.1, np.ones(5), {}, "no negative entries"),
        (np.tri(5), -np.ones(5), {}, "counts cannot be negative"),
        (np.tri(5), 1j * np.ones(5), {}, "must be real"),
        (np.tri(5), np.ones(5), {"x0": -1}, "x0 cannot be negative"),
        (np.tri(5), np.ones(5), {"background": np.ones(4)}, "background must have shape"),
    ],
)
def test_bad_input(A, b, options, message):
    with pytest.raises(ValueError, match=message):
        wp.richardson_lucy(A, b, 3, **options)
