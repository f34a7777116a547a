import os
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq, nnls

import distributions
import measured_sets
import wellposed as wp
from machine import best_time
from report import TABLES, OnOneThread, duration

A = distributions.DEVELOPMENT["exponentials"]
NONNEGATIVE = distributions.NONNEGATIVE


@pytest.fixture(scope="module")
def decays(size):
    """Two peaks of any width in each, at a signal-to-noise ratio of 100."""
    rng = np.random.default_rng(0)
    X = np.hstack([distributions.peaks(rng, 60, (0.02, 0.09)) for _ in range(size(100, 1))])
    B = A @ (X / (A[0] @ X))
    return B + 0.01 * rng.standard_normal(B.shape)


def scipy_fit(b, lam):
    return nnls(np.vstack([A, lam * np.eye(60)]), np.r_[b, np.zeros(60)])[0]


def scipy_choice(b):
    """At the λ that raises the squared residual by 2%, as is the habit in MRI."""
    goal = 1.02 * nnls(A, b)[1] ** 2

    def excess(log_lam):
        return np.sum((A @ scipy_fit(b, np.exp(log_lam)) - b) ** 2) - goal

    return scipy_fit(b, np.exp(brentq(excess, np.log(1e-5), np.log(10), xtol=0.01)))


def test_fits_at_a_given_lam(race, decays):
    stack, zeros = np.vstack([A, 0.02 * np.eye(60)]), np.zeros(60)
    race(
        f"{decays.shape[1]:,} non-negative fits, 48 × 60, given λ",
        lambda: wp.tikhonov(A, decays, 0.02, **NONNEGATIVE).x.T,
        {"SciPy nnls": (lambda: [nnls(stack, np.r_[b, zeros])[0] for b in decays.T], 20)},
        tolerance=1e-9,
    )


def test_fits_with_lam_chosen(race, decays):
    """The two rules differ, so SciPy checks our answers at our own λ."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wp.RegularizationWarning)
        solution = wp.tikhonov(A, decays, **NONNEGATIVE)
        expected = [scipy_fit(b, lam) for b, lam in zip(decays.T, solution.lam, strict=True)]
        np.testing.assert_allclose(solution.x.T, expected, atol=1e-7)
        race(
            f"{decays.shape[1]:,} non-negative fits, 48 × 60, λ chosen for each",
            lambda: wp.tikhonov(A, decays, **NONNEGATIVE).x,
            {"nnls inside brentq": (lambda: [scipy_choice(b) for b in decays.T], 100)},
            tolerance=None,
        )


@pytest.mark.skipif("WELLPOSED_SHARED" not in os.environ, reason="needs the measured data")
def test_two_dimensional_relaxation(race):
    """The peer stops about 2% from the optimum."""
    flint = pytest.importorskip("flintpy.flintpy")
    case, data = measured_sets.nmr_t1_t2(), measured_sets.load("nmr_t1_t2")

    def theirs():
        signal = flint.FlintSignal.load_from_data(case.b, data["t1_ms"], data["t2_ms"])
        ends = case.grid[[0, -1]]
        fit = flint.Flint(signal, (50, 50), "T1IRT2", 1.0, ends, ends)
        fit.solve_flint()
        return fit.ss

    race(
        "measured T1-T2 map, x ≥ 0, λ = 1",
        lambda: wp.solve(case.A, case.b, **case.options).x,
        {"flintpy-nmr": (theirs, 5)},
        tolerance=0.03,
    )


@pytest.mark.parametrize("name", ["shaw", "gravity"])
def test_non_negative(race, size, name):
    n, lam = size(500, 40), 0.01
    problem = getattr(wp.problems, name)(n)
    A, b = problem.A, wp.problems.add_noise(problem.b, 1e-3, seed=1)
    b = b - A @ np.full(n, 0.4)  # so that part of the solution would be negative
    race(
        f"non-negative Tikhonov, {name}, n = {n}",
        lambda: wp.tikhonov(A, b, lam, bounds=(0, None)).x,
        {
            "SciPy nnls": (
                lambda: nnls(np.vstack([A, lam * np.eye(n)]), np.r_[b, 0 * b])[0],
                OnOneThread(2),
            )
        },
    )


def test_interval_with_bounds(size):
    problem = wp.problems.gravity(n := size(1000, 40))
    x = np.maximum(problem.x - 0.4, 0)
    A, b = problem.A, wp.problems.add_noise(problem.A @ x, 1e-3, seed=1)
    solution = wp.solve(A, b, **NONNEGATIVE)
    low, high = wp.analysis.interval(A, b, solution)
    assert np.mean((low <= x) & (x <= high)) > 0.9
    solve = best_time(lambda: wp.solve(A, b, **NONNEGATIVE))
    interval = best_time(lambda: wp.analysis.interval(A, b, solution))
    TABLES["x ≥ 0", "`solve`", "`interval`", "interval over solve"].append(
        (f"gravity, n = {n}", duration(solve), duration(interval), f"{interval / solve:.1f}")
    )
