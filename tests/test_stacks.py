"""A matrix, weights or bounds for each problem."""

import numpy as np
import pytest
import scipy.optimize
from threadpoolctl import threadpool_limits

import wellposed as wp
from helpers import assert_close
from stacks import assert_as_if_alone, blurs

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

SHAPES = [(1, 1), (1, 5), (5, 1), (6, 32), (16, 16), (32, 24), (21, 40), (64, 48)]
difference = wp.operators.difference


@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_a_given_lam_beside_stacked_least_squares(rng, m, n):
    A, b = rng.standard_normal((37, m, n)), rng.standard_normal((37, m))
    lam = 10 ** rng.uniform(-6, 2, 37)
    solution = wp.tikhonov(A, b, lam)
    for i in range(37):
        x = np.linalg.lstsq(
            np.vstack([A[i], lam[i] * np.eye(n)]), np.r_[b[i], np.zeros(n)], rcond=None
        )[0]
        assert_close(solution.x[i], x, 1e-8)
        assert solution.residual_norm[i] == pytest.approx(np.linalg.norm(A[i] @ x - b[i]), abs=1e-9)
        assert solution.solution_norm[i] == pytest.approx(np.linalg.norm(x))


@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_truncation_beside_numpys_svd(rng, m, n):
    A, b = rng.standard_normal((37, m, n)), rng.standard_normal((37, m))
    k = rng.integers(0, min(m, n), 37, endpoint=True)
    U, s, Vh = np.linalg.svd(A, full_matrices=False)
    kept = np.einsum("kmi,km->ki", U, b) / s * (np.arange(min(m, n)) < k[:, None])
    solution = wp.tsvd(A, b, k)
    assert_close(solution.x, np.einsum("ki,kin->kn", kept, Vh), 1e-10)
    np.testing.assert_array_equal(solution.k, k)


@pytest.mark.parametrize("lam", [0, 1e-15, 1e-9])
@pytest.mark.parametrize(("m", "n"), [(12, 7), (7, 12), (9, 9)])
def test_a_tiny_lam_on_deficient_matrices_gives_the_shortest_solution(rng, m, n, lam):
    A = rng.standard_normal((20, m, 3)) @ rng.standard_normal((20, 3, n))
    A[0], A[1], A[2, :, 0], A[3, 0], A[4] = 1, np.eye(m, n), 0, 0, np.eye(m, n, 2)
    b = rng.standard_normal((20, m))
    assert_close(wp.tikhonov(A, b, lam).x, (np.linalg.pinv(A, 1e-12) @ b[..., None])[..., 0], 1e-9)


@pytest.mark.parametrize("rule", ["auto", "gcv"])
@pytest.mark.parametrize("method", ["tikhonov", "tsvd"])
@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_rules_agree_with_solving_alone(rng, m, n, method, rule):
    assert_as_if_alone(*blurs(rng, (70,), m, n)[:2], method=method, rule=rule)


@pytest.mark.parametrize(
    "rule", ["robust_gcv", "loocv", "lcurve", "ncp", "quasi_optimality", "upre", "discrepancy"]
)
def test_the_other_rules(rng, rule):
    assert_as_if_alone(*blurs(rng, (20,), 24, 12)[:2], rule=rule)


@pytest.mark.parametrize(
    "options", [{}, {"rule": "gcv"}, {"lam": 0.1}, {"k": 3}, {"method": "dsvd"}], ids=str
)
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(("m", "n"), [(8, 20), (30, 12)])
def test_a_penalty_with_own_priors_weights_and_levels(rng, m, n, order, options):
    A, b, x = blurs(rng, (19,), m, n)
    weights = rng.uniform(0.5, 2, b.shape) * (rng.random(b.shape) > 0.1)
    own = {"prior": rng.uniform(0, 1, x.shape), "weights": weights}
    L = difference(n, order) if order else np.triu(np.ones((n, n)))
    assert_as_if_alone(A, b, own=own, L=L, **options)
    assert_as_if_alone(A, b, own={"noise_std": rng.uniform(0.01, 0.05, (19, 1))}, L=L, **options)


