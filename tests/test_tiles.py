"""The rules on tiles: against their definition, and the same for a column wherever it lies."""

import numpy as np
import pytest
import scipy.optimize
import scipy.signal
import scipy.special
from threadpoolctl import threadpool_limits

import wellposed as wp
from helpers import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

FIELDS = ["x", "lam", "k", "residual_norm", "solution_norm", "noise_std", "doubt"]


def mixed_batch(rng, exact, count):
    """Columns that take every path: loud, quiet, coloured, spoilt, exact, empty and extreme."""
    noise = rng.standard_normal((len(exact), count))
    noise[:, 1::5] = scipy.signal.lfilter([1], [1, -0.85], noise[:, 1::5], axis=0)
    levels = 10.0 ** rng.uniform(-7, -1, count) * np.sqrt(np.mean(abs(exact) ** 2))
    B = exact[:, None] + levels * noise
    B[40, 2::11] += 60 * levels[2::11]
    B[:, 3], B[:, 4], B[:, 8] = exact, 0, noise[:, 8]
    B[:, 9] *= 1e-170
    B[:, 10] *= 1e170
    return B


def variant(name, rng, n, count):
    """The options of `factorize`, a solver, and its options for some columns."""
    priors, levels = 0.1 * rng.standard_normal((n, count)), 10.0 ** rng.uniform(-6, -2, count)
    weights = rng.uniform(0.5, 2, n) * (np.arange(n) % 29 > 0)
    factors = {"L": {"L": wp.operators.difference(n, 2)}, "weights": {"weights": weights}}
    solver = {"tsvd": wp.tsvd, "dsvd": wp.dsvd}.get(name, wp.tikhonov)
    options = {
        "prior": lambda columns: {"prior": priors[:, columns]},
        "noise": lambda columns: {"noise_std": levels[columns]},
    }
    return factors.get(name, {}), solver, options.get(name, lambda columns: {})


@pytest.fixture(params=["shaw", "deriv2"])
def problem(request):
    return getattr(wp.problems, request.param)(130)


@pytest.mark.parametrize("rule", ["auto", "gcv", "upre"])
@pytest.mark.parametrize(
    "name", ["plain", "complex", "L", "prior", "weights", "noise", "tsvd", "dsvd"]
)
def test_a_column_owes_nothing_to_its_neighbours_or_the_threads(rng, problem, name, rule):
    count, n = 203, len(problem.b)
    phases = np.exp(1j * np.arange(n) / 50) if name == "complex" else np.ones(n)
    B = mixed_batch(rng, phases * problem.b, count)
    of_factors, solver, options_for = variant(name, rng, n, count)
    F = wp.factorize(phases[:, None] * problem.A, **of_factors)

    def solve(columns, threads, order):
        with threadpool_limits(threads):
            return solver(
                F, np.array(B[:, columns], order=order), rule=rule, **options_for(columns)
            )

    whole = solve(np.arange(count), 1, "C")
    for columns, threads, order in [
        (rng.permutation(count), 2, "F"),
        (np.array([37, 6]), 1, "C"),
        (np.arange(65), 2, "C"),
    ]:
        part = solve(columns, threads, order)
        for field in FIELDS:
            if (expected := getattr(whole, field)) is not None:
                np.testing.assert_array_equal(getattr(part, field), expected[..., columns], field)


def test_nor_does_it_under_leave_one_out(rng):
    A = np.exp(-0.5 * np.subtract.outer(np.arange(40), np.arange(40)) ** 2)
    B = A @ rng.standard_normal((40, 100)) + 1e-3 * rng.standard_normal((40, 100))
    forwards, backwards = (wp.tikhonov(A, each, rule="loocv").lam for each in (B, B[:, ::-1]))
    np.testing.assert_array_equal(forwards, backwards[::-1])


@pytest.mark.parametrize("rule", ["auto", "gcv"])
def test_a_lone_column_is_a_tile_of_one(rng, problem, rule):
    B, F = mixed_batch(rng, problem.b, 40), wp.factorize(problem.A)
    batch = wp.tikhonov(F, B, rule=rule)
    for j in set(range(40)) - {3, 4}:  # exact data leave λ to rounding errors
        alone = wp.tikhonov(F, B[:, j], rule=rule)
        assert alone.doubt == batch.doubt[j]
        assert alone.lam == pytest.approx(batch.lam[j], rel=1e-4)  # single precision


