import numpy as np
import pytest

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, ill_posed, noisy, random, stacked_tikhonov


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
class TestAgainstDenseFormulas:
    @pytest.mark.parametrize("weighting", ["none", "vector", "matrix"])
    def test_tikhonov(self, rng, shape, dtype, weighting):
        (A, b), m = ill_posed(rng, shape, dtype), shape[0]
        prior = random(rng, shape[1], dtype)
        weights = {"none": None, "vector": rng.random(m), "matrix": random(rng, (m, m), dtype)}
        W = {"none": np.eye(m), "vector": np.diag(weights["vector"]), "matrix": weights["matrix"]}
        solution = wp.tikhonov(A, b, 0.02, prior=prior, weights=weights[weighting])
        A, b = W[weighting] @ A, W[weighting] @ b
        assert_close(solution.x, stacked_tikhonov(A, b, 0.02, prior=prior))
        assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b))
        assert solution.solution_norm == pytest.approx(np.linalg.norm(solution.x - prior))
        assert (solution.lam, solution.k, solution.rule) == (0.02, None, None)

    def test_tsvd_and_filtered(self, rng, shape, dtype):
        A, b = ill_posed(rng, shape, dtype)
        U, s, Vh = np.linalg.svd(A)
        expected = Vh[:7].conj().T @ (U[:, :7].conj().T @ b / s[:7])
        assert_close(wp.tsvd(A, b, 7).x, expected)
        assert_close(wp.tsvd(A, b, threshold=(s[6] + s[7]) / 2).x, expected)
        assert_close(wp.filtered(A, b, np.arange(len(s)) < 7).x, expected)
        smooth = wp.filtered(A, b, lambda s: s**2 / (s**2 + 1e-4))
        assert_close(smooth.x, stacked_tikhonov(A, b, 0.01))

    def test_rank_deficient_least_squares(self, rng, shape, dtype):
        A = random(rng, (shape[0], 9), dtype) @ random(rng, (9, shape[1]), dtype)
        b = random(rng, shape[0], dtype)
        expected = np.linalg.lstsq(A, b, rcond=None)[0]
        for solution in (wp.lstsq(A, b), wp.tikhonov(A, b, 0), wp.tsvd(A, b, min(shape))):
            assert_close(solution.x, expected)
        assert wp.lstsq(A, b).k == 9


def test_known_least_squares_example():
    A, b = [[0.16, 0.10], [0.17, 0.11], [2.02, 1.29]], [0.27, 0.25, 3.33]
    bounded = wp.lsqi(A, np.transpose([b] * 5), [0.1, 1, 1.385, 10, 100]).x.T
    expected = [
        (0.0843, 0.0538),
        (0.8428, 0.5382),
        (1.1692, 0.7425),
        (6.5002, -7.5991),
        (7.0089, -8.3957),
    ]
    assert bounded == pytest.approx(np.array(expected), abs=5e-5)
    solution = wp.lstsq(A, b)
    assert solution.x == pytest.approx([7.0089, -8.3957], abs=5e-5)
    assert solution.residual_norm == pytest.approx(0.0217, abs=5e-5)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("solver", [wp.tikhonov, wp.tsvd])
def test_each_column_of_a_batch_has_its_own_parameter(rng, solver, order):
    problem = wp.problems.gravity(40)
    noise = random(rng, (40, 300)) * np.logspace(-5, -2, 300)
    B, prior = np.array(problem.b[:, None] + noise, order=order), random(rng, (40, 300)) / 1e3
    F = wp.factorize(problem.A)
    options = {"rule": "discrepancy"}
    eta = 2 * np.logspace(-5, -2, 300)
    batch = solver(F, B, prior=prior, noise_std=eta, **options)
    for j in (0, 63, 64, 299):
        single = solver(F, B[:, j], prior=prior[:, j], noise_std=eta[j], **options)
        assert_close(batch.x[:, j], single.x, 1e-8)
        assert batch.residual_norm[j] == pytest.approx(single.residual_norm)
    parameters = batch.k if batch.lam is None else batch.lam
    assert_close(solver(F, B, parameters, prior=prior).x, batch.x)


def test_small_residuals_do_not_cancel():
    A, b = noisy(wp.problems.shaw(100), 1e-10)
    solution = wp.tikhonov(A, b, 1e-9)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), rel=1e-4)


def test_missing_data_equal_dropped_rows(rng):
    A, b = noisy(wp.problems.gravity(50))
    keep = rng.random(50) < 0.7
    expected = wp.tikhonov(A[keep], b[keep], rule="gcv")
    holes, masked = np.where(keep, b, np.nan), np.ma.masked_array(b, ~keep)
    for solution in (
        wp.tikhonov(A, holes, weights=keep, rule="gcv"),
        wp.tikhonov(A, masked, rule="gcv"),
        wp.tikhonov(wp.factorize(A), masked, rule="gcv"),
    ):
        assert_close(solution.x, expected.x, 1e-6)
    batch = wp.tikhonov(A, np.ma.column_stack([masked, b, masked]), rule="gcv")
    assert_close(batch.x[:, 2], expected.x, 1e-6)
    assert_close(batch.x[:, 1], wp.tikhonov(A, b, rule="gcv").x, 1e-6)


def test_solve_picks_and_reports_a_method():
    A, b = noisy(wp.problems.shaw(32))
    assert wp.solve(A, b).method == "tikhonov"
    assert wp.solve(A, b, k=5).method == "tsvd"
    assert_close(wp.solve(A, b, method="cgls", k=3).x, wp.cgls(A, b, 3).x)
    assert repr(wp.solve(A, b, lam=0.5)).startswith("Solution(method='tikhonov', lam=0.5, ")


@pytest.mark.parametrize("dtype", DOUBLES)
def test_whitening(rng, dtype):
    root = random(rng, (12, 20), dtype)
    cov = root @ root.conj().T
    W = wp.whitening(cov)
    assert_close(W @ cov @ W.conj().T, np.eye(12))
    assert_close(wp.whitening([4, 25]), [0.5, 0.2])
    with pytest.raises(ValueError, match="positive definite"):
        wp.whitening(-cov)


@pytest.mark.parametrize("shape", [(210, 210), (260, 205)])
@pytest.mark.parametrize("options", [{}, {"rule": "gcv"}, {"lam": 1e-3}, {"lam": 0}])
@pytest.mark.parametrize("decades", [4, 20])
def test_a_single_solve_without_singular_vectors(rng, shape, options, decades):
    A, b = ill_posed(rng, shape, decades=decades)
    F = wp.factorize(A)
    once, reused = wp.tikhonov(A, b, **options), wp.tikhonov(F, b, **options)
    assert_close(once.x, reused.x, 1e-7)
    # Two searches do not find λ to the last digit, so the residuals are compared at one λ.
    assert once.residual_norm == pytest.approx(wp.tikhonov(F, b, once.lam).residual_norm, abs=1e-13)
