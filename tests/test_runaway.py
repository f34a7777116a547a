"""Problems on which λ, k or x can run away, for the other misfits and methods."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import wellposed as wp
from helpers import assert_close, error
from wellposed.operators import Convolution, difference

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


def blur(width, n):
    kernel = np.exp(-0.5 * (np.arange(-4 * width, 4 * width + 1) / width) ** 2)
    return Convolution(kernel / kernel.sum(), n)


def blurred_step(rng):
    A, x = blur(3, 200), (np.arange(200) > 90) * 1.0
    return A, A @ x + 0.01 * rng.standard_normal(200), x


@pytest.mark.parametrize("misfit", ["huber", "squares"])
def test_few_steps_give_a_rough_x_near_the_right_lam(rng, misfit):
    A, b, x = blurred_step(rng)
    rough, right = wp.tv(A, b, misfit=misfit, max_iter=200), wp.tv(A, b, misfit=misfit)
    assert rough.doubt == "unfinished"
    assert 1 / 4 < rough.lam / right.lam < 4
    assert error(rough.x, x) < 0.02
    assert wp.tv(A, b, misfit=misfit, max_iter=1).doubt == "unfinished"


@pytest.mark.parametrize("seed", range(4))
def test_a_long_staircase(seed):
    rng = np.random.default_rng(seed)
    A, x = blur(2, 50_000), np.repeat(rng.uniform(0, 100, 2500), 20)
    solution = wp.tv(A, A @ x + rng.standard_normal(x.size))
    assert solution.reliable
    assert error(solution.x, x) < 0.022


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "is_told"), [(1, False), (10, False), (1, True)])
def test_huber_on_a_scan_with_outliers(rng, unit, is_told):
    problem = wp.problems.tomography(72, 40)
    b = wp.problems.add_noise(problem.b, 0.01, seed=0)
    noise_std = np.std(b - problem.b) if is_told else None
    without_outliers = error(wp.solve(problem.A, b).x, problem.x)
    wild = rng.random(b.shape) < 0.02
    b[wild] += b.max() * rng.uniform(-1, 1, wild.sum())
    solution = wp.solve(problem.A, unit * b, misfit="huber", noise_std=noise_std)
    assert solution.reliable
    # The best λ for Huber's misfit leaves 1.1 times that error.
    assert error(solution.x / unit, problem.x) < 1.25 * without_outliers


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 8, 21, 40, 64])
def test_huber_on_a_scan_does_not_give_up_good_rays(seed):
    """With these draws, rounds that go on after the outliers are gone double the error."""
    problem, rng = wp.problems.tomography(72, 40), np.random.default_rng(seed)
    b = wp.problems.add_noise(problem.b, 0.01, seed=seed)
    wild = rng.random(b.shape) < 0.02
    b[wild] += b.max() * rng.uniform(-1, 1, wild.sum())
    for unit in (1, 10):
        assert error(wp.solve(problem.A, unit * b, misfit="huber").x / unit, problem.x) < 0.42


@pytest.mark.parametrize("is_told", [False, True])
@pytest.mark.parametrize("name", ["phillips", "shaw", "gravity"])
def test_huber_when_a_fifth_of_the_data_are_outliers(rng, name, is_told):
    problem = getattr(wp.problems, name)(128)
    noise_std = 0.01 * np.sqrt(np.mean(problem.b**2))
    clean = problem.b[:, None] + noise_std * rng.standard_normal((128, 20))
    wild = rng.permuted(np.tile(np.arange(128)[:, None] < 25, 20), axis=0)
    B = clean + wild * problem.b.max() * rng.uniform(-1, 1, clean.shape)
    robust = wp.solve(problem.A, B, misfit="huber", noise_std=noise_std if is_told else None)
    usual = np.median([error(x, problem.x) for x in wp.solve(problem.A, clean).x.T])
    assert np.quantile([error(x, problem.x) for x in robust.x.T], 0.9) < 2.5 * usual


def mildly_blurred(width):
    t = (np.arange(128) + 0.5) / 128
    A = np.exp(-0.5 * ((t[:, None] - t) / width) ** 2)
    return A / A.sum(axis=1).max(), np.exp(-(((t - 0.3) / 0.1) ** 2))


@pytest.mark.parametrize("noise_std", [None, 0.01])
def test_huber_keeps_the_peaks_under_a_mild_blur(rng, noise_std):
    A, x = mildly_blurred(0.01)
    b = A @ x + 0.01 * rng.standard_normal(128)
    solution = wp.solve(A, b, misfit="huber", noise_std=noise_std)
    assert solution.x.max() > 0.95
    assert error(solution.x, x) < 0.15


@pytest.mark.parametrize("noise_std", [None, 0.01])
@pytest.mark.parametrize("wild", [1e4, 1e9, 1e12, 9.97e36])
@pytest.mark.parametrize("method", ["tikhonov", "tv"])
def test_huber_survives_a_fill_value_or_names_it(rng, method, wild, noise_std):
    A, x = mildly_blurred(0.03)
    b = A @ x + 0.01 * rng.standard_normal(128)
    b[50] = wild
    solution = wp.solve(A, b, method=method, misfit="huber", noise_std=noise_std)
    assert not solution.reliable or error(solution.x, x) < 0.2


def test_huber_without_noise():
    A, x = mildly_blurred(0.03)
    assert error(wp.solve(A, A @ x, misfit="huber").x, x) < 0.01


@pytest.mark.parametrize("gain", [1, 0.37])
def test_richardson_lucy_stops_on_counts_of_a_scan(rng, gain):
    problem = wp.problems.tomography(72, 40)
    solution = wp.richardson_lucy(problem.A, gain * rng.poisson(50 * problem.b))
    assert solution.reliable
    assert 50 < solution.k < 150
    assert error(solution.x, gain * 50 * problem.x) < 0.19


@pytest.mark.parametrize(
    "options", [{"method": "tv"}, {"method": "l1", "L": difference(200), "lam": 0.1}]
)
def test_a_baseline_that_hides_the_level_of_x(rng, options):
    A, b, x = blurred_step(rng)
    for bounds in (None, (None, 5)):
        with pytest.raises(ValueError, match="not unique"):
            wp.solve(A, b, baseline=0, bounds=bounds, **options)
    assert error(wp.solve(A, b + 3, baseline=0, bounds=(0, 1), **options).x, x) < 0.1


@pytest.mark.parametrize("seed", range(8))
def test_counts_keep_their_flux_or_are_doubted(seed):
    counts = np.random.default_rng(seed).poisson(5, 30)
    solution = wp.l1(np.eye(30), counts, misfit="poisson")
    assert not solution.reliable or solution.x.sum() > 0.8 * counts.sum()


@pytest.mark.parametrize("misfit", ["poisson", "squares"])
@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("seed", range(4))
def test_shrinkage_is_not_taken_for_coloured_noise(seed, n, misfit):
    counts = np.random.default_rng(seed).poisson(5, n)
    assert wp.l1(np.eye(n), counts, misfit=misfit, noise_std=2.2).x.sum() > 0.8 * counts.sum()


@pytest.mark.parametrize("spread", [0, 0.01])
def test_weights_of_one_under_a_weak_penalty(rng, spread):
    problem = wp.problems.blur(72)
    b = wp.problems.add_noise(problem.b, 0.01, seed=0)
    weights = 1 + spread * rng.uniform(-1, 1, b.shape)
    assert_close(wp.tv(problem.A, b, 1e-5, weights=weights).x, wp.tv(problem.A, b, 1e-5).x, 0.01)


@pytest.mark.parametrize("level", [1e-1, 1e-2, 1e-3, 1e-4])
def test_rrgmres_doubts_an_x_that_has_left_the_range(rng, level):
    wing, gravity = wp.problems.wing(64), wp.problems.gravity(64)
    for A, x in ((wing.A, wing.x), (rng.permutation(gravity.A), gravity.x)):
        solution = wp.rrgmres(A, wp.problems.add_noise(np.tile(A @ x, (20, 1)).T, level, seed=rng))
        errors = np.linalg.norm(solution.x.T - x, axis=1) / np.linalg.norm(x)
        assert (solution.doubt[errors > 2] == "unsuited").all()


def test_rrgmres_may_find_a_rough_x_under_a_symmetric_blur(rng):
    A, x = blur(1, 200), np.zeros(200)
    x[::17] = 1
    solution = wp.rrgmres(A, A @ x + 1e-5 * rng.standard_normal(200))
    assert solution.doubt != "unsuited"
    assert error(solution.x, x) < 0.1


@pytest.mark.parametrize("bounds", [(0, np.inf), (0, 0.7), (0.9, np.inf)])
@pytest.mark.parametrize("lam", [1e9, 1e20])
@pytest.mark.parametrize("n", [40, 100, 500])
def test_a_huge_lam_gives_the_best_line_within_the_bounds(n, lam, bounds):
    problem, t = wp.problems.shaw(n), np.linspace(0, 1, n)
    b, ends = wp.problems.add_noise(problem.b, 0.01, seed=0), np.column_stack([1 - t, t])
    line = ends @ lsq_linear(problem.A @ ends, b, bounds, method="bvls").x
    solution = wp.tikhonov(problem.A, b, lam, L=difference(n, 2), bounds=bounds)
    assert solution.reliable
    assert_close(solution.x, line, 1e-5)
