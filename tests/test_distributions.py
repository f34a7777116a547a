"""Non-negative distributions: batches, the choice of λ, and the interval."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import lsq_linear, minimize, nnls

import wellposed as wp
from helpers import assert_close, noisy, random
from wellposed.operators import Convolution, Kronecker, difference

NONNEGATIVE = {"bounds": (0, None)}
GRID = np.linspace(0, 1, 60)
A = np.exp(-10.0 * np.arange(1, 49)[:, None] / np.geomspace(10, 2000, 60))


def decays(rng, count, width=0.03, level=1e-3):
    """The true x and the noisy data, as columns, and the noise's standard deviation."""
    centres = rng.uniform([[0.15], [0.5]], [[0.35], [0.7]], (2, count))
    X = sum(np.exp(-0.5 * ((GRID[:, None] - centre) / width) ** 2) for centre in centres)
    X /= A[0] @ X
    return X, A @ X + level * rng.standard_normal((len(A), count)), level


def by_scipy(A, b, lam, L=None):
    L = np.eye(A.shape[1]) if L is None else L.toarray()
    return nnls(np.vstack([A, lam * L]), np.r_[b, np.zeros(len(L))], maxiter=10_000)[0]


@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("lam", [0, 1e-9, 1e-6, 1e-4, 1e-3, 0.02, 1, 1e4, 1e7])
def test_a_batch_meets_the_kkt_conditions(rng, lam, order):
    B = decays(rng, 150, level=1e-2)[1]
    L = difference(60, order)
    X = wp.tikhonov(A, B, lam, L=L if order else None, **NONNEGATIVE).x
    S = np.vstack([A, lam * L.toarray()])
    slope = (A.T @ B - S.T @ (S @ X)) / np.linalg.norm(S, 2) ** 2 / np.linalg.norm(X, axis=0)
    assert X.min() >= 0
    assert slope.max() < 1e-11
    assert abs(slope[X > 0]).max() < 1e-11
    if 1e-4 <= lam <= 1e4:
        assert_close(X[:, ::30].T, np.array([by_scipy(A, b, lam, L) for b in B.T[::30]]), 1e-7)


@pytest.mark.parametrize("lam", [1e-4, 0.05])
def test_bounds_on_both_sides_with_a_prior(rng, lam):
    B, prior = decays(rng, 8)[1], rng.uniform(-0.01, 0.05, (60, 8))
    lower = np.where(GRID < 0.9, 0.002, -np.inf)
    X = wp.tikhonov(A, B, lam, prior=prior, bounds=(lower, 0.04)).x
    for x, b, guess in zip(X.T, B.T, prior.T, strict=True):
        stack, data = np.vstack([A, lam * np.eye(60)]), np.r_[b, lam * guess]
        assert_close(x, lsq_linear(stack, data, (lower, 0.04), "bvls", tol=1e-15).x, 1e-6)


@pytest.mark.parametrize("L", [None, difference(60, 2)])
def test_a_batch_equals_its_columns_and_a_factorization_its_matrix(rng, L):
    B = decays(rng, 70)[1]
    batch = wp.tikhonov(A, B, L=L, **NONNEGATIVE)
    assert_close(wp.tikhonov(wp.factorize(A, L), B, **NONNEGATIVE).x, batch.x, 1e-5)
    for j in (0, 33, 69):
        assert_close(wp.tikhonov(A, B[:, j], L=L, **NONNEGATIVE).x, batch.x[:, j], 1e-5)
        assert_close(batch.x[:, j], by_scipy(A, B[:, j], batch.lam[j], L), 1e-6)


def test_a_batch_of_several_slices(rng):
    B, lam = random(rng, (3, 20_000)), rng.uniform(0.5, 2, 20_000)
    X = wp.tikhonov(np.eye(3), B, lam, **NONNEGATIVE).x
    assert_close(X, np.maximum(B / (1 + lam**2), 0))


@pytest.mark.parametrize("n", [20, 410])
def test_a_tall_matrix(rng, n):
    tall, b = random(rng, (1000, n)), random(rng, 1000)
    solution = wp.tikhonov(tall, b, 0.5, **NONNEGATIVE)
    assert_close(solution.x, by_scipy(tall, b, 0.5))
    assert solution.residual_norm == pytest.approx(np.linalg.norm(tall @ solution.x - b))


@pytest.mark.parametrize("L", [None, difference((22, 24))])
def test_a_kronecker_product_of_low_rank(rng, L):
    first, second = (
        np.exp(-np.geomspace(1, 300, m)[:, None] / np.geomspace(1, 300, n))
        for m, n in ((9, 22), (3000, 24))
    )
    K = Kronecker(first, second)
    b = wp.problems.add_noise(K @ (rng.random((22, 24)) < 0.02), 1e-3, seed=1)
    solution = wp.solve(K, b, lam=0.1, L=L, **NONNEGATIVE)
    Q, R = np.linalg.qr(second)
    assert (solution.solver, solution.reliable) == ("stacked", True)
    assert_close(solution.x.ravel(), by_scipy(np.kron(first, R), (b @ Q).ravel(), 0.1, L), 1e-6)


@pytest.mark.parametrize("width", [0.03, 0.09])
def test_the_default_is_near_the_best(rng, width):
    X, B, level = decays(rng, 60, width)

    def errors(lam):
        return np.linalg.norm(wp.tikhonov(A, B, lam, **NONNEGATIVE).x - X, axis=0)

    solution = wp.tikhonov(A, B, **NONNEGATIVE)
    best = np.min([errors(lam) for lam in np.logspace(-5, 1, 37)], axis=0)
    assert np.median(errors(solution.lam) / best) < 1.4
    assert np.median(solution.noise_std) == pytest.approx(level, rel=0.1)
    if width < 0.05:
        assert np.median(errors(solution.lam) / errors(wp.tikhonov(A, B).lam)) < 0.9