@pytest.mark.parametrize("rule", ["auto", "gcv"])
@pytest.mark.parametrize("name", ["shaw", "deriv2"])
@pytest.mark.parametrize("order", [0, 1])
def test_one_matrix_with_own_weights_levels_or_gaps(rng, name, order, rule):
    problem = getattr(wp.problems, name)(120 if name == "deriv2" and rule == "gcv" else 64)
    m = len(problem.b)
    levels = 1e-2 * abs(problem.b).mean() * rng.uniform(0.5, 2, (40, m))
    b = problem.b + levels * rng.standard_normal(levels.shape)
    options = {"rule": rule, "L": difference(m, order) if order else None}
    assert_as_if_alone(problem.A, b, own={"weights": 1 / levels}, **options)
    assert_as_if_alone(problem.A, b, own={"noise_std": levels}, **options)
    assert_as_if_alone(problem.A, np.ma.array(b, mask=rng.random(b.shape) < 0.02), **options)


def test_a_factorization_with_weights_of_its_own_and_gaps(rng):
    problem, weights = wp.problems.gravity(40), rng.uniform(0.5, 2, 40)
    weights[7] = 0
    B = np.ma.array(problem.b[:, None] + 0.01 * rng.standard_normal((40, 9)), mask=np.eye(40, 9))
    F = wp.factorize(problem.A, weights=weights)
    assert_close(wp.solve(F, B).x, wp.solve(problem.A, B, weights=weights).x, 1e-5)


def test_weights_that_span_many_decades(rng):
    rows = 10.0 ** rng.uniform(-11, 0, 30)
    A = rows[:, None] * rng.standard_normal((30, 25))
    weights = rng.uniform(0.5, 2, (5, 30)) / rows
    assert_as_if_alone(A, rows * rng.standard_normal((5, 30)), 1e-9, {"weights": weights}, lam=0.1)


def test_the_doubts_of_the_residual_and_of_colour(rng):
    A, b, _ = blurs(rng, (12,), 100, 20, 1e-3)
    b[1, 40] += 1
    b[2] += 0.1 * np.sin(np.arange(100) * 1.3)
    for i in range(3, 12):
        b[i] += 0.02 * np.convolve(rng.standard_normal(104), np.ones(5), "valid")
    solution = assert_as_if_alone(A, b)
    assert list(solution.doubt[:3]) == [None, "outlier", "misfit"]


def test_own_bounds_beside_scipy(rng):
    A, b, _ = blurs(rng, (20,), 25, 18)
    lower, upper = rng.uniform(0, 0.1, (20, 18)), rng.uniform(0.5, 0.9, (20, 1))
    x = wp.tikhonov(A, b, 0.05, bounds=(lower, upper)).x
    for i in range(20):
        stacked = np.vstack([A[i], 0.05 * np.eye(18)]), np.r_[b[i], np.zeros(18)]
        assert_close(
            x[i], scipy.optimize.lsq_linear(*stacked, (lower[i], upper[i, 0]), "bvls").x, 1e-7
        )


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (0, None)},
        {"bounds": (0, None), "rule": "discrepancy", "L": difference(14)},
        {"constraints": "convex", "lam": 0.1},
        {"bounds": (0, None), "total": 4.0, "lam": 0.1},
        {"baseline": 0},
        {"method": "cgls", "k": 4},
        {"method": "tv", "lam": 0.01},
        {"solver": "stacked", "lam": 0.1},
    ],
    ids=str,
)
def test_constraints_and_other_methods(rng, options):
    assert_as_if_alone(*blurs(rng, (6,), 20, 14)[:2], **options)


