"""The default rule on processed pictures and volumes, by each route."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import wellposed as wp
from wellposed.operators import Convolution, difference


def leaves(shape, seed=3):
    """Overlapping discs of all sizes, whose spectrum is like that of a photograph."""
    rng, x, places = np.random.default_rng(seed), np.full(shape, 0.5), np.indices(shape).T
    for radius in np.sort(2 / np.sqrt(rng.uniform(0.003, 1, 500)))[::-1]:
        inside = np.linalg.norm(places - rng.uniform(0, shape), axis=-1) < radius
        x[inside.T] = rng.uniform(0.1, 0.9)
    return x


def jpeg(image):
    file = io.BytesIO()
    Image.fromarray(np.uint8(np.rint(255 * image))).save(file, "jpeg", quality=70)
    return np.asarray(Image.open(file)) / 255


def smooth_noise(rng, shape):
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), 1, mode="wrap")
    return 0.01 * noise / noise.std()


def loss(solution, A, b, x, L=None):
    """In dB, to the best of a range of λ."""
    errors = [
        np.linalg.norm(wp.tikhonov(A, b, lam, L=L).x - x) for lam in np.geomspace(0.02, 0.6, 9)
    ]
    return 20 * np.log10(np.linalg.norm(solution.x - x) / min(errors))


X = leaves((96, 96))
ROUTES = {
    "dct": ("gaussian", 2, "reflect"),
    "dft": ("motion", 9, "periodic"),
    "kronecker": ("gaussian", 2, "zero"),
    "hybrid": ("motion", 9, "reflect"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("flaw", ["none", "jpeg", "smoothed", "wide"])
def test_processed_pictures(rng, route, flaw):
    kind, width, boundary = ROUTES[route]
    A, too_wide = (
        Convolution(wp.problems.psf(kind, w, angle=30), X.shape, boundary)
        for w in (width, 1.25 * width)
    )
    white = 0.004 * rng.standard_normal(X.shape)
    b = A @ X + (smooth_noise(rng, X.shape) if flaw == "smoothed" else white)
    A, b = too_wide if flaw == "wide" else A, jpeg(b) if flaw == "jpeg" else b
    solution = wp.solve(A, b)
    assert (solution.solver or solution.method, solution.reliable) == (route, True)
    assert loss(solution, A, b, X) < 1.5


@pytest.mark.parametrize("solver", [wp.solve, wp.hybrid])
def test_with_a_penalty_and_any_scale(rng, solver):
    psf, L = wp.problems.psf("gaussian", 1.5), difference(X.shape)
    A = Convolution(psf, X.shape)
    b = A @ X + smooth_noise(rng, X.shape)
    solution = solver(A, b, L=L)
    assert loss(solution, A, b, X, L) < 1.5
    assert solution.noise_std == pytest.approx(0.01, rel=0.5)
    scaled = solver(Convolution(1e-60 * psf, X.shape), 1e90 * b, L=L)
    assert scaled.lam == pytest.approx(1e-60 * solution.lam, rel=1e-2, abs=0)


def test_cgls_stops_in_time(rng):
    A = Convolution(wp.problems.psf("gaussian", 1.5), X.shape)
    b = A @ X + smooth_noise(rng, X.shape)
    assert loss(wp.cgls(A, b), A, b, X) < 1.5


def test_a_volume(rng):
    x, line = leaves((40, 32, 32)), np.exp(-(np.arange(-5, 6) ** 2) / 4)
    A = Convolution(np.einsum("i,j,k", line, line, line) / line.sum() ** 3, x.shape)
    b = A @ x + smooth_noise(rng, x.shape)
    assert loss(wp.solve(A, b), A, b, x) < 1.5


@pytest.mark.parametrize("solver", [wp.solve, wp.hybrid])
@pytest.mark.parametrize("level", [0.0, 0.7])
def test_a_blank_picture(solver, level):
    A = Convolution(wp.problems.psf("gaussian", 1.5), X.shape)
    np.testing.assert_allclose(solver(A, np.full(X.shape, level)).x, level, rtol=0.01)


def test_a_regular_pattern_is_not_taken_for_noise(rng):
    x = (np.indices((128, 128)) // 16).sum(axis=0) % 2 * 1.0
    A = Convolution(wp.problems.psf("gaussian", 2), x.shape)
    solution = wp.solve(A, A @ x + 0.003 * rng.standard_normal(x.shape), L=difference(x.shape))
    assert solution.noise_std == pytest.approx(0.003, rel=0.1)


def test_a_large_picture_is_judged_by_all_its_parts():
    """Its middle is blank, and alone would call for far too strong a λ."""
    x = np.tile(leaves((128, 128)), (8, 8))
    x[250:774, 250:774] = 0.5
    A = Convolution(wp.problems.psf("motion"), x.shape)
    b = wp.problems.add_noise(A @ x, 0.01, seed=0)
    solution = wp.solve(A, b)
    assert len(set(solution.history["lam"])) == 1  # the first choice has stood
    others = [wp.tikhonov(A, b, factor * solution.lam, tol=1e-4).x for factor in (0.7, 1.4)]
    least = min(np.linalg.norm(other - x) for other in others)
    assert np.linalg.norm(solution.x - x) < 1.05 * least  # bench/images.py finds up to 1.03


@pytest.mark.parametrize("rows", [600, 1000, 1300])
def test_a_blank_middle_at_any_size(rng, rows):
    x = 10 * ndimage.gaussian_filter(rng.random((rows, 48)), 2) - 4.5
    x[rows // 2 - 270 : rows // 2 + 270] = 0
    A = Convolution(np.eye(7) / 7, x.shape)
    b = A @ x + 0.005 * rng.standard_normal(x.shape)
    assert loss(wp.solve(A, b, noise_std=0.005), A, b, x) < 1
