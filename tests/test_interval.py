import numpy as np
import pytest
from scipy.stats import norm as normal

import wellposed as wp
from helpers import noisy
from wellposed.analysis import interval


def covered(bounds, x):
    return np.mean((bounds[0] <= x) & (x <= bounds[1]))


@pytest.mark.parametrize("name", ["shaw", "baart", "foxgood", "phillips", "heat", "gravity"])
def test_it_holds_the_true_x(name):
    problem = getattr(wp.problems, name)(100)
    cases = [noisy(problem, 1e-3, seed) for seed in range(10)]
    shares = [covered(interval(A, b, wp.solve(A, b)), problem.x) for A, b in cases]
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_without_bias_it_is_that_of_least_squares(rng, level):
    A, x = rng.standard_normal((200, 8)), 100 * rng.standard_normal(8)
    b = A @ x + 0.1 * rng.standard_normal(200)
    low, high = interval(A, b, wp.solve(A, b, noise_std=0.1), level)
    half = normal.ppf((1 + level) / 2) * 0.1 * np.sqrt(np.diag(np.linalg.inv(A.T @ A)))
    np.testing.assert_allclose((high - low) / 2, half, rtol=1e-3)
    np.testing.assert_allclose((high + low) / 2, np.linalg.lstsq(A, b, rcond=None)[0], atol=1e-4)


def test_it_is_calibrated_for_an_x_from_its_model(rng):
    A = wp.problems.gravity(80).A[::2]  # wide, so that part of x is not seen at all
    shares = []
    for x in rng.standard_normal((30, 80)):
        b = wp.problems.add_noise(A @ x, 1e-3, seed=rng)
        shares.append(covered(interval(A, b, wp.tikhonov(A, b)), x))
    assert 0.8 < np.mean(shares) < 0.99


def test_it_follows_the_solution(rng):
    problem, L = wp.problems.gravity(60), wp.operators.difference(60, 2)
    (A, b), w, prior = noisy(problem), rng.uniform(1, 2, 60), np.linspace(0, 1, 60) ** 2
    own = interval(A, b, wp.solve(A, b, L=L, weights=w, prior=prior))
    plain = w[:, None] * A, w * (b - A @ prior)
    np.testing.assert_allclose(own - prior, interval(*plain, wp.solve(*plain, L=L)), atol=1e-6)
    assert covered(own, problem.x) > 0.9


@pytest.mark.parametrize(("of_A", "of_b"), [(1e-150, 1e-150), (1e150, 1e150), (1e-100, 1e100)])
def test_scale(of_A, of_b):
    A, b = noisy(wp.problems.heat(60))
    scaled = np.array(interval(of_A * A, of_b * b, wp.solve(of_A * A, of_b * b)))
    np.testing.assert_allclose(scaled * of_A / of_b, interval(A, b, wp.solve(A, b)), atol=1e-6)


def test_what_it_refuses():
    A, b = noisy(wp.problems.shaw(40))
    solution = wp.solve(A, b)
    for arguments, match in [
        ((A, b, solution, 1.0), "level"),
        ((A, 1j * b, solution), "real"),
        ((A, 0 * b, solution), "zero"),
        ((A, np.c_[b, b], solution), "single"),
        ((A, b, wp.solve(A, np.c_[b, b])), "not that of a batch"),
    ]:
        with pytest.raises(ValueError, match=match):
            interval(*arguments)
    with pytest.raises(TypeError, match="Solution"):
        interval(A, b, solution.x)
    large = wp.problems.blur(200)
    with pytest.raises(ValueError, match="too large"):
        interval(large.A, large.b, wp.tikhonov(large.A, large.b, 0.1))


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
def test_a_solution_that_is_all_on_its_bound_is_still_uncertain(rng):
    A, b = wp.problems.gravity(30).A, 0.1 * rng.standard_normal(30) - 0.03
    solution = wp.solve(A, b, bounds=(0, None))
    low, high = wp.analysis.interval(A, b, solution)
    assert not solution.x.any()
    assert (high > low).any()
