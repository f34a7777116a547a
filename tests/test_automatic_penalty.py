"""L="auto", against Gaussian-process regression written out with dense matrices."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import wellposed as wp
from wellposed._cli import main
from wellposed.operators import Circulant, Convolution, Toeplitz, difference

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

N = 80
T = np.arange(N) / N
A = wp.problems.deriv2(N).A
BLUR = np.exp(-((np.subtract.outer(T, T) / 0.04) ** 2))
SHAPES = {
    "ramp": 1 + T,
    "wave": np.sin(18 * T),
    "kink": np.minimum(T, 0.4) + 0.5,
    "walk": 3 + np.cumsum(np.random.default_rng(0).standard_normal(N)) / 9,
    "spikes": np.bincount([11, 40, 63], [1, 2, 1.5], N),
}
TRUTH = np.transpose(list(SHAPES.values()))


def noisy(exact, level=1e-3, seed=0):
    noise = np.random.default_rng(seed).standard_normal(exact.shape)
    return exact + level * np.sqrt(np.mean(abs(exact) ** 2, axis=0)) * noise


B = noisy(BLUR @ TRUTH)


def covariance(name, n=N):
    steps = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    if name == "identity":
        return np.eye(n)
    if name == "exponential":
        return np.exp(-2 * steps / n)
    if name == "Matern 3/2":  # that of autoregression with a double root
        root = np.exp(-2 * np.sqrt(3) / n)
        return (1 + steps * (1 - root**2) / (1 + root**2)) * root**steps
    return np.exp(-((steps / n / float(name.split()[-1])) ** 2) / 2)


def inverse(A, solution):
    K = covariance(solution.penalty, A.shape[1])
    return K @ A.conj().T @ np.linalg.inv(A @ K @ A.conj().T + solution.lam**2 * np.eye(len(A)))


def error(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("matrix", [BLUR, BLUR[::2], A], ids=["square", "wide", "full rank"])
def test_x_is_the_posterior_mean_under_the_prior_that_it_names(matrix):
    data = noisy(matrix @ TRUTH)
    solution = wp.solve(matrix, data, L="auto")
    assert len(set(solution.penalty)) >= 3
    for j, b in enumerate(data.T):
        one = solution[j]
        assert error(one.x, inverse(matrix, one) @ b) < 1e-5
        assert_allclose(one.residual_norm, np.linalg.norm(matrix @ one.x - b), rtol=1e-6)


def test_it_gains_on_smooth_signals_and_leaves_spikes_alone():
    chosen, plain = wp.solve(BLUR, B, L="auto"), wp.solve(BLUR, B)
    assert error(chosen.x[:, 0], TRUTH[:, 0]) < 0.2 * error(plain.x[:, 0], TRUTH[:, 0])
    assert chosen.penalty[-1] == "identity"
    assert_array_equal(chosen.x[:, -1], plain.x[:, -1])
    assert plain.penalty is None


def test_coloured_noise_keeps_the_identity():
    problem = wp.problems.phillips(200)
    white = np.random.default_rng(1).standard_normal((200, 20))
    data = problem.b[:, None] + 0.03 * signal.lfilter([1], [1, -0.85], white, axis=0)
    assert np.mean(wp.solve(problem.A, data, L="auto").penalty == "identity") >= 0.8


def test_a_column_does_not_depend_on_its_neighbours():
    F = wp.factorize(A, "auto")
    levels = np.geomspace(1e-6, 1e-1, 150)
    data = noisy(A @ np.tile(TRUTH, 30), levels)
    whole, part = wp.solve(F, data), wp.solve(F, data[:, 37:40])
    assert_array_equal(whole.x[:, 37:40], part.x)
    for j in (0, 51, 102, 149):
        alone = wp.solve(A, data[:, j], L="auto")
        assert alone.penalty == whole.penalty[j]
        assert error(alone.x, whole.x[:, j]) < 1e-5


@pytest.mark.parametrize(("of_A", "of_b"), [(1e-120, 1), (1e100, 1e130), (1, 1e-200)])
def test_units_change_nothing(of_A, of_b):
    usual, scaled = wp.solve(BLUR, B, L="auto"), wp.solve(of_A * BLUR, of_b * B, L="auto")
    assert_array_equal(scaled.penalty, usual.penalty)
    assert error(scaled.x * (of_A / of_b), usual.x) < 1e-4


def test_weights_gaps_and_a_prior():
    weights, keep = np.linspace(0.5, 2, N), np.arange(N) % 9 != 4
    b, prior = noisy(weights * (BLUR @ TRUTH[:, 2])) / weights, np.cos(T)
    one = wp.solve(BLUR, np.ma.array(b, mask=~keep), L="auto", weights=weights, prior=prior)
    WA, Wb = (weights[:, None] * BLUR)[keep], (weights * b)[keep]
    assert one.penalty != "identity"
    assert error(one.x, prior + inverse(WA, one) @ (Wb - WA @ prior)) < 1e-6


def test_a_baseline():
    b = noisy(A @ TRUTH[:, 0], 1e-4)
    one = wp.solve(A, b + 0.3, L="auto", baseline=0)
    assert error(one.x, TRUTH[:, 0]) < 0.02
    assert_allclose(one.baseline, 0.3, atol=1e-3)


def test_complex_data():
    matrix, x = BLUR * np.exp(3j * T)[:, None], TRUTH[:, 0] + 1j * T**2
    b = noisy(matrix @ x) + 1j * noisy(abs(matrix @ x), seed=1) - 1j * abs(matrix @ x)
    one = wp.solve(matrix, b, L="auto")
    assert one.penalty != "identity"
    assert error(one.x, inverse(matrix, one) @ b) < 1e-6
    assert wp.solve(matrix, b, L="auto", real=True).x.dtype == float
    assert wp.solve(wp.factorize(BLUR, "auto"), 1j * B[:, 0]).penalty.startswith("Gaussian")


@pytest.mark.parametrize("factorized", [False, True])
def test_bounds_give_the_constrained_minimum_under_the_named_prior(factorized):
    from scipy.optimize import nnls

    data = noisy(BLUR @ np.c_[np.maximum(np.sin(6 * T), 0) ** 2, TRUTH[:, [0, 4]]])
    options = {"A": wp.factorize(BLUR, "auto")} if factorized else {"A": BLUR, "L": "auto"}
    solution = wp.solve(b=data, bounds=(0, None), **options)
    assert list(solution.penalty) == ["Matern 3/2", "Matern 3/2", "identity"]
    for j, b in enumerate(data.T):
        L = np.linalg.inv(np.linalg.cholesky(covariance(solution.penalty[j])))
        stack = np.r_[BLUR, solution.lam[j] * L]
        assert error(solution.x[:, j], nnls(stack, np.r_[b, 0 * b], maxiter=9999)[0]) < 1e-5
    low, high = wp.analysis.interval(options["A"], data[:, 0], solution[0])
    assert (low >= 0).all()
    assert (high >= low).all()


def test_another_rule_and_a_given_noise_level():
    level = 1e-3 * np.sqrt(np.mean((BLUR @ TRUTH) ** 2, axis=0))
    solution = wp.solve(BLUR, B, L="auto", rule=wp.rules.Discrepancy(tau=1.2), noise_std=level)
    assert_allclose(solution.residual_norm, 1.2 * level * np.sqrt(N), rtol=1e-6)
    assert solution.penalty[0] != solution.penalty[-1] == "identity"


def test_a_stack_and_own_weights_agree_with_each_problem_alone():
    stack = np.array([BLUR * (1 + k * T) for k in range(5)])
    data, weights = noisy(np.einsum("kij,jk->ik", stack, TRUTH)).T, 1 + np.outer(range(5), T)
    stacked = wp.solve(stack, data, L="auto")
    weighted = wp.solve(BLUR, B.T, L="auto", weights=weights, axis=-1)
    for k in range(5):
        for part, alone in (
            (stacked[k], wp.solve(stack[k], data[k], L="auto")),
            (weighted[k], wp.solve(BLUR, B[:, k], L="auto", weights=weights[k])),
        ):
            assert part.penalty == alone.penalty
            assert error(part.x, alone.x) < 1e-6


def test_dask():
    da = pytest.importorskip("dask.array")
    eager, lazy = (wp.solve(BLUR, b, L="auto") for b in (B, da.from_array(B, (N, 2))))
    assert_array_equal(lazy.penalty.compute(), eager.penalty)
    assert_allclose(lazy.x.compute(), eager.x, atol=1e-5)
    assert wp.solve(BLUR, da.from_array(B)).penalty is None


def test_a_factorization_can_be_pickled():
    F = wp.factorize(BLUR, "auto")
    assert_array_equal(wp.solve(pickle.loads(pickle.dumps(F)), B).x, wp.solve(F, B).x)
    assert_allclose(F.s, wp.factorize(BLUR).s)


@pytest.mark.parametrize("boundary", ["reflect", "periodic", "zero"])
def test_a_picture_gets_the_gradient(boundary):
    blur = Convolution(np.outer([1, 2, 1], [1, 2, 1]) / 16, (40, 48), boundary)
    b = noisy(blur @ np.outer(np.sin(np.arange(40) / 9), np.arange(48) > 20), 1e-2)
    chosen = wp.solve(blur, b, L="auto")
    given = wp.solve(blur, b, L=difference((40, 48), periodic=boundary == "periodic"))
    assert (chosen.penalty, chosen.solver) == ("gradient", given.solver)
    assert_array_equal(chosen.x, given.x)
    assert wp.tikhonov(blur, b, 0.1, L="auto").penalty == "gradient"


@pytest.mark.parametrize("kind", ["first", "periodic"])
def test_a_large_signal_chooses_between_the_identity_and_differences(kind):
    t = np.arange(3000)
    taps = np.exp(-((np.minimum(t, 3000 - t if kind == "periodic" else t) / 4) ** 2))
    blur = Circulant(taps) if kind == "periodic" else Toeplitz(taps)
    truth = np.c_[2 + np.sin(2 * np.pi * t / 600), np.random.default_rng(2).standard_normal(3000)]
    data = noisy(blur @ truth, 1e-2)
    solution = wp.solve(blur, data, L="auto")
    assert list(solution.penalty) == [f"{kind} differences", "identity"]
    given = wp.solve(blur, data[:, 0], L=difference(3000, periodic=kind == "periodic"))
    assert error(solution.x[:, 0], given.x) < 1e-3


@pytest.mark.parametrize("factorized", [False, True])
def test_the_analyses_describe_the_prior_that_was_taken(factorized):
    model = wp.factorize(BLUR, "auto") if factorized else BLUR
    solution = wp.solve(model, B, L=None if factorized else "auto")
    variances = wp.analysis.covariance(model, solution, diagonal=True)
    for j in range(B.shape[1]):
        one = solution[j]
        G = inverse(BLUR, one)
        assert_allclose(wp.analysis.resolution(model, one), G @ BLUR, atol=1e-5)
        assert_allclose(variances[:, j], one.noise_std**2 * (G**2).sum(axis=1), rtol=1e-4)


def test_the_interval_covers_draws_from_a_prior_and_is_narrower():
    white = np.random.default_rng(5).standard_normal((N, 40))
    truth = np.linalg.cholesky(covariance("Matern 3/2")) @ white
    data = noisy(BLUR @ truth, 1e-2)
    low, high = wp.analysis.interval(BLUR, data, wp.solve(BLUR, data, L="auto"))
    assert 0.9 < np.mean((low <= truth) & (truth <= high)) < 0.99
    plain = wp.analysis.interval(BLUR, data, wp.solve(BLUR, data))
    assert np.mean(high - low) < 0.7 * np.mean(plain[1] - plain[0])


def test_the_report_names_the_penalty():
    from matplotlib.figure import Figure

    figure = wp.plot.report(BLUR, B[:, 0], L="auto", figure=Figure())
    assert "penalty: Gaussian" in figure.get_suptitle()


def test_the_command_line(tmp_path, capsys):
    np.save(tmp_path / "A.npy", BLUR)
    np.save(tmp_path / "b.npy", B[:, 0])
    main(["solve", str(tmp_path / "A.npy"), str(tmp_path / "b.npy"), "--order", "auto", "--json"])
    printed, expected = json.loads(capsys.readouterr().out), wp.solve(BLUR, B[:, 0], L="auto")
    assert printed["penalty"] == expected.penalty
    assert_allclose(printed["x"], expected.x)


@pytest.mark.parametrize(
    "call",
    [
        lambda: wp.tikhonov(BLUR, B, 0.1, L="auto"),
        lambda: wp.tikhonov(wp.factorize(BLUR, "auto"), B, 0.1),
        lambda: wp.tsvd(wp.factorize(BLUR, "auto"), B),
        lambda: wp.solve(BLUR, B, L="auto", k=3),
        lambda: wp.solve(BLUR, B, L="auto", misfit="huber"),
        lambda: wp.cgls(BLUR, B, L="auto"),
        lambda: wp.hybrid(BLUR, B, L="auto"),
        lambda: wp.l1(BLUR, B, L="auto"),
        lambda: wp.solve(BLUR[None], B.T, L="auto", lam=1),
        lambda: wp.mtsvd(BLUR, B, L="auto"),
        lambda: wp.analysis.resolution(BLUR, 0.1, L="auto"),
        lambda: wp.solve(BLUR, B, L="smooth"),
    ],
)
def test_where_it_cannot_apply_it_says_so(call):
    with pytest.raises(ValueError, match="'auto'"):
        call()


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (2, 2), (3, 3)])
def test_tiny_and_empty_problems(shape):
    matrix = np.random.default_rng(3).random(shape)
    assert np.isfinite(wp.solve(matrix, matrix.sum(axis=1), L="auto").x).all()
    assert not wp.solve(matrix, np.zeros(shape[0]), L="auto").x.any()
    assert not wp.solve(0 * matrix, np.ones(shape[0]), L="auto").x.any()
