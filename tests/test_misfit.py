"""`baseline`, `real` and a noise level for each datum, against the same written by hand."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator

import wellposed as wp
from helpers import DOUBLES, assert_close, ill_posed, noisy, random, stacked_tikhonov
from wellposed.operators import Convolution, difference

M, N = 30, 12


def with_baseline(A, b, columns, lam):
    """x and the baseline's coefficients."""
    n = A.shape[1]
    both = stacked_tikhonov(np.c_[A, columns], b, lam, np.eye(n, n + columns.shape[1]))
    return both[:n], both[n:]


def parts(values):
    return np.concatenate([values.real, values.imag])


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator, wp.factorize])
@pytest.mark.parametrize("dtype", DOUBLES)
def test_a_baseline_with_gaps(rng, form, dtype):
    A, B, columns = (random(rng, (M, n), dtype) for n in (N, 3, 2))
    gaps = np.zeros(B.shape, bool)
    gaps[4, 0] = gaps[9, 2] = True
    solution = wp.solve(form(A), np.ma.array(B, mask=gaps), lam=0.7, baseline=columns)
    for j, kept in enumerate(~gaps.T):
        x, c = with_baseline(A[kept], B[kept, j], columns[kept], 0.7)
        assert_close(solution.x[:, j], x)
        assert_close(solution.baseline[:, j], c)


def test_a_polynomial_with_weights_on_a_factorization(rng):
    A, b, w = random(rng, (M, N)), random(rng, M), rng.uniform(1, 2, M)
    x, c = with_baseline(
        w[:, None] * A, w * b, w[:, None] * np.vander(np.linspace(-1, 1, M), 3, True), 0.7
    )
    for solution in (
        wp.solve(A, b, lam=0.7, baseline=2, weights=w),
        wp.solve(wp.factorize(A, weights=w), b, lam=0.7, baseline=2),
    ):
        assert_close(solution.x, x)
        assert_close(solution.baseline, c)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "tsvd"}, {"method": "cgls", "reorthogonalize": True}, {"method": "hybrid"}],
)
def test_a_baseline_makes_any_method_blind_to_a_drift(options):
    """Without a basis, CGLS would magnify the rounding errors of adding the drift."""
    A, b = noisy(wp.problems.heat(80), 1e-2)
    level, drifting = (
        wp.solve(A, b + drift, baseline=1, **options) for drift in (0, np.linspace(1, 3, 80))
    )
    assert_close(drifting.x, level.x, 1e-3)
    assert_close(drifting.baseline - level.baseline, np.array([2.0, 1.0]), 1e-3)
    assert level.residual_norm == pytest.approx(
        np.linalg.norm(A @ level.x + np.polyval(level.baseline[::-1], np.linspace(-1, 1, 80)) - b)
    )


def test_a_plane_under_an_image_in_single_precision(rng):
    A = Convolution(wp.problems.psf("gaussian", 1).astype(np.float32), (12, 14))
    b = rng.random((12, 14), np.float32)
    rows, columns = np.meshgrid(np.linspace(-1, 1, 12), np.linspace(-1, 1, 14), indexing="ij")
    plane = np.c_[np.ones(b.size), rows.ravel(), columns.ravel()]
    solution = wp.solve(A, b, lam=0.3, baseline=1, solver="cgls")
    x, c = with_baseline(A.toarray(), b.ravel(), plane, 0.3)
    assert solution.x.dtype == np.float32
    assert_close(solution.x, x.reshape(b.shape), 1e-3)
    assert_close(solution.baseline, c, 1e-3)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator, wp.factorize])
def test_a_real_x(rng, form):
    A, b = ill_posed(rng, (M, N), np.complex128)
    solution = wp.solve(form(A), b, lam=0.01, real=True)
    assert solution.x.dtype == np.float64
    assert_close(solution.x, stacked_tikhonov(parts(A), parts(b), 0.01))
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b))
    stack, data = np.r_[parts(A), 0.01 * np.eye(N)], np.r_[parts(b), np.zeros(N)]
    assert_close(wp.tikhonov(form(A), b, 0.01, bounds=(0, None)).x, nnls(stack, data)[0], 1e-8)
    assert_close(
        wp.solve(form(A), b, method="cgls", k=3, real=True).x, wp.cgls(parts(A), parts(b), 3).x
    )


