import pytest

import peers
import wellposed as wp


def noisy(name, n):
    problem = getattr(wp.problems, name)(n)
    return problem.A, wp.problems.add_noise(problem.b, 1e-3, seed=1)


@pytest.mark.parametrize("name", ["shaw", "gravity"])
def test_first_solve(race, size, name):
    n = size(2000, 140)
    A, b = noisy(name, n)
    race(
        1,
        f"first solve with GCV, {name}, n = {n}",
        lambda: wp.solve(A, b, rule="gcv").x,
        {"NumPy": (lambda: peers.NumpyGcv(A).solve(b), 30)},
        tolerance=1e-4,
    )


def test_one_solve_on_a_factorization(race):
    A, b = noisy("shaw", 64)
    F, peer = wp.factorize(A), peers.NumpyGcv(A)
    race(
        5,
        "one b with GCV on a factorization, shaw, n = 64",
        lambda: wp.tikhonov(F, b, rule="gcv").x,
        {"NumPy": (lambda: peer.solve(b), 10)},
        tolerance=1e-4,
    )
