"""Noise that has been through a low-pass filter, which can pass for a rough x."""

import numpy as np
import pytest
from scipy import signal

import wellposed as wp

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")


@pytest.mark.parametrize(
    "smoothing", [(signal.savgol_coeffs(9, 2), 1), signal.butter(2, 0.4)], ids=["savgol", "butter"]
)
@pytest.mark.parametrize("level", [1e-2, 1e-4])
@pytest.mark.parametrize("kernel", ["deriv2", "double integration"])
def test_smoothed_noise_gets_the_right_lam_or_a_doubt(kernel, level, smoothing):
    t = np.linspace(0, 1, 128)
    matrix = np.maximum(np.subtract.outer(t, t) + 0.004, 0)
    matrix, x = wp.problems.deriv2(128).A if kernel == "deriv2" else matrix, np.sin(np.pi * t)
    noise = signal.lfilter(*smoothing, np.random.default_rng(4).standard_normal((228, 200)), axis=0)
    data = (matrix @ x)[:, None] + level * np.std(matrix @ x) * noise[100:]
    F = wp.factorize(matrix)

    def errors(lam=None):
        return np.linalg.norm(wp.tikhonov(F, data, lam).x - x[:, None], axis=0)

    best = np.min([errors(lam) for lam in F.s[0] * np.geomspace(1e-6, 1, 40)], axis=0)
    assert np.mean((errors() > 10 * best) & wp.tikhonov(F, data).reliable) <= 0.015


FILTERS = {
    "white": ([1], 1),
    "savgol": (signal.savgol_coeffs(9, 2), 1),
    "butter": signal.butter(2, 0.2),
}


def outcomes(solver, n, colour, draws):
    """For double integration: which errors are over ten times the least, and which are trusted."""
    once = np.tril(np.ones((n, n))) / n
    A, x = once @ once, np.sin(np.pi * (np.arange(n) + 0.5) / n)
    white = np.random.default_rng(5).standard_normal((n + 100, draws))
    noise = signal.lfilter(*FILTERS[colour], white, axis=0)[100:]
    B = (A @ x)[:, None] + 1e-3 * np.linalg.norm(A @ x) * noise / np.linalg.norm(noise, axis=0)

    U, s, Vh = np.linalg.svd(A)
    gains = s / (s**2 + (s[0] * np.geomspace(1e-6, 1, 40))[:, None] ** 2)
    best = np.linalg.norm(gains[:, :, None] * (U.T @ B) - (Vh @ x)[:, None], axis=1).min(axis=0)
    solution = solver(A, B)
    return np.linalg.norm(solution.x - x[:, None], axis=0) > 10 * best, solution.reliable


@pytest.mark.parametrize("colour", ["savgol", "butter"])
@pytest.mark.parametrize(("n", "most"), [(48, 0.05), (64, 0.05), (80, 0.02), (100, 0.01)])
def test_among_few_data(n, most, colour):
    failed, trusted = outcomes(wp.solve, n, colour, 2000)
    assert np.mean(failed & trusted) <= most


@pytest.mark.parametrize("n", [48, 100, 200])
def test_white_noise_is_not_doubted(n):
    failed, trusted = outcomes(wp.solve, n, "white", 400)
    assert np.mean(trusted & ~failed) >= 0.98


@pytest.mark.parametrize("cut_off", [(4, 0.1), (2, 0.05)])
def test_a_steep_filter_that_leaves_only_leakage(rng, cut_off):
    t = (np.arange(300) + 0.5) / 300
    once = np.tril(np.ones((300, 300))) / 300
    A, x = once @ once, np.exp(-(((t - 0.45) / 0.15) ** 2))
    noise = signal.lfilter(*signal.butter(*cut_off), rng.standard_normal((600, 100)), axis=0)[300:]
    B = (A @ x)[:, None] + 0.01 * np.sqrt(np.mean((A @ x) ** 2)) * noise / noise.std()
    solution = wp.solve(A, B)
    is_lost = np.linalg.norm(solution.x - x[:, None], axis=0) > 3 * np.linalg.norm(x)
    assert np.mean(is_lost & solution.reliable) <= 0.1


SOLVERS = {
    "hybrid": wp.hybrid,
    "cgls": wp.cgls,
    "bounded": lambda A, B: wp.solve(A, B, bounds=(0, None)),
    "huber": lambda A, B: wp.solve(A, B, misfit="huber"),
}


@pytest.mark.parametrize("colour", ["savgol", "butter"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_on_other_routes(solver, colour):
    failed, trusted = outcomes(SOLVERS[solver], 100, colour, 24)
    assert np.sum(failed & trusted) <= 1


def test_a_stack_has_the_doubts_of_its_problems_alone():
    def stacked(A, B):
        matrices = np.repeat(A[None], B.shape[1], axis=0)
        assert list(wp.solve(matrices, B.T, axis=-1).doubt) == list(wp.solve(A, B).doubt)
        return wp.solve(A, B)

    assert not outcomes(stacked, 48, "savgol", 60)[1].all()
