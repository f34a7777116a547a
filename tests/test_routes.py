"""Whichever route a call takes, it solves the same problem and obeys the same options."""

import numpy as np
import pytest
import scipy.sparse
from scipy.linalg import norm
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

import routes as table
import wellposed as wp
from helpers import assert_close, noisy, random, stacked_tikhonov
from wellposed._runtime.native import core
from wellposed.operators import Convolution, Toeplitz, difference


@pytest.fixture(params=[True, False], ids=["small", "large"])
def is_small(request, monkeypatch):
    """Puts every matrix on one side of the limit for an SVD."""
    side, plan = 10 if request.param else 10**6, core.plan
    monkeypatch.setattr(core, "affords_svd", lambda *_: request.param)
    monkeypatch.setattr(
        core, "plan", lambda traits, *rest: plan(traits._replace(rows=side, cols=side), *rest)
    )
    return request.param


@pytest.mark.parametrize("name", table.MATRICES)
def test_each_call_takes_its_recorded_route(name):
    assert table.routes_for(name) == table.recorded()[name]


def draw(seed):
    """A blur, noisy data, and a random choice among the options that define Tikhonov's problem."""
    rng, shape = np.random.default_rng(seed), (7, 6)
    psf = rng.choice([np.outer([1, 3, 1], [1, 2, 1]), rng.random((3, 3)) + 3 * np.eye(3)])
    boundary = rng.choice(["periodic", "reflect", "zero"])
    A = Convolution(psf / psf.sum(), shape, boundary)
    m = A.shape[0]
    b = A.matvec(np.sin(np.arange(m) / 5)) + 0.02 * random(rng, m)
    options = {
        "L": difference(shape, periodic=boundary == "periodic"),
        "prior": 0.1 * random(rng, m),
        "weights": rng.uniform(0.5, 2, m) * (rng.random(m) < 0.9),
        "bounds": (-0.5, 0.6),
    }
    options = {name: value for name, value in options.items() if rng.random() < 0.4}
    return A, np.ma.array(b, mask=rng.random(m) < rng.choice([0, 0, 0.1])), options


def by_dense_formulas(A, b, lam, L=None, prior=None, weights=1.0, bounds=(-np.inf, np.inf)):
    """x and its residual norm."""
    w, n = weights * ~np.ma.getmaskarray(b), A.shape[1]
    WA, Wb, L = w[:, None] * A.toarray(), w * b.data, np.eye(n) if L is None else L.toarray()
    target = np.r_[Wb, lam * L @ (np.zeros(n) if prior is None else prior)]
    x = lsq_linear(np.vstack([WA, lam * L]), target, bounds, "bvls", tol=1e-14).x
    return x, norm(WA @ x - Wb)


def routes(A):
    """Each form of A with the automatic solver, and A itself with each other."""
    dense = A.toarray()
    for form in (A, dense, scipy.sparse.csr_array(dense), aslinearoperator(dense)):
        yield form, "auto"
    for solver in ("svd", "stacked", "cgls", "subspace"):
        yield A, solver


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("lam", [0.2, None])
@pytest.mark.parametrize("seed", range(25))
def test_every_route_solves_the_stated_problem(is_small, seed, lam):
    A, b, options = draw(seed)
    for form, solver in routes(A):
        solution = wp.tikhonov(form, b, lam, solver=solver, tol=1e-11, **options)
        x, residual = by_dense_formulas(A, b, solution.lam, **options)
        assert lam in (None, solution.lam)
        assert_close(solution.x, x, 1e-5)
        assert solution.residual_norm == pytest.approx(residual, rel=1e-4, abs=1e-8)


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("seed", range(25))
def test_every_route_keeps_to_max_iter_and_says_so(is_small, seed):
    A, b, options = draw(seed)
    for lam in (0.01, None):
        for form, solver in routes(A):
            solution = wp.tikhonov(form, b, lam, solver=solver, max_iter=2, **options)
            if solution.k is None:
                assert solution.stop_reason == "direct"
            else:
                assert solution.k <= 2
                assert (solution.stop_reason, solution.reliable) == ("max_iter", False)


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("seed", range(25))
def test_a_batch_equals_its_columns(is_small, seed):
    A, b, options = draw(seed)
    B = np.ma.column_stack([b, 2 * b.data, b[::-1]])
    batch = wp.tikhonov(A, B, [0.1, 0.2, 0.3], **options)
    for j, lam in enumerate(batch.lam):
        assert_close(batch.x[:, j], wp.tikhonov(A, B[:, j], lam, **options).x, 1e-8)