def test_the_noise_level_is_still_that_of_a_complex_datum(rng):
    problem = wp.problems.gravity(200)
    A = (1 + 2j) * problem.A
    b = A @ problem.x + 0.01 * random(rng, 200, np.complex128) / np.sqrt(2)
    assert wp.solve(A, b, real=True).noise_std == pytest.approx(0.01, rel=0.15)
    told = wp.solve(A, b, real=True, noise_std=0.012, rule="discrepancy")
    assert told.noise_std == pytest.approx(0.012)
    assert told.residual_norm == pytest.approx(0.012 * np.sqrt(200))
    low, high = wp.analysis.interval(A, b, told)
    assert np.mean((low < problem.x) & (problem.x < high)) > 0.9


@pytest.mark.parametrize("options", [{}, {"bounds": (0, None)}, {"L": difference(40)}])
def test_a_noise_level_for_each_datum(rng, options):
    problem = wp.problems.gravity(40)
    deviations = rng.uniform(0.01, 0.2, (40, 3))
    B = problem.b[:, None] + deviations * random(rng, (40, 3))
    batch = wp.solve(problem.A, B, noise_std=deviations, **options)
    for x, b, own in zip(batch.x.T, B.T, deviations.T, strict=True):
        by_hand = wp.solve(problem.A / own[:, None], b / own, noise_std=1, **options)
        assert_close(x, by_hand.x, 1e-6)
        assert_close(wp.solve(problem.A, b, noise_std=own, **options).x, by_hand.x, 1e-6)


def test_the_covariance_knows_the_layers(rng):
    A, b, deviations = random(rng, (M, N)), random(rng, M), rng.uniform(1, 3, M)
    solution = wp.solve(A, b, lam=0.5, noise_std=deviations)
    inverse = np.linalg.solve((A.T / deviations**2) @ A + 0.25 * np.eye(N), A.T / deviations**2)
    expected = (inverse * deviations**2) @ inverse.T
    assert_close(wp.analysis.covariance(A, solution), expected)
    assert_close(wp.analysis.covariance(A, solution, cov=deviations**2), expected)

    A = random(rng, (M, N), np.complex128)
    inverse = np.linalg.solve(parts(A).T @ parts(A) + 0.25 * np.eye(N), parts(A).T)
    solution = wp.solve(A, b, lam=0.5, noise_std=2, real=True)
    assert_close(wp.analysis.covariance(A, solution), 2 * inverse @ inverse.T)


def test_through_dask(rng):
    da = pytest.importorskip("dask.array")
    A, B = random(rng, (M, N), np.complex128), random(rng, (M, 7), np.complex128)
    options = {"lam": 1, "baseline": 1, "bounds": (0, None), "total": np.arange(1.0, 8)}
    options["noise_std"] = rng.uniform(1, 2, B.shape)
    lazy, expected = wp.solve(A, da.from_array(B, (M, 3)), **options), wp.solve(A, B, **options)
    assert lazy.x.dtype == np.float64
    assert_close(lazy.x.compute(scheduler="sync"), expected.x)
    assert_close(lazy.baseline.compute(scheduler="sync"), expected.baseline)


def test_a_report_knows_the_baseline():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    A, b = noisy(wp.problems.heat(60), 1e-2)
    solution = wp.solve(A, b + 5, baseline=0, bounds=(0, None))
    wp.plot.report(A, b + 5, solution, figure=figure)
    (panel,) = (ax for ax in figure.axes if ax.get_title() == "Residual")
    assert np.linalg.norm(panel.lines[0].get_ydata()) == pytest.approx(solution.residual_norm)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": np.ones((M, 2))}, "not independent"),
        ({"baseline": np.eye(M)}, "fewer than"),
        ({"baseline": np.ones(M + 1)}, "baseline must have shape"),
        ({"baseline": -1}, "baseline must be from 0"),
        ({"baseline": np.full(M, np.nan)}, "baseline"),
        ({"real": True, "prior": 1j}, "must be real"),
        ({"noise_std": np.zeros(M)}, "above 0"),
        ({"noise_std": np.ones(M - 1)}, "one for each datum"),
        ({"noise_std": np.ones(M) * 2, "weights": np.tri(M)}, "weights are a matrix"),
    ],
)
def test_bad_input(rng, options, message):
    with pytest.raises(ValueError, match=message):
        wp.solve(random(rng, (M, N)), random(rng, M), lam=1, **options)
