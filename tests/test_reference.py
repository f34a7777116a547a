"""Results computed with Regularization Tools and AIR Tools II, and real data sets."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg

import wellposed as wp
from helpers import assert_close, stacked_tikhonov


@pytest.fixture(params=["shaw", "deriv2", "phillips_tall"])
def case(request, reference):
    return SimpleNamespace(**reference("solvers", request.param))


CALLS = {
    "tikhonov": lambda c: wp.tikhonov(c.A, c.b, c.lam),
    "tikhonov_prior": lambda c: wp.tikhonov(c.A, c.b, c.lam, prior=c.prior),
    "tsvd": lambda c: wp.tsvd(c.A, c.b, c.k),
    "discrepancy": lambda c: wp.tikhonov(c.A, c.b, rule=wp.rules.Discrepancy(c.noise_norm)),
    "cgls": lambda c: wp.cgls(c.A, c.b, c.steps, reorthogonalize=True),
    "art": lambda c: wp.art(c.A, c.b, 3),
}


@pytest.mark.parametrize("key", CALLS)
def test_solutions(case, key):
    assert_close(CALLS[key](case).x, getattr(case, key), 1e-6)


@pytest.mark.parametrize("name", ["gcv", "discrepancy"])
def test_parameters(case, name):
    eta = case.noise_norm / np.sqrt(case.b.size)
    lam = wp.tikhonov(case.A, case.b, rule=name, noise_std=eta).lam
    assert lam == pytest.approx(getattr(case, f"lam_{name}"), rel=1e-3)


@pytest.mark.parametrize(
    "key", ["shaw", *(f"{name}_{i}" for name in ("gravity", "deriv2") for i in (1, 2, 3))]
)
def test_problems(reference, key):
    name, *example = key.split("_")
    problem = getattr(wp.problems, name)(32, *map(int, example))
    for field, expected in reference("problems", key).items():
        assert_close(getattr(problem, field), expected, 1e-12)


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