def test_bounds_that_do_not_bind_change_nothing():
    A, b = noisy(wp.problems.shaw(64))
    bounded, free = wp.solve(A, b, bounds=(-9, 9)), wp.solve(A, b)
    assert (bounded.lam, bounded.noise_std) == (free.lam, free.noise_std)


def test_the_matrix_free_solver_chooses_as_the_dense_one_does(rng):
    blur = Convolution(wp.problems.psf("gaussian", 2.5), (18, 18))
    b = wp.problems.add_noise(blur @ (rng.random((18, 18)) < 0.03), 1e-2, seed=0)
    dense, free = (wp.tikhonov(blur, b, solver=s, **NONNEGATIVE) for s in ("stacked", "cgls"))
    assert free.lam == pytest.approx(dense.lam, rel=1e-3)
    by_svd = wp.tikhonov(blur.toarray(), b.ravel(), **NONNEGATIVE)
    assert free.lam == pytest.approx(by_svd.lam, rel=0.2)
    assert free.lam < wp.tikhonov(blur, b).lam


def test_constraints_that_conflict_with_the_data_are_doubted(rng):
    with pytest.warns(wp.RegularizationWarning, match="constraints conflict"):
        solution = wp.solve(A, decays(rng, 1)[1][:, 0] - 0.5, **NONNEGATIVE)
    assert solution.doubt == "conflict"


def test_an_unreachable_residual_gives_the_nearest(rng):
    b = decays(rng, 1)[1][:, 0]
    with pytest.warns(wp.RegularizationWarning, match="attainable range"):
        solution = wp.solve(A, b, rule="discrepancy", noise_std=1e-4, **NONNEGATIVE)
    assert solution.rule == "discrepancy"
    assert solution.residual_norm == pytest.approx(nnls(A, b)[1], rel=1e-3)


@pytest.mark.parametrize("solver", ["auto", "cgls"])
@pytest.mark.parametrize("bounds", [None, (0, None), (0, 0.05)])
def test_a_total(rng, solver, bounds):
    B, totals = decays(rng, 2)[1], np.array([1.0, 1.3])
    X = wp.tikhonov(A, B, 0.1, total=totals, bounds=bounds, solver=solver).x
    np.testing.assert_allclose(X.sum(axis=0), totals, rtol=1e-12)
    H, g = A.T @ A + 0.01 * np.eye(60), A.T @ B[:, 1]
    expected = minimize(
        lambda x: (x @ H @ x / 2 - g @ x, H @ x - g),
        np.full(60, 1.3 / 60),
        jac=True,
        method="SLSQP",
        bounds=bounds and [bounds] * 60,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1.3, "jac": np.ones_like},
        options={"ftol": 1e-16, "maxiter": 1000},
    )
    assert_close(X[:, 1], expected.x, 1e-4)


def test_a_total_with_a_rule_and_a_shape(rng):
    x = np.linspace(2, 0, 60) ** 2
    b = wp.problems.add_noise(A @ x, 1e-3, seed=0)
    found = wp.solve(A, b, total=x.sum(), constraints=["nonnegative", "decreasing"]).x
    assert found.sum() == pytest.approx(x.sum(), rel=1e-12)
    assert np.diff(found).max() < 1e-9
    assert np.linalg.norm(A @ found - b) < np.linalg.norm(A @ x - b)


@pytest.mark.parametrize(("total", "message"), [(-1, "infeasible"), ([1, 2], "one for each")])
def test_a_bad_total(total, message):
    with pytest.raises(ValueError, match=message):
        wp.tikhonov(A, A[:, 0], 0.1, total=total, **NONNEGATIVE)


def test_the_interval_keeps_to_the_bounds_and_holds_the_truth(rng):
    X, B, _ = decays(rng, 6, 0.04)
    for x, b in zip(X.T, B.T, strict=True):
        solution = pickle.loads(pickle.dumps(wp.solve(A, b, **NONNEGATIVE)))
        low, high = wp.analysis.interval(A, b, solution)
        free_low, free_high = wp.analysis.interval(A, b, wp.solve(A, b))
        assert low.min() >= 0
        assert np.mean((low <= x + 1e-4) & (x - 1e-4 <= high)) >= 0.9
        assert (high - low)[x < 1e-4].mean() < (free_high - free_low)[x < 1e-4].mean()


@pytest.mark.parametrize(
    ("name", "arguments", "figure", "low", "high"),
    [
        ("light_scattering", (), "width of ln R", 0.15, 0.30),
        ("deer", ("deer_protein",), "shared area", 0.80, 1),
        ("deer", ("deer_ring_test",), "shared area", 0.92, 1),  # the manual says why not more
        ("nmr_t2", (), "log-mean in ms", 0.98 * 12.777, 1.02 * 12.777),
        ("nmr_t1_t2", (), "distance", 0, 0.03),
        ("impedance", (), "distance below 3 s", 0, 0.4),
    ],
)
def test_measured_data(shared, name, arguments, figure, low, high):
    sets = runpy.run_path(str(Path(__file__).parents[1] / "bench/measured_sets.py"))
    case = sets[name](*arguments)
    assert low <= case.judge(wp.solve(case.A, case.b, **case.options))[figure] <= high
