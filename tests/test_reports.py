"""A Solution says what was done."""

from types import SimpleNamespace

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close, noisy

A, b = noisy(wp.problems.shaw(64))


def test_a_diverging_iteration_is_never_reliable():
    """A grows after its norm has been estimated, so that the steps are too long."""
    M = A.copy()
    growing = SimpleNamespace(shape=A.shape, dtype=float, matvec=M.dot, rmatvec=M.T.dot)
    with pytest.warns(wp.RegularizationWarning, match="diverged"):
        solution = wp.landweber(growing, b, 20, callback=lambda _: np.copyto(M, 2 * A))
    assert not solution.reliable
    assert solution.residual_norm > 10 * np.linalg.norm(b)


@pytest.mark.parametrize("options", [{}, {"method": "tsvd"}])
def test_the_rule_that_chose_is_named(options):
    with pytest.warns(wp.RegularizationWarning, match="default rule chose") as caught:
        solution = wp.solve(A, b, rule="discrepancy", noise_std=1e-12, **options)
    assert (solution.rule, solution.reliable) == ("auto", False)
    assert_close(solution.x, wp.solve(A, b, **options).x, 1e-6)
    assert "rule='auto'" not in str(caught[0].message)


def test_a_rule_that_fails_but_keeps_its_own_parameter_is_named():
    with pytest.warns(wp.RegularizationWarning, match="attainable") as caught:
        assert wp.solve(A, b, rule="discrepancy", noise_std=1e3).rule == "discrepancy"
    assert "default" not in str(caught[0].message)


def test_a_batch_in_which_the_rule_sometimes_fails():
    with pytest.warns(wp.RegularizationWarning, match="1 of 2 columns.*default rule chose"):
        solution = wp.solve(A, np.c_[b, b], rule="discrepancy", noise_std=[3e-3, 1e-12])
    assert solution.rule == "discrepancy, else auto"