def tridiagonal(n):
    return Toeplitz(np.r_[1, 0.5, np.zeros(n - 2)], np.r_[1, 0.3, np.zeros(n - 2)])


def graded(m, n):
    return random(np.random.default_rng(0), (m, n)) / np.arange(1, n + 1)


#: For each size at which the route changes: a problem on either side of it.
THRESHOLDS = {
    "SVD of an operator": lambda side: (tridiagonal(1500 + side), {}),
    "bidiagonal, by unknowns": lambda side: (graded(220, 199 + side), {}),
    "bidiagonal, by rows": lambda side: (graded(300 + side, 200), {}),
    "low rank": lambda side: (wp.problems.gravity(127 + side).A, {}),
    "binned spectrum": lambda side: (Convolution([0.2, 0.5, 0.2], 4096 + side), {}),
    "hybrid with L": lambda side: (
        tridiagonal(n := 512 + side),
        {"method": "hybrid", "L": aslinearoperator(difference(n)), "tol": 1e-8},
    ),
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_both_sides_of_a_size_threshold(name):
    """x must make the gradient of Tikhonov's objective vanish, and the rule must meet its goal."""
    for side in (0, 1):
        A, options = THRESHOLDS[name](side)
        A_, (m, n) = aslinearoperator(A), A.shape
        exact = A_ @ np.sin(np.linspace(0, 9, n))
        b, L = wp.problems.add_noise(exact, 0.05, seed=0), options.get("L")
        eta = 0.05 * norm(exact) / np.sqrt(m)
        solution = wp.solve(A, b, rule="discrepancy", noise_std=eta, **({"tol": 1e-8} | options))
        x, residual = solution.x, A_ @ solution.x - b
        pull = solution.lam**2 * (x if L is None else L.H @ (L @ x))
        assert_close(-A_.rmatvec(residual), pull, 1e-4)
        assert norm(residual) == pytest.approx(eta * np.sqrt(m), rel=1e-2)
        assert solution.residual_norm == pytest.approx(norm(residual))


@pytest.fixture(scope="module")
def motion():
    """Too large for an SVD with one column, but not with two."""
    return noisy(wp.problems.blur(40, "motion"), 0.02)


def test_tikhonov_passes_its_options_to_hybrid(motion):
    with pytest.warns(wp.RegularizationWarning, match="max_iter"):
        assert wp.tikhonov(*motion, max_iter=2).k == 2
    loose, tight = (wp.tikhonov(*motion, tol=tol) for tol in (1e-2, 1e-8))
    assert loose.k < tight.k
    assert np.array_equal(tight.x, wp.hybrid(*motion, tol=1e-8).x)


@pytest.mark.parametrize("options", [{"k": 10}, {"rule": "ncp"}, {}], ids=str)
def test_the_size_of_a_batch_never_changes_the_method(motion, options):
    A, b = motion
    single, batch = wp.solve(A, b, **options), wp.solve(A, np.stack([b, b], -1), **options)
    assert batch.method == single.method
    assert batch.solver == (None if options else "svd")
    assert_close(batch.x[..., 1], single.x, 1e-10 if options else 0.05)


@pytest.mark.parametrize(
    ("options", "method"),
    [({"k": 3, "max_iter": 9}, "cgls"), ({"lam": 0.1, "callback": lambda x: None}, "hybrid")],
)
def test_an_option_that_only_an_iteration_has_picks_one(is_small, options, method):
    assert wp.solve(*noisy(wp.problems.shaw(20)), **options).method == method


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "ncp", "bounds": (0, None)},
        {"rule": "ncp", "method": "tikhonov"},
        {"rule": "loocv"},
        {"rule": "loocv", "callback": print},
    ],
    ids=lambda options: ", ".join(options),
)
def test_a_rule_that_needs_the_svd_is_refused_in_the_users_words(motion, options):
    with pytest.raises(ValueError, match=f"rule='{options['rule']}' needs the SVD") as caught:
        wp.solve(*motion, **options)
    assert "hybrid" not in str(caught.value)


@pytest.mark.parametrize("rule", ["ncp", "loocv"])
def test_the_remedy_for_that_works(is_small, rule):
    A, b = noisy(wp.problems.gravity(30), 0.01)
    free = wp.solve(A, b, rule=rule, solver="svd")
    assert wp.solve(A, b, rule=rule, solver="svd", bounds=(0, None)).lam == free.lam
    assert_close(free.x, stacked_tikhonov(A, b, free.lam), 1e-8)
