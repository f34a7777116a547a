"""Each warning names its cause, and so does Solution.doubt."""

import numpy as np
import pytest
import scipy.ndimage
from scipy.sparse.linalg import LinearOperator

import wellposed as wp
from helpers import error, noisy


def doubted(solver, match, *problem, **options):
    with pytest.warns(wp.RegularizationWarning, match=match):
        solution = solver(*problem, **options)
    assert not np.all(solution.reliable)
    return solution


def test_a_sound_result_has_no_doubt():
    A, b = noisy(wp.problems.shaw(64))
    assert wp.solve(A, b).doubt is None
    assert list(wp.solve(A, np.c_[b, b]).doubt) == [None, None]


@pytest.mark.parametrize("solver", [wp.solve, wp.tsvd, wp.hybrid, wp.cgls, wp.rrgmres])
@pytest.mark.parametrize("place", [20, 77])
def test_an_outlier_is_named(solver, place):
    A, b = noisy(wp.problems.gravity(128))
    b[place] += 0.3 * b.max()
    assert doubted(solver, f"datum {place} is an outlier", A, b).doubt == "outlier"
    if solver is wp.rrgmres:  # it needs a square A, so its remedy is to mend the datum
        b[place] = (b[place - 1] + b[place + 1]) / 2
    else:
        b = np.ma.array(b, mask=np.arange(128) == place)
    assert solver(A, b).reliable


def test_an_outlier_that_the_fit_could_follow(rng):
    times, rates = np.linspace(0, 1, 400), np.geomspace(1, 300, 60)
    A, x = np.exp(-np.outer(times, rates)), np.exp(-(np.log(rates / 20) ** 2) * 2)
    x /= x.sum()
    b = A @ x + 1e-3 * rng.standard_normal(400)
    B = np.c_[b, b + 0.1 * (np.arange(400) == 5)]
    solution = doubted(wp.solve, "column 1, datum 5 is an outlier", A, B)
    assert list(solution.doubt) == [None, "outlier"]
    assert error(solution.x[:, 1], x) < 1


def test_an_outlier_in_a_picture(rng):
    A = wp.operators.Convolution(wp.problems.psf("gaussian", 2), (64, 64))
    b = A @ wp.problems.blur(64).x.reshape(64, 64) + 0.01 * rng.standard_normal((64, 64))
    b[10, 20] += 5
    assert doubted(wp.solve, f"datum {10 * 64 + 20} is", A, b).solver == "dct"


def test_noise_that_grows_with_the_signal_is_no_outlier(rng):
    problem = wp.problems.heat(200)
    B = problem.b[:, None] * (1 + 0.01 * rng.standard_normal((200, 100)))
    with wp.analysis._common.quiet():
        assert np.mean(wp.solve(problem.A, B).doubt == "outlier") < 0.05


@pytest.mark.parametrize("solver", [wp.solve, wp.cgls])
def test_a_residual_with_structure(solver):
    A, b = noisy(wp.problems.shaw(256), 1e-3)
    hum = 0.05 * np.sin(0.6 * np.arange(256))
    assert doubted(solver, "structure", A, b + hum).doubt == "misfit"


def test_data_that_cannot_show_their_noise(rng):
    A, x = 20 * np.tri(50), 3e-4 + 1e-4 * np.sin(np.arange(50) / 8)
    b = A @ x + 2e-4 * rng.standard_normal(50)
    assert doubted(wp.solve, "noise_std", A, b).doubt == "hidden_noise"
    assert wp.solve(A, b, noise_std=2e-4).reliable


def test_a_dozen_data_are_seldom_badly_wrong_in_silence():
    problem = wp.problems.gravity(12)
    B = np.transpose([wp.problems.add_noise(problem.b, 1e-2, seed=seed) for seed in range(200)])
    solution = doubted(wp.solve, "noise_std", problem.A, B)

    def errors(X):
        return np.linalg.norm(X.T - problem.x, axis=1)

    best = np.min([errors(wp.tikhonov(problem.A, B, lam).x) for lam in np.logspace(-3, 1)], axis=0)
    assert np.mean((errors(solution.x) > 5 * best) & solution.reliable) <= 0.02


@pytest.mark.parametrize(("solver", "k"), [(wp.cgls, 8), (wp.hybrid, None), (wp.landweber, 30)])
def test_a_wrong_adjoint(solver, k):
    A, b = noisy(wp.problems.heat(80))
    wrong = LinearOperator(A.shape, A.dot, (5 * A.T).dot)
    solution = doubted(solver, "adjoint", wrong, b, k=k)
    assert solution.doubt == "adjoint"
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b))
    assert solver(LinearOperator(A.shape, A.dot, A.T.dot), b, k=k).reliable


def test_no_convergence():
    A, b = noisy(wp.problems.heat(80))
    assert doubted(wp.cgls, "max_iter", A, b, max_iter=2).doubt == "unfinished"


def test_smooth_noise_that_passes_for_a_rough_x_is_doubted(rng):
    t = np.linspace(0, 1, 50)
    A, x = np.exp(-10 * abs(np.subtract.outer(t, t))), 1 + np.sin(9 * t)
    noise = scipy.ndimage.uniform_filter1d(rng.standard_normal((50, 40)), 4, axis=0)
    B = (A @ x)[:, None] + 0.1 * np.linalg.norm(A @ x) * noise / np.linalg.norm(noise, axis=0)
    with pytest.warns(wp.RegularizationWarning, match="cannot show their own noise"):
        solution = wp.solve(A, B)
    is_ruined = np.linalg.norm(solution.x.T - x, axis=1) > 2 * np.linalg.norm(x)
    assert is_ruined.any()
    assert not (is_ruined & solution.reliable).any()
