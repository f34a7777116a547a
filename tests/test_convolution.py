import numpy as np
import pytest
import scipy.ndimage
import scipy.signal

import wellposed as wp
from helpers import SCALARS, assert_close, random
from wellposed.operators import Convolution, Toeplitz, check_adjoint

MODES = {"zero": "constant", "periodic": "wrap", "reflect": "reflect", "nearest": "nearest"}
BOUNDARIES = [*MODES, "valid"]


def blurred(x, psf, boundary):
    if boundary == "valid":
        return scipy.signal.convolve(x, psf, "valid")
    return scipy.ndimage.convolve(x, psf, mode=MODES[boundary])


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("psf_shape", "shape"),
    [
        ((4,), (9,)),
        ((201,), (700,)),
        ((1, 1), (3, 2)),
        ((3, 4), (8, 7)),
        ((1, 6), (5, 9)),
        ((20, 19), (40, 51)),
        ((2, 3, 4), (5, 6, 7)),
    ],
)
def test_matches_scipy(rng, psf_shape, shape, boundary, dtype):
    psf, x = random(rng, psf_shape, dtype), random(rng, shape, dtype)
    A, tolerance = Convolution(psf, shape, boundary), 50 * np.finfo(dtype).eps
    assert (A @ x).dtype == dtype
    assert_close(A @ x, blurred(x, psf, boundary), tolerance)
    assert check_adjoint(A) < tolerance
    assert_close(A.toarray() @ x.ravel(), (A @ x).ravel(), tolerance)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("lengths", [(7, 6), (4, 5, 3)])
def test_separable(rng, lengths, boundary):
    psf = np.ones(())
    for length in lengths:
        psf = np.multiply.outer(psf, random(rng, length))
    x = random(rng, (40,) * len(lengths))
    A = Convolution(psf, x.shape, boundary)
    assert_close(A @ x, blurred(x, psf, boundary), 1e-13)
    assert check_adjoint(A) < 1e-14


@pytest.mark.parametrize("boundary", MODES)
def test_psf_larger_than_the_image(rng, boundary):
    psf, x = random(rng, (11, 8)), random(rng, (4, 3))
    A = Convolution(psf, x.shape, boundary)
    assert_close(A @ x, blurred(x, psf, boundary), 1e-13)
    assert_close(A.H.toarray(), A.toarray().T, 1e-13)


@pytest.mark.parametrize("dtype", SCALARS)
@pytest.mark.parametrize(("below", "above"), [(300, 1), (150, 170), (1, 400)])
def test_long_banded_products_go_block_by_block(rng, below, above, dtype):
    c, r, x = np.zeros(50_001, dtype), np.zeros(41_003, dtype), random(rng, 41_003, dtype)
    c[:below], r[1:above] = random(rng, below, dtype), random(rng, above - 1, dtype)
    A, tolerance = Toeplitz(c, r), 50 * np.finfo(dtype).eps
    assert_close(A @ x, scipy.linalg.matmul_toeplitz((c, r), x), tolerance)
    assert check_adjoint(A) < tolerance


def test_a_large_image_on_several_threads(rng):
    psf, x = random(rng, (9, 10)), random(rng, (600, 500))
    A = Convolution(psf, x.shape)
    assert_close(A @ x, blurred(x, psf, "reflect"), 1e-13)
    assert check_adjoint(A) < 1e-14


def test_colour_channels_are_a_batch(rng):
    image, psf = rng.integers(200, 256, (12, 10, 3), np.uint8), np.ones((3, 3), np.uint8)
    expected = blurred(image.astype(float), psf[..., None].astype(float), "reflect")
    A = Convolution(psf, (12, 10))
    assert_close(A @ image, expected)
    assert_close(A.H @ (A @ image), A.H @ expected)  # its channels lie first in memory


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((3, 3)), (8, 8, 3)), "colour"),
        ((np.ones((9, 3)), (8, 8), "valid"), "must fit"),
        ((np.ones((3, 3)), (8, 8), "mirror"), "'reflect'"),
        (([[1, np.nan]], (8, 8)), r"psf\[0, 1\]"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        Convolution(*arguments)


@pytest.mark.parametrize(
    ("kind", "variance"), [("gaussian", 2 * 6**2), ("defocus", 6**2 / 2), ("motion", 6**2 / 12)]
)
def test_named_psfs_have_their_size(kind, variance):
    psf = wp.problems.psf(kind, 6, angle=0)
    y, x = np.indices(psf.shape) - len(psf) // 2
    assert psf.sum() == pytest.approx(1)
    assert np.sum(psf * (x**2 + y**2)) == pytest.approx(variance, rel=0.06)
    assert np.array_equal(psf, psf[::-1, ::-1])


@pytest.mark.parametrize(
    ("shape", "psf_shape"), [((9,), (4,)), ((3, 8), (5, 2)), ((4, 5, 6), (3, 1, 7))]
)
def test_the_full_boundary(shape, psf_shape, rng):
    x, psf = random(rng, shape), random(rng, psf_shape, complex)
    A = Convolution(psf, shape, "full")
    assert_close(A @ x, scipy.signal.convolve(x, psf, "full"))
    assert_close(A.toarray() @ x.ravel(), (A @ x).ravel())
    assert wp.operators.check_adjoint(A) < 1e-14
    assert_close(wp.solve(A, A @ x, lam=1e-9).x, x, 1e-5)
