from functools import partial

import numpy as np
import pytest

import peers
import wellposed as wp
from machine import Work, best_time
from report import TABLES, OnOneThread


def noisy(name, n):
    problem = getattr(wp.problems, name)(n)
    return problem.A, wp.problems.add_noise(problem.b, 1e-3, seed=1)


def unstructured(n):
    """Of full rank, and with no symmetry."""
    rng = np.random.default_rng(0)
    U, V = np.linalg.qr(rng.standard_normal((2, n, n)))[0]
    s = np.arange(1, n + 1) ** -1.5
    return (U * s) @ V.T, wp.problems.add_noise(U @ (s**1.5 * rng.standard_normal(n)), 1e-3, seed=1)


def against_the_default(work, solve):
    """Tabulates what the default rule costs beside GCV. `solve` takes the rule."""
    calls = max(1, int(0.05 / best_time(lambda: solve("auto"), 1)))
    times = [
        [best_time(lambda r=rule: [solve(r) for _ in range(calls)], 1) for rule in ("auto", "gcv")]
        for _ in range(7 if calls > 1 else 3)
    ]
    auto, gcv = np.min(times, axis=0)
    TABLES["work", "the default rule's time over GCV's"].append((work, f"{auto / gcv:.2f}"))


@pytest.mark.parametrize(
    ("kind", "name", "usual", "target"),
    [
        ("low rank", "shaw", 2000, 30),
        ("low rank", "gravity", 2000, 30),
        ("symmetric", "deriv2", 2000, 2.5),
        ("general", "unstructured", 1000, 1.3),
    ],
)
def test_first_solve(race, size, kind, name, usual, target):
    n = size(usual, 210)
    A, b = unstructured(n) if kind == "general" else noisy(name, n)
    # Three products with a basis; two eigenproblems of half the size; one bidiagonalization.
    flops = {
        "low rank": 6 * n * n * wp.factorize(A).rank,
        "symmetric": n**3,
        "general": 8 * n**3 / 3,
    }[kind]
    rivals = {"NumPy": (lambda: peers.NumpyGcv(A).solve(b), target)}

    def add(label, svd, wanted=None):
        rivals[label] = (svd and (lambda: peers.NumpyGcv(A, svd).solve(b)), wanted)

    if kind == "low rank":
        width, library = (32 if name == "shaw" else 64), peers.optional("sklearn.utils.extmath")
        wanted = (1.1, 25) if name == "shaw" else (1.1, None)
        add(
            f"a range finder of width {width}",
            partial(peers.range_finder_svd, width=width),
            wanted[0],
        )
        add(
            "scikit-learn",
            library and partial(library.randomized_svd, n_components=width),
            wanted[1],
        )
    elif kind == "symmetric":
        add("SciPy's `eigh`", peers.symmetric_svd, OnOneThread(1.5))
    else:
        add("`eigh` of AᵀA", peers.gram_svd)
    race(
        f"first solve with GCV, {name}, n = {n}",
        lambda: wp.solve(A, b, rule="gcv").x,
        rivals,
        tolerance=1e-4,
        needs=Work(flops, A.nbytes),
    )
    against_the_default(f"first solve, {name}", lambda rule: wp.solve(A, b, rule=rule))


def test_one_solve_on_a_factorization(race):
    A, b = noisy("shaw", 64)
    F, peer = wp.factorize(A), peers.NumpyGcv(A)
    race(
        "one b with GCV on a factorization, n = 64",
        lambda: wp.tikhonov(F, b, rule="gcv").x,
        {"NumPy": (lambda: peer.solve(b), 10)},
        tolerance=1e-4,
        needs=Work(F.rank * (4 * 64 + 6 * 120)),
    )
    against_the_default("one b on a factorization", lambda rule: wp.tikhonov(F, b, rule=rule))


def test_leave_one_out(race, size):
    n, library = size(1000, 64), peers.optional("sklearn.linear_model")
    (A, b), alphas = noisy("gravity", n), np.geomspace(1e-8, 1, 100)
    race(
        f"first solve with leave-one-out, gravity, n = {n}",
        lambda: wp.solve(A, b, rule="loocv").x,
        {
            "RidgeCV": (
                library and (lambda: library.RidgeCV(alphas, fit_intercept=False).fit(A, b).coef_),
                None,
            )
        },
        tolerance=1e-2,
    )


def test_first_difference(race, size):
    n = size(1000, 64)
    (A, b), L = noisy("shaw", n), wp.operators.difference(n)
    library, dense = peers.optional("pytikhonov"), L.toarray()

    def peer():
        return library.gcvmin(library.TikhonovFamily(A, dense, b))["x_lambdah"]

    race(
        f"first-difference L with GCV, shaw, n = {n}",
        lambda: wp.solve(A, b, L=L, rule="gcv").x,
        {"pytikhonov": (library and peer, 8)},
        tolerance=1e-3,
        needs=Work(6 * n * n * 20, 4 * A.nbytes),
    )
    against_the_default("first-difference L", lambda rule: wp.solve(A, b, L=L, rule=rule))
