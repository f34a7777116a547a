"""Results computed with Regularization Tools and AIR Tools II, and real data sets."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import minimize_scalar

import wellposed as wp
from helpers import assert_close, error, stacked_tikhonov


@pytest.fixture(params=["shaw", "deriv2", "phillips_tall"])
def case(request, reference):
    return SimpleNamespace(**reference("solvers", request.param))


CALLS = {
    "tikhonov": lambda c: wp.tikhonov(c.A, c.b, c.lam),
    "tikhonov_prior": lambda c: wp.tikhonov(c.A, c.b, c.lam, prior=c.prior),
    "tsvd": lambda c: wp.tsvd(c.A, c.b, c.k),
    "discrepancy": lambda c: wp.tikhonov(c.A, c.b, rule=wp.rules.Discrepancy(c.noise_norm)),
    "lsqi": lambda c: wp.lsqi(c.A, c.b, c.bound),
    "cgls": lambda c: wp.cgls(c.A, c.b, c.steps, reorthogonalize=True),
    "art": lambda c: wp.art(c.A, c.b, 3),
}


@pytest.mark.parametrize("key", CALLS)
def test_solutions(case, key):
    assert_close(CALLS[key](case).x, getattr(case, key), 1e-6)


def test_damped_svd(reference):
    for name in ("deriv2", "phillips_tall"):  # for a singular A the result depends on rounding
        c = SimpleNamespace(**reference("solvers", name))
        assert_close(wp.dsvd(c.A, c.b, c.lam).x, c.dsvd, 1e-6)


@pytest.mark.parametrize("order", [1, 2])
def test_general_form(case, order):
    A, b, L = case.A, case.b, wp.operators.difference(case.A.shape[1], order)
    solutions = {
        "tikhonov": wp.tikhonov(A, b, 10 * case.lam, L=L),
        "tgsvd": wp.tsvd(A, b, case.k - order, L=L),
        "mtsvd": wp.mtsvd(A, b, case.k, L=L),
        "cgls": wp.cgls(A, b, 3, L=L, reorthogonalize=True),
    }
    for key, solution in solutions.items():
        assert_close(solution.x, getattr(case, f"{key}_L{order}"), 1e-6)


@pytest.mark.parametrize("name", ["gcv", "discrepancy", "lcurve"])
def test_parameters(case, name):
    eta = case.noise_norm / np.sqrt(case.b.size)
    lam = wp.tikhonov(case.A, case.b, rule=name, noise_std=eta).lam
    assert lam == pytest.approx(getattr(case, f"lam_{name}"), rel=1e-3)


@pytest.mark.parametrize("name", ["shaw", "deriv2"])
def test_ncp(reference, name):
    c = SimpleNamespace(**reference("solvers", name))
    assert wp.tikhonov(c.A, c.b, rule="ncp").lam == pytest.approx(c.lam_ncp, rel=1e-3)


# The reference takes the integrals of baart and wing by three-point and one-point rules, and it
# rounds the jumps of wing's solution to the grid. Ours are exact.
RULE_ERRORS = {"baart": {"A": 1e-6, "b": 1e-9}, "wing": {"A": 1e-4, "b": 1e-5, "x": 0.15}}


@pytest.mark.parametrize(
    "key",
    [
        *("shaw", "phillips", "baart", "foxgood", "wing", "heat", "ursell", "laplace_4"),
        *(f"{name}_{i}" for name in ("gravity", "deriv2", "laplace") for i in (1, 2, 3)),
    ],
)
def test_problems(reference, key):
    name, *example = key.split("_")
    problem = getattr(wp.problems, name)(32, *map(int, example))
    for field, expected in reference("problems", key).items():
        assert_close(getattr(problem, field), expected, RULE_ERRORS.get(key, {}).get(field, 1e-12))


def test_crosswell(dataset):
    data = dataset("crosswell")
    G, d = data["G"], data["dn"]
    assert wp.factorize(G).rank == 243
    solution = wp.solve(G, d)
    assert solution.reliable
    assert_close(solution.x, stacked_tikhonov(G, d, solution.lam), 1e-6)  # σ₁/λ is 1e7
    for method in (wp.art, wp.cgls):
        assert_close(G @ method(G, d, 30).x, d, 0.01)


def test_seismogram(dataset):
    response, trace = dataset("impresp")["impresp"], dataset("seis")["seis"]
    A = wp.operators.Toeplitz(response, np.zeros(256))
    dense = scipy.linalg.toeplitz(response, np.zeros(256))
    solution = wp.solve(A, trace)
    assert solution.reliable
    assert_close(solution.x, stacked_tikhonov(dense, trace, solution.lam), 1e-8)
    iterated = wp.cgls(A, trace, rule=wp.rules.Discrepancy(solution.residual_norm, tau=1.2))
    assert np.linalg.norm(dense @ iterated.x - trace) <= 1.2 * solution.residual_norm


@pytest.mark.parametrize(("order", "listed"), [(1, 74.19), (2, 960.9)])
def test_vertical_seismic_profile(dataset, order, listed):
    """GCV is so flat here that the listed values, 3% from its minimum, exceed it by only 1e-4."""
    A, t, L = 20 * np.tri(50), dataset("vsp")["t"], np.diff(np.eye(50), order, axis=0)

    def gcv(lam):
        hat = A @ np.linalg.solve(A.T @ A + lam**2 * L.T @ L, A.T)
        return np.sum((t - hat @ t) ** 2) / (50 - np.trace(hat)) ** 2

    lam = wp.tikhonov(A, t, L=L, rule="gcv").lam
    assert lam == pytest.approx(minimize_scalar(gcv, (listed / 2, listed, 2 * listed)).x, rel=1e-4)
    assert lam == pytest.approx(listed, rel=0.03)
    assert gcv(lam) <= gcv(listed) <= 1.0001 * gcv(lam)


def test_non_negativity_improves_the_source_history(dataset):
    data = dataset("sourcehist")
    free, bounded = (wp.solve(data["G"], data["d"], bounds=(lo, None)).x for lo in (None, 0))
    assert bounded.min() == 0 > free.min()
    assert error(bounded, data["mtrue"]) < error(free, data["mtrue"])
