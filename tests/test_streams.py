"""One b after another: a factorization that keeps its set-up for bounds, and warm starts."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close
from stacks import assert_same_solution, blurs

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


@pytest.mark.parametrize(
    "options", [{"lam": 0.05}, {"lam": 1e-7}, {}, {"rule": "discrepancy"}], ids=str
)
@pytest.mark.parametrize("order", [0, 1])
def test_bounds_on_a_factorization_whatever_came_before(rng, order, options):
    A, b, _ = blurs(rng, (), 30, 20)
    fixed = {
        "L": wp.operators.difference(20) if order else None,
        "weights": rng.uniform(0.5, 2, 30),
    }
    F = wp.factorize(A, **fixed)
    for bounds in [(0, None), (0.1, 0.8), (0, None), (rng.uniform(0, 0.1, 20), None)]:
        own = options | {"bounds": bounds, "prior": rng.uniform(0, 0.1, 20)}
        data = b + 0.01 * rng.standard_normal(30)
        solution = wp.solve(F, data, **own)
        assert_same_solution(solution, wp.solve(A, data, **fixed, **own), 1e-5)
        np.testing.assert_array_equal(
            solution.x, wp.solve(pickle.loads(pickle.dumps(F)), data, **own).x
        )


def test_threads_share_a_factorization(rng):
    A, b, _ = blurs(rng, (), 30, 20)
    F, data = wp.factorize(A), b + 0.01 * rng.standard_normal((200, 30))

    def solve(i):
        return wp.tikhonov(F, data[i], 0.05, bounds=(0, 0.5 + i % 3)).x

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(solve, range(200))), [solve(i) for i in range(200)]
        )


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        (wp.tikhonov, {"solver": "cgls"}),
        (wp.tikhonov, {"solver": "cgls", "bounds": (0, None)}),
        (wp.tikhonov, {"misfit": "huber", "noise_std": 0.05}),
        (wp.tv, {}),
        (wp.l1, {}),
        (wp.tv, {"bounds": (0, None)}),
    ],
)
def test_a_start_saves_steps_and_changes_nothing(rng, solver, options):
    A, b, _ = blurs(rng, (), 80, 60, widths=(0.01, 0.02))
    cold = solver(A, b, 0.1, **options)
    warm = solver(A, b, 0.1, start=cold.x, **options)
    far = solver(A, b, 0.1, start=rng.uniform(-5, 5, 60), **options)
    assert warm.k < cold.k
    for other in (warm, far):
        assert_close(other.x, cold.x, 1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"lam": 0, "solver": "cgls"}, {"bounds": (0, None)}, {"method": "tv"}], ids=str
)
def test_a_start_has_no_say_in_the_choice_or_in_what_A_cannot_see(rng, options):
    A, b, _ = blurs(rng, (), 8, 20)
    assert_close(
        wp.solve(A, b, start=rng.standard_normal(20), **options).x,
        wp.solve(A, b, **options).x,
        1e-7,
    )
    with pytest.raises(ValueError, match="start must have shape"):
        wp.solve(A, b, start=np.ones(3), **options)
