"""An analysis of a batch is that of each of its problems."""

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close
from stacks import blurs
from wellposed import analysis

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

M, N, K = 40, 34, 5
ANALYSES = {
    "variances": lambda A, b, s: analysis.covariance(A, s, diagonal=True),
    "covariance": lambda A, b, s: analysis.covariance(A, s),
    "some entries": lambda A, b, s: analysis.covariance(A, s, entries=[3, 1], diagonal=True),
    "resolution": lambda A, b, s: analysis.resolution(A, s),
    "its diagonal": lambda A, b, s: analysis.resolution(A, s, diagonal=True),
    "leverages": lambda A, b, s: analysis.resolution(A, s, kind="data", diagonal=True),
    "filter_factors": lambda A, b, s: analysis.filter_factors(A, s),
    "interval": lambda A, b, s: analysis.interval(A, b, s)[1],
}


def assert_equal_but_for_padding(actual, expected):
    assert_close(actual[: len(expected)], expected, 1e-3)
    assert not actual[len(expected) :].any()


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize("method", ["tikhonov", "tsvd"])
@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("kind", ["columns", "volume", "own levels", "stack"])
def test_each_problem_as_if_alone(rng, name, method, order, kind):
    A, b, _ = blurs(rng, (K,), M, N)
    if kind != "stack":
        A, b = A[0], b[0] + 0.01 * rng.standard_normal(b.shape)
    b = np.ma.array(b)
    b[1, 3], b[2] = np.ma.masked, np.ma.masked
    levels = rng.uniform(0.02, 0.04, b.shape) if kind == "own levels" else [None] * K
    options = {"method": method, "L": wp.operators.difference(N, order) if order else None}
    if kind == "columns":
        results = np.moveaxis(ANALYSES[name](A, b.T, wp.solve(A, b.T, **options)), -1, 0)
    else:
        own = {"noise_std": levels} if kind == "own levels" else {}
        results = ANALYSES[name](A, b, wp.solve(A, b, axis=-1, **options, **own))
    assert np.isnan(results[2]).all()
    for i in (0, 1, 4):
        own_A = A[i] if kind == "stack" else A
        alone = wp.solve(own_A, b[i], noise_std=levels[i], **options)
        assert_equal_but_for_padding(results[i], ANALYSES[name](own_A, b[i], alone))


def test_variances_beside_the_dense_formula(rng):
    A, lam = rng.standard_normal((2, 3, 9, 6)), rng.uniform(0.5, 2, (2, 3))
    At = A.swapaxes(-1, -2)
    inverse = np.linalg.solve(At @ A + lam[..., None, None] ** 2 * np.eye(6), At)
    assert_close(analysis.covariance(A, lam, noise_std=3, diagonal=True), 9 * (inverse**2).sum(-1))
    assert analysis.covariance(A[0, 0], lam[0], noise_std=1, diagonal=True).shape == (6, 3)


def test_vectors_lie_as_x_does(rng):
    A, b, _ = blurs(rng, (2, 3), 12, 8)
    b = np.moveaxis(b, -1, 1)
    solution = wp.solve(A, b, axis=1)
    assert analysis.covariance(A, solution, diagonal=True).shape == solution.x.shape == (2, 8, 3)
    assert analysis.interval(A, b, solution)[0].shape == (2, 8, 3)
    assert analysis.resolution(A, solution).shape == (2, 3, 8, 8)


def test_a_problem_keeps_its_own_bounds(rng):
    A, b, _ = blurs(rng, (2,), 12, 8)
    solution = wp.solve(A, b, bounds=(0, [[0.5], [0.7]]))
    low, high = analysis.interval(A, b, solution)
    assert low.min() >= 0
    assert_close(high.max(axis=1), [0.5, 0.7])
    with pytest.raises(ValueError, match="not linear in b"):
        analysis.covariance(A, solution)
