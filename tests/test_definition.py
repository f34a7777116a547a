"""A Solution carries what defined it into `analysis` and `plot`."""

import dataclasses
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import wellposed as wp
from helpers import assert_close, noisy
from wellposed import analysis

N = 24
PROBLEM = wp.problems.deriv2(N, 2)
A, b = noisy(PROBLEM, 1e-2)
NOISE = np.std(b - PROBLEM.b)
D2 = wp.operators.difference(N, 2)
GAPS = np.arange(N) % 7 == 3
W = np.linspace(1, 5, N)

DEFINITIONS = {
    "L": (b, {"L": D2}),
    "dense L": (b, {"L": D2.toarray()}),
    "weights": (b, {"weights": W}),
    "weight matrix": (b, {"weights": np.diag(W) + np.eye(N, k=1)}),
    "zero weights": (np.where(GAPS, np.nan, b), {"weights": W * ~GAPS}),
    "mask": (np.ma.array(b, mask=GAPS), {"L": D2, "weights": W}),
    "prior": (b, {"prior": 1.0, "L": D2}),
    "tsvd": (b, {"method": "tsvd", "L": D2}),
    "relax": (b, {"method": "landweber", "k": 9, "relax": 30.0}),
    "shaping": (b, {"method": "landweber", "k": 2, "shaping": ([1], [1e-4, 1])}),
}


def inverse_by_solving(solution, data, options):
    """A#, from the solutions for the unit vectors."""
    units = np.ma.array(np.eye(N), mask=np.tile(np.ma.getmaskarray(data)[:, None], N))
    parameter = {"lam": solution.lam} if solution.lam else {"k": solution.k}
    return wp.solve(A, units, **(options | parameter | {"prior": None})).x


@pytest.mark.parametrize("travel", [lambda s: s, lambda s: pickle.loads(pickle.dumps(s))])
@pytest.mark.parametrize("name", DEFINITIONS)
def test_analysis_describes_the_solution(name, travel):
    data, options = DEFINITIONS[name]
    solution = travel(wp.solve(A, data, noise_std=NOISE, **options))
    inverse = inverse_by_solving(solution, data, options)
    for model in (A, wp.factorize(A)):
        assert_close(analysis.resolution(model, solution), inverse @ A, 1e-5)
        assert_close(analysis.covariance(model, solution, cov=W), inverse * W @ inverse.T, 1e-5)
    bias, perturbation = analysis.error_split(A, data, PROBLEM.x, solution)
    assert_close(PROBLEM.x - bias + perturbation, solution.x, 1e-6)


def drawn(figure):
    return [line.get_xydata() for ax in figure.axes for line in ax.lines]


@pytest.mark.parametrize("rule", ["auto", wp.rules.Discrepancy(tau=1.5)], ids=str)
def test_the_report_shows_one_problem(rule):
    options = {"L": D2, "weights": W, "prior": 1.0}
    solution = wp.solve(A, b, rule=rule, **options)
    figure = wp.plot.report(A, b, solution, figure=Figure())
    told = wp.plot.report(A, b, solution, figure=Figure(), **options)
    for line, expected in zip(drawn(figure), drawn(told), strict=True):
        assert np.array_equal(line, expected)
    assert figure.axes[-1].lines[-1].get_xdata()[0] == pytest.approx(solution.lam, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [{"bounds": (0, None)}, {"constraints": "convex"}, {"method": "landweber", "bounds": (0, 1)}],
)
def test_a_constrained_solution_is_not_taken_for_a_free_one(options):
    solution = wp.solve(A, b, **options, **({"k": 5} if "method" in options else {}))
    for study in (analysis.covariance, analysis.resolution, analysis.filter_factors):
        with pytest.raises(ValueError, match="bounds or constraints"):
            study(A, solution)
    titles = [ax.get_title() for ax in wp.plot.report(A, b, solution, figure=Figure()).axes]
    assert not any("Criterion" in title or "Filter" in title for title in titles)


def test_a_factorization_must_be_that_of_the_solution():
    solution = wp.solve(A, b, L=D2)
    expected = analysis.covariance(A, solution)
    assert_close(analysis.covariance(wp.factorize(A, D2.toarray()), solution), expected, 1e-7)
    with pytest.raises(ValueError, match="another L"):
        analysis.covariance(wp.factorize(A, wp.operators.difference(N)), solution)


def test_an_L_that_has_changed_or_is_lost_is_not_used():
    L = D2.toarray()
    expected = analysis.covariance(A, changed := wp.solve(A, b, L=L))
    L *= 2
    own = SimpleNamespace(shape=D2.shape, matvec=lambda x: D2 @ x, rmatvec=lambda y: D2.T @ y)
    lost = pickle.loads(pickle.dumps(wp.solve(A, b, L=own)))
    for solution in (changed, lost):
        with pytest.raises(ValueError, match="give them again"):
            analysis.covariance(A, solution)
        assert_close(analysis.covariance(A, solution, L=D2), expected, 1e-5)


def test_the_definition_is_not_among_the_fields():
    solution = wp.solve(A, b, L=D2)
    assert not [name for name in dataclasses.asdict(solution) if name.startswith("_")]
    rebuilt = dataclasses.replace(solution)
    assert_close(analysis.covariance(A, rebuilt, L=D2), analysis.covariance(A, solution))
