"""What the rules read from the data in their order must survive gaps, weights and a baseline."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import wellposed as wp
from helpers import error

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


def samplings(rng, b):
    """Plain, with one gap, and with mild weights."""
    yield b, {}
    yield np.ma.array(b, mask=np.arange(len(b)) == 77), {}
    yield b, {"weights": rng.uniform(0.95, 1.05, len(b))}


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("solver", [wp.hybrid, wp.cgls, wp.tikhonov])
def test_a_gap_or_mild_weights_do_not_hide_colour(rng, solver, order):
    problem = wp.problems.phillips(200)
    L = wp.operators.difference(200) if order else None
    errors = []
    for _ in range(10):
        noise = scipy.signal.lfilter([1], [1, -0.8], rng.standard_normal(200))
        b = problem.b + 0.01 * noise * np.linalg.norm(problem.b) / np.linalg.norm(noise)
        errors.append(
            [
                error(solver(problem.A, data, L=L, **more).x, problem.x)
                for data, more in samplings(rng, b)
            ]
        )
    assert np.max(errors) < 0.2  # taken for white, this noise gives about 1.7
    assert np.median(errors, axis=0) == pytest.approx(np.median(errors), rel=0.25)


@pytest.mark.parametrize("solver", [wp.hybrid, wp.cgls, wp.tikhonov, wp.landweber])
def test_nor_do_they_hide_a_misfit_or_an_outlier(rng, solver):
    problem = wp.problems.shaw(200)
    b = wp.problems.add_noise(problem.b, 1e-3, seed=0)
    wave, spike = 0.1 * np.sin(np.arange(200) * 0.9), 0.5 * (np.arange(200) == 120)
    for addition, doubt in [(wave, "misfit"), (spike, "outlier")]:
        for data, more in samplings(rng, b + addition):
            assert solver(problem.A, data, **more).doubt == doubt


@pytest.mark.parametrize("n", [100, 220])
@pytest.mark.parametrize("phase", [0, 0.5, 1.5])
def test_a_wave_in_x_is_not_coloured_noise(n, phase):
    """Half-integration, where the data of a sine have the spectrum of smoothed noise."""
    steps = np.diff(np.sqrt(np.arange(n + 1) / n)) / math.gamma(1.5)
    A = scipy.linalg.toeplitz(steps, np.zeros(n))
    x = np.sin(16 * np.pi * (np.arange(n) + 0.5) / n + phase)
    solution = wp.solve(A, wp.problems.add_noise(A @ x, 1e-3, seed=0), L=wp.operators.difference(n))
    assert solution.reliable
    assert error(solution.x, x) < 0.003


@pytest.mark.parametrize("factor", [0.5, 0.8, 1, 1.2, 2])
def test_hybrid_stops_when_the_noise_is_overstated(factor):
    A = np.random.default_rng(0).standard_normal((600, 500))
    b = wp.problems.add_noise(A.sum(axis=1), 1e-2, seed=0)
    solution = wp.hybrid(A, b, noise_std=factor * np.sqrt(np.mean(b**2)), max_iter=400)
    assert solution.stop_reason != "max_iter"


def decays():
    times, constants = np.geomspace(1e-3, 3, 64), np.geomspace(1e-3, 3, 48)
    return np.exp(-times[:, None] / constants), np.exp(-(np.log(constants / 0.1) ** 2))


@pytest.mark.parametrize("name", ["decays", "phillips"])
def test_gcv_keeps_its_lam_but_doubts_an_x_made_of_noise(name):
    problem = wp.problems.phillips(100)
    A, x = decays() if name == "decays" else (problem.A, problem.x)
    B = wp.problems.add_noise(np.tile((A @ x)[:, None], 8000), 1e-2, seed=5)
    solution = wp.solve(A, B, rule="gcv")
    errors = np.linalg.norm(solution.x.T - x, axis=1) / np.linalg.norm(x)
    assert np.sum(errors > 10) > 30
    assert np.mean(solution.reliable[errors > 10]) < 0.03
    assert np.mean(solution.reliable[errors < np.median(errors)]) > 0.995
    worst = np.argmax(np.where(solution.doubt == "hidden_noise", errors, 0))
    with pytest.warns(wp.RegularizationWarning, match="gcv has taken noise for signal"):
        assert wp.solve(A, B[:, worst], rule="gcv").rule == "gcv"


@pytest.mark.parametrize("seed", range(4))
def test_leave_one_out_counts_the_leverage_of_a_baseline(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((30, 60))
    y = X @ rng.standard_normal(60) + 3 * rng.standard_normal(30) + 5

    def by_hand(lam):
        total = 0
        for i in range(30):
            rest, data = np.delete(X, i, 0), np.delete(y, i)
            centred = rest - rest.mean(axis=0)
            w = centred.T @ np.linalg.solve(
                centred @ centred.T + lam**2 * np.eye(29), data - data.mean()
            )
            total += (y[i] - data.mean() - (X[i] - rest.mean(axis=0)) @ w) ** 2
        return total

    lam = wp.solve(X, y, baseline=0, rule="loocv").lam
    assert lam > 1
    assert by_hand(lam) <= min(map(by_hand, [*np.geomspace(0.1, 100, 20), lam * 1.01, lam / 1.01]))
