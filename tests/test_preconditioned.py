"""Images and volumes that are large enough to be preconditioned, against SciPy's plain CG."""

from inspect import signature

import numpy as np
import pytest
import scipy.sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, cg

import wellposed as wp
from helpers import assert_close, error
from scans import disc_image
from wellposed.operators import Convolution, FanBeam, Mask, ParallelBeam, difference

X = disc_image(64)
SKEWED = np.random.default_rng(0).random((3, 4, 3)) / 18
CASES = {
    "parallel": lambda: (ParallelBeam(64, 60), X, 2.0),
    "fan": lambda: (FanBeam(64, 90, 100, source=120, detector=60, spacing=1.5), X, 2.0),
    "motion": lambda: (Convolution(wp.problems.psf("motion", 7), X.shape), X, 0.05),
    "valid": lambda: (Convolution(wp.problems.psf("defocus", 2), X.shape, "valid"), X, 0.05),
    "volume": lambda: (
        Convolution(SKEWED, (16, 17, 19), "zero"),
        np.dstack([X[::4, :34:2]] * 19),
        0.05,
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    A, x, lam = CASES[request.param]()
    return A, wp.problems.add_noise(A @ x, 0.01, seed=0), x, lam


def foreign(A):
    """The same matrix, of which the library knows nothing."""
    return LinearOperator(A.shape, A.matvec, A.rmatvec, dtype=float)


def by_scipy(A, b, lam, L):
    def normal(x):
        return A.rmatvec(A.matvec(x)) + lam**2 * (x if L is None else L.rmatvec(L.matvec(x)))

    matrix = LinearOperator((A.shape[1],) * 2, normal, dtype=float)
    name = "rtol" if "rtol" in signature(cg).parameters else "tol"  # before SciPy 1.12
    x, failure = cg(matrix, A.rmatvec(b.ravel()), atol=0, maxiter=20_000, **{name: 1e-13})
    assert not failure
    return x


@pytest.mark.parametrize("order", [0, 1])
def test_at_a_given_lam_in_fewer_steps(case, order):
    A, b, x, lam = case
    L = difference(x.shape) if order else None
    expected, solution = by_scipy(A, b, lam, L), wp.tikhonov(A, b, lam, L=L)
    assert_close(solution.x.ravel(), expected, 1e-7)
    assert solution.k <= wp.tikhonov(foreign(A), b.ravel(), lam, L=L).k
    assert_close(wp.hybrid(A, b, lam=lam, L=L).x.ravel(), expected, 1e-7)


@pytest.mark.parametrize("order", [0, 1])
def test_the_default_is_solved_to_its_tolerance_and_chooses_well(case, order):
    A, b, x, _ = case
    L = difference(x.shape) if order else None
    solution = wp.solve(A, b, L=L)
    assert_close(solution.x.ravel(), by_scipy(A, b, solution.lam, L), 2e-3)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), rel=1e-4)
    others = [wp.hybrid(A, b, lam=f * solution.lam, L=L, tol=1e-3).x for f in (0.25, 0.5, 2, 4)]
    assert error(solution.x, x) < 1.15 * min(error(other, x) for other in others)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_bounds_meet_the_conditions_for_an_optimum(case, dtype):
    A, b, _, lam = case
    x = wp.tikhonov(A, b.astype(dtype), lam, bounds=(0, 1)).x.astype(float)
    slope = (A.T @ (b - A @ x) - lam**2 * x) / abs(A.T @ b).max()
    tolerance = 1e-5 if dtype == np.float32 else 1e-7
    assert (x.min(), x.max()) == (0, 1)
    assert slope[x < 1].max() < tolerance
    assert slope[x > 0].min() > -tolerance


def test_bounds_at_the_default_lam(case):
    A, b, _, _ = case
    solution = wp.solve(A, b, bounds=(0, None))
    assert_close(solution.x, wp.tikhonov(A, b, solution.lam, bounds=(0, None)).x, 2e-3)


def test_total_variation(case):
    A, b, x, lam = case
    ours = wp.tv(A, b, lam / 10, tol=1e-5).x
    assert_close(
        ours.ravel(), wp.tv(foreign(A), b.ravel(), lam / 10, shape=x.shape, tol=1e-5).x, 1e-3
    )


