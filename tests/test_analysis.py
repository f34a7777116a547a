"""The diagnostics against their dense formulas, and against Monte Carlo estimates."""

import numpy as np
import pytest
import scipy.linalg
from scipy.linalg import norm

import wellposed as wp
from helpers import DOUBLES, SHAPES, assert_close, ill_posed, noisy, random
from wellposed import analysis
from wellposed.operators import Convolution, difference


@pytest.mark.parametrize("dtype", DOUBLES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", [0, 2])
def test_dense_formulas(rng, shape, dtype, order):
    (A, b), w, x = ill_posed(rng, shape, dtype), 0.5 + rng.random(shape[0]), random(rng, shape[1])
    L, WA = difference(shape[1], order), w[:, None] * A
    inverse = np.linalg.pinv(np.vstack([WA, 0.02 * L.toarray()]))[:, : shape[0]]
    F = wp.factorize(A, L if order else None, weights=w)

    assert_close(analysis.resolution(F, 0.02), inverse @ WA)
    assert_close(analysis.resolution(F, 0.02, diagonal=True), np.diag(inverse @ WA))
    assert_close(
        analysis.resolution(F, 0.02, kind="data", entries=[3, 1]), (WA @ inverse)[:, [3, 1]]
    )
    assert_close(analysis.covariance(F, 0.02, noise_std=3), 9 * inverse @ inverse.conj().T)
    C = np.cov(random(rng, (shape[0], 99)))
    assert_close(analysis.covariance(F, 0.02, cov=C), (inverse * w) @ C @ (inverse * w).conj().T)
    bias, perturbation = analysis.error_split(F, b, x, 0.02, prior=1)
    assert_close(perturbation, inverse @ (w * b - WA @ x))
    assert_close(x - bias + perturbation, wp.tikhonov(F, b, 0.02, prior=1).x)


@pytest.mark.parametrize("method", [wp.tikhonov, wp.tsvd, wp.dsvd])
def test_covariance_against_monte_carlo(rng, method):
    A, b = noisy(wp.problems.gravity(30))
    solution = method(A, b, L=difference(30))
    B = b[:, None] + solution.noise_std * random(rng, (30, 40_000))
    samples = method(A, B, solution.lam or solution.k, L=difference(30)).x
    assert_close(analysis.covariance(A, solution, L=difference(30)), np.cov(samples), 0.03)


@pytest.mark.parametrize("smooth", [False, True])
def test_entries_of_a_large_operator(rng, smooth, monkeypatch):
    A, w = Convolution(rng.random((3, 4)), (12, 10)), 0.5 + rng.random(120)
    options = {
        "L": difference((12, 10)) if smooth else None,
        "weights": w,
        "entries": [(0, 0), (5, 7)],
    }
    calls = [
        lambda: analysis.resolution(A, 0.3, **options),
        lambda: analysis.resolution(A, 0.3, kind="data", diagonal=True, **options),
        lambda: analysis.covariance(A, 0.3, noise_std=2, **options),
        lambda: analysis.covariance(A, 0.3, cov=w, diagonal=True, **options),
    ]
    dense = [call() for call in calls]
    monkeypatch.setattr("wellposed.analysis._uncertainty.affords_svd", lambda A: False)
    for call, expected in zip(calls, dense, strict=True):
        assert_close(call(), expected, 1e-7)


def test_variance_at_a_pixel_against_the_fourier_transform():
    A = Convolution(psf := wp.problems.psf("motion"), (128, 128), "periodic")
    s = abs(np.fft.fft2(psf, (128, 128)))
    variance = analysis.covariance(A, 0.1, noise_std=1, entries=[(9, 70)], diagonal=True)
    assert variance == pytest.approx([np.mean((s / (s**2 + 0.01)) ** 2)])


@pytest.mark.parametrize(
    ("method", "parameter"),
    [
        ("tikhonov", {"lam": 0.1}),
        ("dsvd", {"lam": 0.1}),
        ("tsvd", {"k": 4}),
        ("landweber", {"k": 30}),
        ("cgls", {"k": 4}),
    ],
)
def test_filter_factors_reproduce_the_method(rng, method, parameter):
    A, b = ill_posed(rng, (20, 15), decades=3)
    solution = wp.solve(A, b, method=method, **parameter)
    f = analysis.filter_factors(A, method=method, b=b, **parameter)
    assert_close(wp.filtered(A, b, f).x, solution.x, 1e-8)
    assert_close(analysis.filter_factors(A, solution, b=b), f)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("parameter", [{"lam": 0.01}, {"k": 5}])
@pytest.mark.parametrize("L", [None, difference(15), wp.operators.sobolev(15, [0.5, 1])])
def test_perturbation_bound(seed, parameter, L):
    rng = np.random.default_rng(seed)
    (A, b), e = ill_posed(rng, (20, 15)), 1e-3 * random(rng, 20)
    x, moved = (wp.solve(A, data, L=L, **parameter).x for data in (b, b + e))
    bound = analysis.perturbation_bound(A, b, norm(e), L=L, **parameter)
    assert norm(moved - x) / norm(x) <= bound
    if L is None:
        s = scipy.linalg.svdvals(A)
        assert bound == pytest.approx(s[0] / parameter.get("lam", s[4]) * norm(e) / norm(A @ x))


def test_picard():
    A, b = noisy(problem := wp.problems.gravity(64), 1e-4)
    data, (U, s, _) = analysis.picard(A, b, q=1), np.linalg.svd(A)
    assert_close(data.ratios[:20], (abs(U.T @ b) / s)[:20], 1e-6)
    assert data.smoothed[5] == pytest.approx(np.prod(data.ratios[4:7]) ** (1 / 3))
    above = abs(U.T @ problem.b) > 1e-4 * norm(b) / 8
    assert abs(data.noise_index - (np.flatnonzero(above)[-1] + 1)) <= 2


def test_lcurve_and_criterion():
    A, b = noisy(wp.problems.shaw(40))
    curve = analysis.lcurve(A, b, np.geomspace(1e-5, 1, 2000))
    u, v = np.log([curve.residual_norm, curve.solution_norm])
    du, dv = np.gradient(u), np.gradient(v)
    curvature = (du * np.gradient(dv) - dv * np.gradient(du)) / np.hypot(du, dv) ** 3
    assert_close(curve.curvature[2:-2], curvature[2:-2], 1e-3)
    assert curve.corner == pytest.approx(curve.parameters[curvature.argmax()], rel=1e-2)
    lams, values = analysis.criterion(A, b, "gcv")
    assert lams[values.argmin()] == pytest.approx(wp.solve(A, b, rule="gcv").lam, rel=0.2)


def test_masked_data_count_as_missing():
    A, b = noisy(wp.problems.shaw(40))
    gaps = np.arange(40) % 7 == 0
    assert analysis.lcurve(A, np.ma.array(b, mask=gaps)).corner == pytest.approx(
        analysis.lcurve(A[~gaps], b[~gaps]).corner
    )


def test_ncp(rng):
    power = abs(np.fft.rfft(r := random(rng, 31))[1:]) ** 2
    assert_close(analysis.ncp(r), np.cumsum(power) / power.sum())


def test_feasible_set(rng):
    A, b = ill_posed(rng, (20, 6), decades=2)
    region = analysis.feasible_set(A, b, 1.5)
    step = region.axes @ (region.half_lengths * np.full(6, 6**-0.5))
    assert norm(A @ (region.center + step) - b) ** 2 == pytest.approx(
        1.5 * np.linalg.lstsq(A, b, rcond=None)[1][0]
    )
    assert region.contains(region.center + 0.99 * step)
    assert not region.contains(region.center + 1.01 * step)


def test_rank_and_null_spaces(dataset):
    G = dataset("crosswell")["G"]
    model, data = analysis.null_space(G), analysis.null_space(G, kind="data")
    assert analysis.effective_rank(G) == 243 == 256 - model.shape[1] == 256 - data.shape[1]
    assert max(norm(G @ model), norm(data.T @ G)) < 1e-12 * norm(G)
    assert analysis.effective_rank(G, 0.01) == np.linalg.matrix_rank(G, 0.01 * norm(G, 2))
