import numpy as np
import pytest
from scipy.linalg import norm

import wellposed as wp
from helpers import assert_close
from wellposed.discretize import galerkin, quadrature, sve


def green(s, t):
    return np.minimum(s, t) * (np.maximum(s, t) - 1)


@pytest.mark.parametrize(("rule", "order"), [("midpoint", 2), ("trapezoid", 2), ("simpson", 4)])
def test_order_of_convergence(rule, order):
    def gap(n):
        problem = quadrature(lambda s, t: np.exp(s * t), n, s=(1, 2), m=7, rule=rule, f=np.exp)
        return norm(problem.b - np.expm1(problem.s + 1) / (problem.s + 1))

    assert np.log2(gap(41) / gap(81)) == pytest.approx(order, abs=0.1)


def test_gauss_is_exact_for_polynomials():
    problem = quadrature(
        lambda s, t: s * t**4, 3, (0, 2), points=[1, 5], rule="gauss", f=lambda t: t
    )
    assert_close(problem.b, np.array([1, 5]) * 2**6 / 6)


@pytest.mark.parametrize("rule", ["midpoint", "trapezoid"])
def test_a_convolution_is_not_formed(rule):
    A = quadrature(np.cos, 9, rule=rule, convolution=True).A
    assert isinstance(A, wp.operators.Operator)
    assert_close(A.toarray(), quadrature(lambda s, t: np.cos(s - t), 9, rule=rule).A)


def test_galerkin_with_boxes():
    edges = np.linspace(0, 1, 6)
    means = np.diff(np.exp(edges)) * 5**0.5
    problem = galerkin(lambda s, t: np.exp(s + t), 5, f=np.exp)
    assert_close(problem.A, np.outer(means, means), 1e-13)
    assert_close(problem.x, means, 1e-13)


@pytest.mark.parametrize("basis", ["box", "legendre"])
def test_expansion_of_the_second_derivative(basis):
    expansion, i, t = sve(green, 60, basis=basis), np.arange(1, 61), (np.arange(60) + 0.5) / 60
    gaps = 1 / (i * np.pi) ** 2 - expansion.s
    assert -1e-14 < gaps.min() <= gaps.max() <= expansion.error_bound < 0.05 * expansion.s[0]
    for functions in (expansion.u(t), expansion.v(t)):
        assert_close(abs(functions[:, :3]), abs(2**0.5 * np.sin(np.outer(t, i[:3]) * np.pi)), 2e-3)


def test_expansion_of_a_degenerate_kernel():
    expansion = sve(lambda s, t: s + 2 * t, 6, (-1, 1))
    assert_close(expansion.s, np.array([4, 2, 0, 0, 0, 0]) / 3**0.5, 1e-13)
    assert expansion.error_bound < 1e-6


def test_ursell_diverges():
    problem = wp.problems.ursell(64)
    steps = wp.tsvd(problem.A, np.tile(problem.b[:, None], 7), np.arange(1, 8))
    assert (steps.residual_norm[1:] < steps.residual_norm[:-1] / 3).all()
    assert (steps.solution_norm[1:] > 1.5 * steps.solution_norm[:-1]).all()


def test_singular_vectors_of_gravity_change_sign_once_more_each():
    V = wp.factorize(wp.problems.gravity(100).A).V[:, :12]
    assert (np.diff(np.sign(V), axis=0) != 0).sum(axis=0).tolist() == list(range(12))


def test_a_kernel_that_is_not_finite():
    with pytest.raises(ValueError, match=r"kernel\(0, 0\)"), np.errstate(divide="ignore"):
        quadrature(lambda s, t: 1 / (s + t), 5, rule="trapezoid")