def test_own_bounds_on_a_shared_matrix(rng):
    A, b, _ = blurs(rng, (1,), 20, 14)
    b = b + 0.01 * rng.standard_normal((7, 20))
    bounds = rng.uniform(0, 0.1, (7, 14)), rng.uniform(0.6, 0.9, (7, 14))
    for shared in (A[0], wp.factorize(A[0])):
        assert_as_if_alone(shared, b, own={"bounds": bounds})


@pytest.mark.parametrize(
    ("m", "n", "dtype"), [(120, 100, float), (12, 9, complex), (30, 20, np.float32)]
)
def test_large_complex_and_single_matrices(rng, m, n, dtype):
    A, b, _ = blurs(rng, (5,), m, n)
    phases = np.exp(1j * rng.random((5, m))) if dtype is complex else np.ones((5, m))
    solution = assert_as_if_alone((A * phases[..., None]).astype(dtype), (b * phases).astype(dtype))
    assert solution.x.dtype == (complex if dtype is complex else float)


@pytest.mark.parametrize("scale", [1e-150, 1e-21, 1e40, 1e150])
def test_units(rng, scale):
    A, b, _ = blurs(rng, (9,), 20, 14)
    plain = wp.solve(A, b)
    assert_close(wp.solve(A * scale, b * scale).x, plain.x, 1e-4)
    assert_close(wp.solve(A * scale, b).lam / scale, plain.lam, 1e-3)
    assert_close(wp.tikhonov(A, b * scale, 1e60).x * 1e120 / scale, np.einsum("kmn,km->kn", A, b))


@pytest.mark.parametrize(
    "options", [{}, {"rule": "gcv"}, {"method": "tsvd"}, {"lam": 1e-7}], ids=str
)
def test_a_result_depends_on_neither_its_neighbours_nor_the_threads(rng, options):
    A, b, _ = blurs(rng, (600,), 32, 24)
    whole, order = wp.solve(A, b, **options), rng.permutation(600)[:333]
    with threadpool_limits(1):
        shuffled = wp.solve(A[order], b[order], **options)
    np.testing.assert_array_equal(shuffled.x, whole.x[order])
    np.testing.assert_array_equal(shuffled.doubt, whole.doubt[order])
    np.testing.assert_array_equal(wp.solve(A[5:6], b[5:6], **options).x, whole.x[5:6])


@pytest.mark.parametrize("spread", [1.01, 3, 1e3])
@pytest.mark.parametrize("order", [0, 2])
def test_a_tall_matrix_with_mild_or_wild_weights_beside_least_squares(rng, order, spread):
    A, b, _ = blurs(rng, (), 90, 14, widths=(0.2, 0.3))
    weights, prior = spread ** rng.uniform(-1, 1, (37, 90)), rng.random((37, 14))
    weights[5, 8] = 0
    L = np.diff(np.eye(14), order, axis=0)
    solution = wp.tikhonov(
        A, np.tile(b, (37, 1)), 1e-3, L=L if order else None, weights=weights, prior=prior, axis=-1
    )
    for w, guess, part in zip(weights, prior, solution, strict=True):
        stacked = np.vstack([w[:, None] * A, 1e-3 * L]), np.r_[w * b, 1e-3 * L @ guess]
        x = np.linalg.lstsq(*stacked, rcond=None)[0]
        assert_close(part.x, x, 1e-7)
        assert part.residual_norm == pytest.approx(np.linalg.norm(w * (A @ x - b)))


@pytest.mark.parametrize("level", [1e-3, 1e-9])
def test_the_residual_of_a_tall_matrix_with_own_weights(rng, level):
    A, b, _ = blurs(rng, (), 100, 20, 0)
    weights = rng.uniform(0.5, 2, (4, 100))
    b = b + level * rng.standard_normal(weights.shape) / weights
    b[1, 40] += 1
    b[2] += 0.1 * np.sin(np.arange(100) * 1.3)
    solution = assert_as_if_alone(A, b, own={"weights": weights})
    assert list(solution.doubt) == [None, "outlier", "misfit", None]
