import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import lsq_linear, nnls

import wellposed as wp
from helpers import SHAPES, assert_close, ill_posed, noisy, random
from wellposed.operators import difference


def assert_kkt(M, d, x, G, h=0, tolerance=1e-10):
    """x minimizes ‖Mx − d‖ subject to Gx ≥ h."""
    lengths = np.linalg.norm(G, axis=1)
    size = np.linalg.norm(x) + np.linalg.norm(d) / np.linalg.norm(M, 2)
    slack = (G @ x - h) / lengths
    assert slack.min() >= -1e-13 * size
    active = np.vstack([np.zeros(len(x)), (G / lengths[:, None])[slack <= 1e-12 * size]])
    gradient = M.T @ (M @ x - d) / (np.linalg.norm(M, 2) ** 2 * size)
    multipliers = lsq_linear(active.T, gradient, (0, np.inf), method="bvls", tol=1e-16).x
    assert np.linalg.norm(active.T @ multipliers - gradient) <= tolerance


def stack(A, b, lam, L=None):
    L = np.eye(A.shape[1]) if L is None else L
    return np.vstack([A, lam * L]), np.r_[b, np.zeros(len(L))]


def degenerate(rng, kind):
    A, b = random(rng, (25, 16)), random(rng, 25)
    return {
        "random": (A, b),
        "duplicates": (np.c_[A[:, :6], A[:, :6], 2 * A[:, :4]], b),
        "opposites": (np.c_[A[:, :8], -A[:, :8]], b),
        "wide": (A[:7], b[:7]),
        "zero columns": (A * (np.arange(16) % 3 > 0), b),
        "zero optimum": (abs(A), -abs(b)),
        "exact": (A, A @ np.maximum(b[:16], 0)),
        "integers": (np.round(A), np.round(b)),
        "singular": noisy(wp.problems.shaw(40), seed=rng),
    }[kind]


KINDS = [
    "random",
    "duplicates",
    "opposites",
    "wide",
    "zero columns",
    "zero optimum",
    "exact",
    "integers",
    "singular",
]


@pytest.mark.parametrize("lam", [0, 1e-7, 1e-2])
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_are_as_good_as_scipy_s(rng, kind, lam):
    for _ in range(10):
        A, b = degenerate(rng, kind)
        (M, d), n = stack(A, b, lam), A.shape[1]
        solution = wp.tikhonov(A, b, lam, constraints="nonnegative")
        assert solution.x.min() >= 0
        assert_kkt(M, d, solution.x, np.eye(n))
        margin = 1e-12 * np.linalg.norm(b)
        assert np.linalg.norm(M @ solution.x - d) <= nnls(M, d, maxiter=10**4)[1] + margin
        assert solution.residual_norm == pytest.approx(
            np.linalg.norm(A @ solution.x - b), abs=margin
        )

        lo, hi = -rng.random(n) / 4, rng.random(n)
        x = wp.tikhonov(A, b, lam, bounds=(lo, hi)).x
        assert_kkt(M, d, x, np.vstack([np.eye(n), -np.eye(n)]), np.r_[lo, -hi])
        peer = lsq_linear(M, d, (lo, hi), method="bvls").x
        assert np.linalg.norm(M @ x - d) <= np.linalg.norm(M @ peer - d) + margin


def test_badly_scaled_columns(rng):
    A, b, scale = random(rng, (30, 12)), random(rng, 30), np.logspace(-20, 20, 12)
    assert_close(wp.tikhonov(A * scale, b, 0, bounds=(0, None)).x * scale, nnls(A, b)[0])


@pytest.mark.parametrize("lam", [0, 1e-7, 1e-2])
@pytest.mark.parametrize("kind", KINDS)
def test_inequalities_satisfy_kkt(rng, kind, lam):
    for _ in range(3):
        A, b = degenerate(rng, kind)
        n = A.shape[1]
        D1, D2, R = difference(n).toarray(), difference(n, 2).toarray(), random(rng, (n, n))
        for constraints, G in (
            ("increasing", D1),
            ("concave", -D2),
            (["decreasing", "convex", "nonnegative"], np.vstack([-D1, D2, np.eye(n)])),
            (["increasing", "decreasing"], np.vstack([D1, -D1])),
            ([R, scipy.sparse.csr_array(R[:3]), D1[:5]], np.vstack([R, D1[:5]])),
            (R[:4].tolist(), R[:4]),
        ):
            assert_kkt(*stack(A, b, lam), wp.tikhonov(A, b, lam, constraints=constraints).x, G)


