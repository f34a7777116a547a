"""The choice of λ and of Huber's η for the methods that are not quadratic."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

import wellposed as wp
from helpers import abel, error, random
from wellposed.operators import Convolution, difference

ROWS, COLUMNS = np.indices((64, 64))
SHAPES = 0.2 + 0.6 * (np.hypot(ROWS - 25, COLUMNS - 28) < 15) + 0.2 * (ROWS + COLUMNS / 3 > 55)
BLUR = Convolution(wp.problems.psf("gaussian", 1.5), SHAPES.shape)


def least_error(solver, near, x):
    return min(error(solver(near * factor).x, x) for factor in np.geomspace(1 / 8, 8, 7))


@pytest.mark.parametrize("smoothing", [0, 0.8])
@pytest.mark.parametrize("A", [BLUR, Convolution(wp.problems.psf("motion", 6, angle=30), (64, 64))])
def test_total_variation_is_near_its_best_and_beats_the_gradient(rng, A, smoothing):
    noise = ndimage.gaussian_filter(rng.standard_normal(SHAPES.shape), smoothing)
    b = A @ SHAPES + 0.02 * noise / noise.std()
    solution = wp.tv(A, b)
    own = error(solution.x, SHAPES)
    assert own < 1.3 * least_error(lambda lam: wp.tv(A, b, lam), solution.lam, SHAPES)
    assert own < 0.8 * error(wp.solve(A, b, L=difference(SHAPES.shape)).x, SHAPES)
    assert solution.noise_std == pytest.approx(0.02, rel=0.5 if smoothing else 0.05)


def test_denoising(rng):
    x = np.repeat([0.0, 1, 0.3, 2, 0], 60)
    b = x + 0.1 * random(rng, x.size)
    solution = wp.tv(np.eye(x.size), b)
    best = least_error(lambda lam: wp.tv(np.eye(x.size), b, lam), solution.lam, x)
    assert error(solution.x, x) < 1.3 * best
    assert solution.noise_std == pytest.approx(0.1, rel=0.15)


def test_a_sparse_x_from_few_measurements(rng):
    A, x = random(rng, (90, 250)), np.zeros(250)
    x[::40] = 1
    solution = wp.l1(A, A @ x + 0.05 * random(rng, 90))
    assert error(solution.x, x) < 0.03
    assert np.count_nonzero(solution.x) < 70


@pytest.mark.parametrize("solver", [wp.tv, wp.l1])
def test_the_discrepancy_principle(rng, solver):
    b = BLUR @ SHAPES + 0.02 * random(rng, SHAPES.shape)
    solution = solver(BLUR, b, rule="discrepancy", noise_std=0.02)
    assert solution.residual_norm == pytest.approx(0.02 * 64, rel=0.01)
    with pytest.warns(wp.RegularizationWarning, match="attainable range"):
        solver(BLUR, b, rule="discrepancy", noise_std=5)


@pytest.mark.parametrize("options", [{"method": "tv"}, {"L": difference(SHAPES.shape)}])
def test_huber_withstands_outliers(rng, options):
    b = BLUR @ SHAPES + 0.01 * random(rng, SHAPES.shape)
    spoilt = b + (rng.random(b.shape) < 0.03) * rng.uniform(-1, 1, b.shape)
    robust = wp.solve(BLUR, spoilt, misfit="huber", **options)
    assert error(robust.x, SHAPES) < 1.2 * error(wp.solve(BLUR, b, **options).x, SHAPES)
    assert robust.noise_std == pytest.approx(0.01, rel=0.2)


def test_counts(rng):
    x = 100 * SHAPES
    b = rng.poisson(BLUR @ x + 5)
    options = {"misfit": "poisson", "background": 5}
    solution = wp.tv(BLUR, b, **options)
    assert error(solution.x, x) < 1.3 * least_error(
        lambda lam: wp.tv(BLUR, b, lam, **options), solution.lam, x
    )


def test_measured_counts_as_one_batch(shared):
    """A band of rows, with the pixels four times as wide, so that the test is quick."""
    counts = np.load(shared / "measured/abel.npz")["counts"][400:624:14].astype(float)
    B = (counts[:, 512:] + counts[:, 511::-1]).reshape(-1, 128, 4).sum(axis=2).T
    A = abel(128)
    solution = wp.tikhonov(A, B, misfit="poisson", L=difference(128))
    assert solution.x.min() >= 0
    # At the optimum, scaling x gains nothing.
    penalty = (solution.lam * solution.solution_norm) ** 2
    np.testing.assert_allclose((A @ solution.x).sum(axis=0) + penalty, B.sum(axis=0), rtol=1e-4)


def test_no_analysis_takes_it_for_a_filter(rng):
    A = np.tri(30)
    solution = wp.tikhonov(A, b := A @ np.ones(30) + random(rng, 30), 1.0, misfit="huber")
    with pytest.raises(ValueError, match="not linear"):
        wp.analysis.covariance(A, solution)
    with pytest.raises(ValueError, match="quadratic"):
        wp.analysis.interval(A, b, solution)


@pytest.mark.parametrize("misfit", ["squares", "huber", "poisson"])
@pytest.mark.parametrize("solver", [wp.tv, wp.tikhonov])
def test_the_scale_of_the_weights_changes_nothing(rng, solver, misfit):
    x = SHAPES[::3, ::3]
    A, w = Convolution(wp.problems.psf("gaussian", 1), x.shape), rng.uniform(1, 2, x.shape)
    b = A @ x + 0.01 * random(rng, x.shape)
    light, heavy = (solver(A, b, weights=scale * w, misfit=misfit) for scale in (1, 1e100))
    assert error(heavy.x, light.x) < 1e-6
    assert heavy.residual_norm == pytest.approx(1e100 * light.residual_norm)


def test_an_outlier_is_named_but_an_edge_is_not(rng):
    A = Convolution(np.hanning(11) / 5, 300)
    b = A @ np.repeat([1.0, 2, 1], 100) + 0.01 * random(rng, 300)
    assert wp.tv(A, b).reliable
    b[50] += 0.3
    with pytest.warns(wp.RegularizationWarning, match="datum 50 is an outlier"):
        wp.tv(A, b)


def test_a_wrong_adjoint_is_named():
    A = np.tri(20)
    wrong = SimpleNamespace(shape=A.shape, dtype=float, matvec=A.dot, rmatvec=(5 * A.T).dot)
    with pytest.warns(wp.RegularizationWarning, match="not the adjoint"):
        wp.l1(wrong, A @ np.ones(20), 0.1)


def test_sharp_rings_of_counts_are_not_taken_for_noise(shared):
    row = np.load(shared / "measured/abel.npz")["counts"][512].astype(float)
    b = row[512:] + row[511::-1]
    solution = wp.solve(abel(512), b, misfit="poisson")
    assert solution.noise_std == pytest.approx(np.sqrt(b.mean()), rel=0.3)
