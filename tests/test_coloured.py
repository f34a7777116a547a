"""The default rule under coloured noise, against the best λ from the dense formula."""

import numpy as np
import pytest
import scipy.sparse
from scipy import ndimage, signal

import wellposed as wp
from helpers import abel, error
from wellposed.operators import Convolution

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

COLOURS = {
    "autoregressive": lambda white: signal.lfilter([1], [1, -0.8], white, axis=0),
    "moving mean": lambda white: ndimage.uniform_filter1d(white, 3, axis=0),
    "smoothed": lambda white: ndimage.gaussian_filter1d(white, 1, axis=0),
    "held": lambda white: np.repeat(white, 2, axis=0)[: len(white)],
}


def draws(rng, b, colour, count=40, level=3e-3):
    """Noisy copies of b, and the standard deviation of a datum."""
    noise = COLOURS[colour](rng.standard_normal((len(b), count)))
    deviation = level * np.sqrt(np.mean(b**2))
    return b[:, None] + deviation * noise / noise.std(), deviation


def ratios(X, A, B, x):
    U, s, Vh = np.linalg.svd(A)
    beta = U.T @ B
    errors = [
        np.linalg.norm((s / (s**2 + lam**2))[:, None] * beta - (Vh @ x)[:, None], axis=0)
        for lam in s[0] * np.logspace(-7, 0, 100)
    ]
    return np.linalg.norm(X - x[:, None], axis=0) / np.min(errors, axis=0)


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize("name", ["phillips", "gravity", "heat"])
@pytest.mark.parametrize("solver", [wp.tikhonov, wp.hybrid, wp.cgls])
def test_it_stays_near_the_best(rng, solver, name, colour):
    problem = getattr(wp.problems, name)(200)
    B, deviation = draws(rng, problem.A @ problem.x, colour)
    solution = solver(problem.A, B)
    ratio = ratios(solution.x, problem.A, B, problem.x)
    assert np.median(ratio) < 1.3
    assert np.mean(ratio > 3) <= 0.1
    assert np.mean(solution.reliable) >= 0.9
    assert np.median(solution.noise_std) == pytest.approx(deviation, rel=0.25)


@pytest.mark.parametrize("colour", COLOURS)
def test_by_a_fast_transform(rng, colour):
    t = np.linspace(0, 1, 400)
    x = np.sin(9 * t) + np.exp(-(((t - 0.4) / 0.05) ** 2))
    A = Convolution(signal.windows.gaussian(41, 4), t.size)
    B, _ = draws(rng, A @ x, colour)
    solution = wp.solve(A, B[:, 0])
    assert solution.solver in ("dct", "svd")
    X = np.transpose([wp.solve(A, b).x for b in B.T])
    assert np.median(ratios(X, A.toarray(), B, x)) < 1.5


def test_a_given_level_is_that_of_one_datum(rng):
    problem = wp.problems.phillips(200)
    B, deviation = draws(rng, problem.A @ problem.x, "autoregressive")
    solution = wp.tikhonov(problem.A, B, noise_std=deviation)
    assert solution.noise_std == pytest.approx(deviation)
    assert np.median(ratios(solution.x, problem.A, B, problem.x)) < 1.3


def test_a_slow_method_stops_in_time(rng):
    problem = wp.problems.heat(200, kappa=5)
    B, _ = draws(rng, problem.A @ problem.x, "autoregressive", 10, 3e-2)
    assert np.median(ratios(wp.landweber(problem.A, B).x, problem.A, B, problem.x)) < 1.5


def test_only_the_parameter_changes(rng):
    problem = wp.problems.gravity(100)
    b = draws(rng, problem.b, "autoregressive", 1)[0][:, 0]
    solution = wp.solve(problem.A, b)
    stack = np.vstack([problem.A, solution.lam * np.eye(100)])
    expected = np.linalg.lstsq(stack, np.r_[b, np.zeros(100)], rcond=None)[0]
    np.testing.assert_allclose(solution.x, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("of_A", "of_b", "tolerance"),
    [
        (2.0**330, 1e150, 1e-6),
        (2.0**-330, 1e-150, 1e-6),
        (2.0**-330, 1e100, 1e-6),
        # Any other factor rounds the entries of A, and so does LAPACK when it scales a matrix whose
        # norm is extreme. That moves the last singular values, which are themselves near rounding
        # error, and with them the bins of the noise's colour.
        (1e-100, 1e100, 1e-2),
        (2.0**-500, 1e-150, 1e-2),
        (2.0**500, 1e150, 1e-2),
    ],
)
def test_scale(rng, of_A, of_b, tolerance):
    problem = wp.problems.gravity(100)
    B, _ = draws(rng, problem.b, "autoregressive", 5)
    scaled = wp.tikhonov(of_A * problem.A, of_b * B)
    assert scaled.lam / of_A == pytest.approx(wp.tikhonov(problem.A, B).lam, rel=tolerance)


