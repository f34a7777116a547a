"""One b with a symmetric or a Toeplitz matrix, which is solved without singular vectors."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import wellposed as wp
from helpers import assert_close, random, stacked_tikhonov

N = 210


def symmetric(rng, values):
    Q = np.linalg.qr(random(rng, (N, N)))[0]
    A = (Q * values) @ Q.T
    return (A + A.T) / 2


DECAY = np.arange(1, N + 1) ** -2.0
MATRICES = {
    "definite": lambda rng: symmetric(rng, DECAY),
    "indefinite": lambda rng: symmetric(rng, DECAY * rng.choice([-1, 1], N)),
    "opposite pairs": lambda rng: symmetric(rng, np.r_[DECAY[: N // 2], -DECAY[: N // 2]]),
    "diagonal": lambda rng: np.diag(DECAY),
    "singular": lambda rng: symmetric(rng, np.r_[DECAY[:-9], np.zeros(9)]),
    "Toeplitz": lambda rng: toeplitz(0.9 ** np.arange(N), 0.7 ** np.arange(N)),
}


@pytest.fixture(params=MATRICES)
def system(request, rng):
    A = MATRICES[request.param](rng)
    return A, wp.problems.add_noise(A @ (A.T @ random(rng, N)), 1e-3, seed=0)


@pytest.mark.parametrize("lam", [0, 1e-4, 0.1, 1e6])
def test_at_a_given_lam(system, lam):
    A, b = system
    solution = wp.tikhonov(A, b, lam)
    assert_close(solution.x, stacked_tikhonov(A, b, lam), 1e-8)
    residual = np.linalg.norm(A @ solution.x - b)
    assert solution.residual_norm == pytest.approx(residual, abs=1e-11 * np.linalg.norm(b))


@pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")
@pytest.mark.parametrize("rule", ["auto", "gcv", "discrepancy"])
def test_the_rules_choose_as_on_the_svd(system, rule):
    A, b = system
    options = {"rule": rule, "noise_std": 1e-3 * np.linalg.norm(b) / N**0.5}
    expected = wp.tikhonov(wp.factorize(A), b, **options)
    assert wp.tikhonov(A, b, **options).lam == pytest.approx(expected.lam, rel=1e-2)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale(system, scale):
    A, b = system
    assert_close(scale * wp.tikhonov(scale * A, b, scale * 0.01).x, stacked_tikhonov(A, b, 0.01))


def test_zero_data(system):
    assert not wp.tikhonov(system[0], np.zeros(N), 0.1).x.any()


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_repeated_singular_values(seed, is_shuffled):
    rng = np.random.default_rng(seed)
    A = symmetric(rng, np.repeat([1, 1e-2, 1e-4], N // 3))
    b = A @ np.sin(np.arange(N) / 20) + 4e-4 * random(rng, N)
    A = A[:, rng.permutation(N)] if is_shuffled else A
    solution = wp.solve(A, b)
    assert solution.noise_std == pytest.approx(4e-4, rel=0.3)
    assert wp.solve(A, 3 * b).lam == pytest.approx(solution.lam, rel=1e-3)
