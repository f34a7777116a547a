"""Stopping rules, against the iterates that a callback collects."""

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close, noisy, random

RULES = [
    "auto",
    "gcv",
    "robust_gcv",
    "upre",
    "lcurve",
    "ncp",
    "discrepancy",
    wp.rules.NCP(within_limits=True),
]


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("name", ["gravity", "heat"])
def test_cgls_returns_the_chosen_iterate(name, rule):
    problem, ratios = getattr(wp.problems, name)(128), []
    for seed in range(9):  # the classical rules fail now and then, so the median is what counts
        (A, b), seen = noisy(problem, 1e-2, seed), []
        solution = wp.cgls(A, b, rule=rule)
        wp.cgls(A, b, max(solution.k, 50), callback=seen.append)
        assert np.array_equal(solution.x, seen[solution.k - 1])
        assert solution.residual_norm == solution.history["residual_norm"][solution.k - 1]
        errors = np.linalg.norm(seen - problem.x, axis=1)
        ratios.append(errors[solution.k - 1] / errors.min())
    assert np.median(ratios) < (1.1 if rule == "auto" else 2)


@pytest.mark.parametrize("rule", ["auto", "gcv", "ncp"])
def test_art_returns_the_chosen_sweep(rule):
    problem, seen = wp.problems.phillips(128), []
    A, b = noisy(problem, 5e-2)
    solution = wp.art(A, b, rule=rule, relax=0.05)
    wp.art(A, b, solution.k + 100, relax=0.05, callback=seen.append)
    errors = np.linalg.norm(seen - problem.x, axis=1)
    assert np.array_equal(solution.x, seen[solution.k - 1])
    if rule != "ncp":  # ART's residual is never white
        assert errors[solution.k - 1] < 2 * errors.min()


def test_default_stopping_with_everything(rng):
    problem = wp.problems.deriv2(80, 2)
    w, L = rng.uniform(1, 2, 80) * (rng.random(80) < 0.9), wp.operators.difference(80)
    B = (1 + 1j) * problem.b[:, None] + 1e-5 * random(rng, (80, 3), complex)
    batch = wp.cgls(problem.A, B, L=L, weights=w)
    for j in range(3):
        assert_close(batch.x[:, j], (1 + 1j) * problem.x, 0.02)
        assert batch.k[j] == wp.cgls(2.0**-300 * problem.A, 2.0**200 * B[:, j], L=L, weights=w).k
    assert batch.noise_std == pytest.approx([2.1e-5] * 3, rel=0.25)


def test_a_rule_that_cannot_stop_an_iteration():
    with pytest.raises(ValueError, match="cannot stop an iteration"):
        wp.cgls(np.eye(4), np.ones(4), rule="loocv")


@pytest.mark.parametrize("variant", ["sart", "cimmino", "cav", "drop"])
@pytest.mark.slow
def test_sirt_has_the_steps_that_it_needs(variant):
    problem = wp.problems.tomography(48, 60)
    solution = wp.sirt(problem.A, wp.problems.add_noise(problem.b, 0.01, seed=0), variant=variant)
    assert solution.stop_reason == "rule"
    assert np.linalg.norm(solution.x - problem.x) < 0.15 * np.linalg.norm(problem.x)