def test_a_long_convex_fit():
    A, b = noisy(wp.problems.deriv2(300, 2))
    L = difference(300).toarray()
    x = wp.tikhonov(A, b, 1e-3, L=L, constraints="convex", bounds=(0.06, 0.15)).x
    G = np.vstack([difference(300, 2).toarray(), np.eye(300), -np.eye(300)])
    assert_kkt(*stack(A, b, 1e-3, L), x, G, np.r_[np.zeros(298), [0.06] * 300, [-0.15] * 300])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", [0, 1])
def test_matrix_free_bounds(rng, shape, order):
    A, b = ill_posed(rng, shape)
    options = {"L": difference(shape[1], order), "prior": 0.05, "bounds": (0, 0.2)}
    exact = wp.tikhonov(A, np.c_[b, -b], 0.01, **options)
    assert_close(wp.tikhonov(A, np.c_[b, -b], 0.01, solver="cgls", **options).x, exact.x, 1e-6)


@pytest.mark.parametrize("options", [{}, {"solver": "cgls"}, {"constraints": "concave"}])
def test_the_discrepancy_applies_to_the_constrained_solution(options):
    problem = wp.problems.deriv2(40, 3)
    A, b = noisy(problem, 1e-2)
    delta = 1.1 * np.linalg.norm(b - problem.b)
    bounds = (problem.x.min(), problem.x.max())
    solution = wp.tikhonov(A, b, rule=wp.rules.Discrepancy(delta), bounds=bounds, **options)
    assert np.linalg.norm(A @ solution.x - b) == pytest.approx(delta, rel=1e-6)
    with pytest.warns(wp.RegularizationWarning, match="attainable range"):
        wp.tikhonov(A, b, rule=wp.rules.Discrepancy(delta), bounds=(None, 0.01), **options)


def test_other_rules_choose_for_the_unconstrained_problem():
    A, b = noisy(wp.problems.shaw(40))
    assert wp.solve(A, b, rule="gcv", bounds=(0, 1)).lam == wp.solve(A, b, rule="gcv").lam


def test_equal_bounds_fix_a_variable(rng):
    A, b = random(rng, (9, 3)), random(rng, 9)
    x = wp.tikhonov(A, b, 0, bounds=([2, -np.inf, -np.inf], [2, np.inf, np.inf])).x
    assert_close(x, np.r_[2, np.linalg.lstsq(A[:, 1:], b - 2 * A[:, 0], rcond=None)[0]])


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (1, 0)},
        {"bounds": (None, -1), "constraints": "nonnegative"},
        {"bounds": ([2, 0, 0], [3, 3, 1]), "constraints": "increasing"},
    ],
)
def test_infeasible_constraints(options):
    with pytest.raises(ValueError, match="infeasible"):
        wp.tikhonov(np.eye(3), np.ones(3), 1, **options)


@pytest.mark.parametrize("shape", [(450, 450), (60, 450), (700, 420)])
@pytest.mark.parametrize("shift", [-3, 0.4], ids=["most free", "many held"])
@pytest.mark.parametrize("lam", [1e-6, 1e-4, 1e-2])
def test_bounds_on_many_unknowns_of_a_low_rank(rng, shape, shift, lam):
    s, t = np.linspace(0, 1, shape[0])[:, None], np.linspace(0, 1, shape[1])
    A = (0.25**2 + (s - t) ** 2) ** -1.5 / (4 * len(t))
    b = A @ (np.sin(np.pi * t) - shift) + 1e-2 * lam * random(rng, len(s))
    x = wp.tikhonov(A, b, lam, bounds=(0, None)).x
    # It is the optimum if it is that over its free entries, and no other gains by rising.
    (M, d), is_free = stack(A, b, lam), x > 0
    expected = np.zeros_like(x)
    expected[is_free] = np.linalg.lstsq(M[:, is_free], d, rcond=None)[0]
    assert_close(x, expected, 1e-12 / lam)
    assert x.min() >= 0
    assert (M.T @ (M @ expected - d)).min() > -1e-14 * np.linalg.norm(d)