def test_hybrid_does_not_take_what_it_has_not_reached_for_noise():
    problem = wp.problems.deriv2(128)
    b = wp.problems.add_noise(problem.A @ problem.x, 1e-8, seed=0)
    errors = [np.linalg.norm(f(problem.A, b).x - problem.x) for f in (wp.hybrid, wp.tikhonov)]
    assert errors[0] < 3 * errors[1]


def test_sharp_rings_are_not_taken_for_coloured_noise(shared):
    """The rows of a measured image of electron counts, whose noise is the root of the count."""
    counts = np.load(shared / "measured/abel.npz")["counts"][140:900:40].astype(float)
    B = (counts[:, 512:] + counts[:, 511::-1]).T
    A, poisson = abel(512), np.sqrt(B.mean(axis=0))
    for L in (None, wp.operators.difference(512)):
        assert np.all(abs(np.log2(wp.solve(A, B, L=L).noise_std / poisson)) < 1)
    assert wp.solve(A, B[:, 5]).lam == pytest.approx(wp.solve(A, B).lam[5], rel=1e-3)


def test_sharp_lines_that_the_instrument_rounds_off_are_signal(rng):
    A, x = abel(400), np.zeros(400)
    x[rng.choice(np.arange(100, 200), 10, replace=False)] = rng.uniform(1, 3, 10)
    x = ndimage.gaussian_filter1d(x, 1.2) + 0.3 * np.hanning(400)
    b = wp.problems.add_noise(A @ x, 2e-3, seed=0)
    F = wp.factorize(A)
    least = min(error(wp.tikhonov(F, b, lam).x, x) for lam in np.geomspace(0.1, 100, 20))
    assert error(wp.solve(A, b).x, x) < 1.5 * least


def interpolated_draws(rng, b, level, count):
    """Noisy copies of b. Every other datum has the mean noise of its neighbours."""
    white = rng.standard_normal((len(b) // 2 + 1, count))
    noise = ndimage.convolve1d(np.repeat(white, 2, axis=0), [0.5, 0.5], axis=0)[: len(b)]
    return b[:, None] + level * np.linalg.norm(b) * noise / np.linalg.norm(noise, axis=0)


def test_smooth_noise_that_passes_for_sharp_detail_is_doubted(rng):
    A, x = np.tri(150), np.hanning(150)
    B = interpolated_draws(rng, A @ x, 1e-2, 1000)
    solution = wp.tikhonov(A, B)
    is_bad = ratios(solution.x, A, B, x) > 3
    assert np.mean(is_bad & solution.reliable) < 0.003
    assert solution.reliable[~is_bad].mean() > 0.99


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_hybrid_does_not_take_rounding_error_for_a_singular_value(rng, dtype):
    """A has a sharp rank, and the colour makes the noise beyond it look like signal."""
    A, x = wp.discretize.quadrature(lambda s, t: np.cos(40 * s * t), 150).A, np.hanning(150)
    B, _ = draws(rng, A @ x, "autoregressive", level=0.1)
    found = wp.hybrid(A.astype(dtype), B.astype(dtype)).x
    assert ratios(found, A, B, x).max() < 10


@pytest.mark.parametrize("solver", [wp.tikhonov, wp.hybrid, wp.cgls])
def test_a_fit_to_all_of_the_noise_is_doubted(rng, solver):
    A, x = np.tri(50), np.hanning(50)
    B, _ = draws(rng, A @ x, "moving mean", level=0.1)
    solution = solver(A, B)
    assert np.mean((ratios(solution.x, A, B, x) > 3) & solution.reliable) <= 0.1


@pytest.mark.slow
def test_a_sharp_picture_behind_a_sparse_matrix_is_not_taken_for_colour():
    x = wp.problems.tomography(64, 1).x
    A = scipy.sparse.csr_array(Convolution(wp.problems.psf("motion", 7), x.shape).toarray())
    b = wp.problems.add_noise(A @ x.ravel(), 3e-3, seed=1)
    least = min(
        error(wp.hybrid(A, b, lam=lam, tol=1e-3).x, x.ravel()) for lam in (3e-3, 1e-2, 3e-2)
    )
    assert error(wp.hybrid(A, b).x, x.ravel()) < 1.5 * least


def test_a_badly_scaled_penalty_forces_no_colour(rng):
    problem = wp.problems.phillips(64)
    B = problem.b[:, None] + 1e-3 * rng.standard_normal((64, 50))
    noise = wp.tikhonov(problem.A, B, L=np.diag(np.logspace(-12, 0, 64))).noise_std
    assert np.all(abs(np.log10(noise / 1e-3)) < 1)


@pytest.mark.parametrize("form", [np.diag, scipy.sparse.diags])
def test_diagonal_weights_may_come_as_a_matrix(rng, form):
    problem = wp.problems.phillips(200)
    B, _ = draws(rng, problem.b, "autoregressive", 10, 1e-2)
    weights = rng.uniform(0.95, 1.05, 200)
    as_vector = wp.hybrid(problem.A, B, weights=weights)
    assert error(wp.hybrid(problem.A, B, weights=form(weights)).x, as_vector.x) < 1e-9