@pytest.mark.parametrize("bounds", [None, (0, None)])
@pytest.mark.parametrize(("of_A", "of_b"), [(1e-150, 1e-100), (1e140, 1e20)])
def test_scales_weights_and_a_prior(of_A, of_b, bounds, rng):
    psf = wp.problems.psf("motion", 7)
    A, weights = (
        Convolution(psf, X.shape),
        rng.uniform(0.5, 2, X.shape) * (rng.random(X.shape) > 0.2),
    )
    b = wp.problems.add_noise(A @ X, 0.01, seed=0)
    options = {"weights": weights.ravel(), "bounds": bounds}
    expected = wp.tikhonov(foreign(A), b.ravel(), 0.05, prior=0.5, **options).x
    scaled = wp.tikhonov(
        Convolution(of_A * psf, X.shape), of_b * b, 0.05 * of_A, prior=0.5 * of_b / of_A, **options
    )
    assert_close(scaled.x.ravel() * (of_A / of_b), expected, 1e-4)


def test_complex_data_and_a_mask(rng):
    A = Mask(rng.random(X.shape) < 0.6) @ Convolution(wp.problems.psf("motion", 7), X.shape)
    b, L = A @ X, difference(X.shape)
    assert_close(
        wp.tikhonov(A, (1 + 2j) * b, 0.05, L=L).x.ravel(), (1 + 2j) * by_scipy(A, b, 0.05, L), 1e-7
    )


def test_a_penalty_that_varies_over_the_image(rng):
    A, L = ParallelBeam(64, 60), scipy.sparse.diags(rng.uniform(0.2, 5, X.size))
    expected = by_scipy(A, A @ X, 2, scipy.sparse.linalg.aslinearoperator(L))
    assert_close(wp.tikhonov(A, A @ X, 2, L=L).x.ravel(), expected, 1e-7)


@pytest.mark.parametrize("lam", [0, 1e-12])
def test_next_to_no_penalty_keeps_the_least_norm(lam):
    A = ParallelBeam(64, [0, 30, 70, 120])
    expected = np.linalg.lstsq(A.toarray(), (A @ X).ravel(), rcond=1e-10)[0]
    assert_close(wp.tikhonov(A, A @ X, lam, solver="cgls").x.ravel(), expected, 1e-7)


def test_single_precision_inside_leaves_the_reports_exact():
    problem = wp.problems.tomography(160, 150)
    A, b = problem.A, wp.problems.add_noise(problem.b, 0.02, seed=0)
    chosen = wp.solve(A, 1e100 * b)
    assert_close(chosen.x / 1e100, wp.tikhonov(A, b, chosen.lam).x, 2e-3)
    for solution, unit in ((chosen, 1e100), (wp.tv(A, b, 3), 1)):
        expected = np.linalg.norm(A @ solution.x / unit - b)
        assert solution.residual_norm / unit == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_smoothed_noise_on_a_texture_is_not_taken_for_none():
    x = pytest.importorskip("skimage.data").grass()[176:336, 176:336] / 255
    A = Convolution(wp.problems.psf("motion", 11, angle=60), x.shape)
    for seed in range(3):
        noise = gaussian_filter(np.random.default_rng(seed).standard_normal(x.shape), 0.8)
        b = A @ x + 0.003 * noise / noise.std()
        assert error(wp.solve(A, b, L=difference(x.shape)).x, x) < 0.6 * error(b, x)


@pytest.mark.parametrize(("lam", "unit"), [(0.01, 1), (0.01, 1e100), (0.01, 1e-100), (3e-4, 1)])
@pytest.mark.slow
def test_a_wide_psf_is_solved_to_its_tolerance_at_any_scale(lam, unit):
    """Its products are in single precision, unless λ is too small for that."""
    psf = (
        wp.problems.psf("gaussian", 2) * np.linspace(0.5, 1.5, 17)
        + wp.problems.psf("defocus", 8) / 9
    )
    A = Convolution(psf, X.shape)
    b = wp.problems.add_noise(A @ X, lam / 10, seed=0)
    x = wp.hybrid(Convolution(unit * psf, X.shape), b, lam=unit * lam, tol=1e-4).x * unit
    dense = A.toarray()
    expected = np.linalg.solve(dense.T @ dense + lam**2 * np.eye(X.size), dense.T @ b.ravel())
    assert_close(x.ravel(), expected, 3e-4)