def defined_default(s, beta, outside, m):
    """The default λ and η for white noise and L = I, from the manual, in double precision."""
    s, index, rows = s / s[0], np.arange(1, len(s) + 1), []
    for nu, p in [(0, 0), (1 / 3, 0), (2 / 3, 0), (1, 0), (0, 2), (0, 8)]:
        shape = (2 + 2 * nu) * np.log(s) - p * np.log(index)
        decade = (2 + 2 * nu + min(p, 4) / 2) * np.log(10)
        levels = np.arange(-decade, 4.0002 * decade - shape.min(), decade / 4)
        rows.append(np.exp(shape + levels[:, None]))
    h = np.vstack(rows)
    variance = (np.sum(beta**2 / (1 + h), axis=1) + outside) / m
    likelihood = -(m * np.log(variance) + np.log1p(h).sum(axis=1)) / 2
    weight = likelihood - 0.6 * np.log(variance * np.sum(h / (1 + h) / s**2, axis=1))
    target = scipy.special.softmax(weight) @ (h / (1 + h))

    def distance(t):
        return np.sum(((s**2 / (s**2 + np.exp(2 * t)) - target) * beta / s) ** 2)

    start = min(np.linspace(np.log(s[-1]), 0, 400), key=distance)
    best = scipy.optimize.minimize_scalar(
        distance, bounds=(start - 0.2, start + 0.2), options={"xatol": 1e-9}
    )
    return np.exp(best.x), np.exp(scipy.special.softmax(likelihood) @ np.log(variance) / 2)


@pytest.mark.parametrize("name", ["gravity", "phillips", "heat"])
@pytest.mark.parametrize("level", [1e-1, 1e-3])
def test_the_default_follows_its_definition(name, level):
    problem = getattr(wp.problems, name)(90)
    B = wp.problems.add_noise(np.tile(problem.b[:, None], 40), level, seed=2)
    F = wp.factorize(problem.A)
    solution, beta = wp.tikhonov(F, B), F.U.T @ B
    outside = np.sum((B - F.U @ beta) ** 2, axis=0)
    lam, noise = np.transpose([defined_default(F.s, beta[:, j], outside[j], 90) for j in range(40)])
    # A few columns in a hundred look coloured by chance, and the definition here leaves that out.
    agrees = np.isclose(solution.lam, lam * F.s[0], rtol=1e-4, atol=0)
    assert agrees.mean() >= 0.9
    assert_close(solution.noise_std[agrees], noise[agrees], 1e-5)


@pytest.mark.parametrize("shape", [(20, 7), (33, 31), (70, 45), (2100, 40)])
@pytest.mark.parametrize("count", [2, 32, 77])
def test_the_products_at_every_remainder(rng, shape, count):
    A, B = rng.standard_normal(shape), rng.standard_normal((shape[0], count))
    expected = np.linalg.solve(A.T @ A + 4 * np.eye(shape[1]), A.T @ B)
    solution = wp.tikhonov(wp.factorize(A), B, 2)
    assert_close(solution.x, expected)
    assert_close(solution.residual_norm, np.linalg.norm(A @ expected - B, axis=0))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lam": 0.1},
        {"rule": "gcv"},
        {"bounds": (0, None)},
        {"solver": "cgls"},
        {"misfit": "huber"},
        {"progress": True},
    ],
    ids=str,
)
def test_an_entry_that_is_not_finite_is_named(bad, options):
    problem = wp.problems.shaw(40)
    B = np.tile(problem.b[:, None], 900)
    B[7, 853] = bad
    with pytest.raises(ValueError, match=rf"b must be finite, but b\[7, 853\] is {bad}"):
        wp.tikhonov(wp.factorize(problem.A), B, **options)


@pytest.mark.parametrize("n", [2, 3, 9, 63, 64, 65, 130, 131, 600])
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_symmetric_blur_goes_by_halves_to_the_same_x(rng, n, order):
    A = 0.6 ** abs(np.subtract.outer(np.arange(n), np.arange(n)))
    F, B = wp.factorize(A), np.array(rng.standard_normal((n, 75)), order=order)
    np.testing.assert_array_equal(abs(F.V), abs(F.V[::-1]))
    lams, prior = rng.uniform(0.01, 1, 75), rng.standard_normal(n)
    solution = wp.tikhonov(F, B, lams, prior=prior)
    for j in (0, 31, 32, 74):
        normal = A.T @ A + lams[j] ** 2 * np.eye(n)
        x = prior + np.linalg.solve(normal, A.T @ (B[:, j] - A @ prior))
        assert_close(solution.x[:, j], x, 1e-12)
        assert_close(solution.residual_norm[j], np.linalg.norm(A @ x - B[:, j]), 1e-9)
