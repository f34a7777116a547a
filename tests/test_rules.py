"""Each rule against its definition, evaluated with dense matrices."""

import numpy as np
import pytest

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, ill_posed, noisy, random


def gcv(A, b, lam):
    hat = A @ np.linalg.pinv(np.vstack([A, lam * np.eye(A.shape[1])]))[:, : len(b)]
    return np.linalg.norm(b - hat @ b) ** 2 / (len(b) - np.trace(hat).real) ** 2


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_gcv_finds_the_global_minimum(rng, shape, dtype):
    A, b = ill_posed(rng, shape, dtype)
    lam = wp.tikhonov(A, b, rule="gcv").lam
    others = [*np.logspace(-6, 0, 200), lam * 1.001, lam / 1.001]
    assert gcv(A, b, lam) <= min(gcv(A, b, other) for other in others)


def test_gcv_for_tsvd():
    A, b = noisy(wp.problems.gravity(30))
    values = [wp.tsvd(A, b, k).residual_norm / (30 - k) for k in range(30)]
    assert wp.tsvd(A, b, rule="gcv").k == np.argmin(values)


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_discrepancy(rng, shape, dtype):
    A, b = ill_posed(rng, shape, dtype)
    delta = 1e-3 * np.linalg.norm(b)
    options = {"rule": wp.rules.Discrepancy(tau=1.5), "noise_std": delta / np.sqrt(len(b))}
    assert np.linalg.norm(A @ wp.tikhonov(A, b, **options).x - b) == pytest.approx(1.5 * delta)
    k = wp.tsvd(A, b, **options).k
    assert wp.tsvd(A, b, k).residual_norm <= 1.5 * delta < wp.tsvd(A, b, k - 1).residual_norm


@pytest.mark.parametrize("solver", [wp.tikhonov, wp.tsvd])
@pytest.mark.parametrize("eta", [1e-12, 1e3])
def test_unattainable_discrepancy_gives_the_range(solver, eta):
    A, b = noisy(wp.problems.shaw(64))
    with pytest.warns(wp.RegularizationWarning, match=f"range is .* to {np.linalg.norm(b):.4g}"):
        solution = solver(A, b, rule="discrepancy", noise_std=eta)
    assert not solution.reliable


def test_a_batch_warns_once_and_marks_its_columns():
    A, b = noisy(wp.problems.shaw(64))
    with pytest.warns(wp.RegularizationWarning, match="2 of 3 columns") as caught:
        solution = wp.solve(A, np.c_[b, b, b], rule="discrepancy", noise_std=[1e3, 3e-3, 1e3])
    assert [warning.filename for warning in caught] == [__file__]
    assert solution.reliable.tolist() == [False, True, False]


def test_no_warning_where_little_regularization_is_right(rng):
    x = random(rng, 20)
    for A in (np.eye(20), random(rng, (50, 20))):
        assert_close(wp.tikhonov(A, A @ x, rule="gcv").x, x, 1e-8)
    problem = wp.problems.deriv2(40)
    assert_close(wp.tikhonov(problem.A, problem.b, rule="gcv").x, problem.x, 1e-6)
