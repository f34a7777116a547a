import numpy as np
import pytest
from scipy.optimize import nnls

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


def test_first_difference(race, size):
    n = size(1000, 64)
    (A, b), L = noisy("shaw", n), wp.operators.difference(n)
    library, dense = peers.optional("pytikhonov"), L.toarray()

    def peer():
        return library.gcvmin(library.TikhonovFamily(A, dense, b))["x_lambdah"]

    race(
        4,
        f"first-difference L with GCV, shaw, n = {n}",
        lambda: wp.solve(A, b, L=L, rule="gcv").x,
        {"pytikhonov": (library and peer, 8)},
        tolerance=1e-3,
    )


@pytest.mark.parametrize("name", ["shaw", "gravity"])
def test_non_negative(race, size, name):
    n, lam = size(500, 40), 0.01
    A, b = noisy(name, n)
    b = b - A @ np.full(n, 0.4)  # so that part of the solution would be negative
    race(
        "",
        f"non-negative Tikhonov, {name}, n = {n}",
        lambda: wp.tikhonov(A, b, lam, bounds=(0, None)).x,
        {"SciPy nnls": (lambda: nnls(np.vstack([A, lam * np.eye(n)]), np.r_[b, 0 * b])[0], None)},
    )
